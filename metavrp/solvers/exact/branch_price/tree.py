"""Branch-price-and-cut: the tree, from the first plan to the proof."""

import math
from collections import Counter
from contextlib import suppress

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, unpack
from metavrp.model.basics import DEPOT
from metavrp.solvers.exact import RunEndedError
from metavrp.solvers.exact.branch_price.incumbent import PrimalBound
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.node import Node, ProofOptions, TreeContext
from metavrp.solvers.exact.branch_price.node_solver import NodeSolver
from metavrp.solvers.exact.branch_price.paths import VEHICLE, lengths, paths_of
from metavrp.solvers.exact.branch_price.quick_bound import prove_quickly
from metavrp.solvers.exact.branch_price.rows import FlowRow, Row
from metavrp.solvers.exact.branch_price.work import UnsolvedNodeError, WorkCounter
from metavrp.solvers.run import Run
from metavrp.solvers.workers import WorkerPool

# While the open nodes take more memory than this, the newest goes first, which keeps their number down.
MAX_OPEN_BYTES = 300e6
SECONDS_PER_ARC = 1e-6  # to build the model, with room to spare
_DEFAULTS = ProofOptions()


def branch_and_price(
    compiled: CompiledProblem, run: Run, start: Packed | None, options: ProofOptions = _DEFAULTS
) -> Counter[str]:
    """Offer plans and prove bounds until they meet or the run is over. Return each technique's uses."""
    workers = WorkerPool(run, min(run.stopping.threads, 2))  # one for each side of the labelling
    counter, incumbent = WorkCounter(run, workers), PrimalBound(compiled, run)
    customers = compiled.problem.instance.customers
    if start is not None:
        incumbent.offer(unpack(start))
    incumbent.offer_empty_plans()
    prove_quickly(compiled, run)
    if options.search:
        incumbent.search_first(start)
    is_in_reach = customers <= options.max_customers and run.seconds_left > SECONDS_PER_ARC * customers**2
    with workers, suppress(RunEndedError):
        if is_in_reach and not run.over:
            _explore(TreeContext(PricingModel(compiled.problem), incumbent, counter, options))
        if options.search and run.bound < incumbent.cost and not run.over:
            incumbent.search_to_the_end()
    return counter.events


def _explore(context: TreeContext) -> None:
    run = context.counter.run
    nodes, given_up = _roots(context), math.inf
    while nodes and not run.over:
        is_crowded = sum(map(_bytes, nodes)) > MAX_OPEN_BYTES
        lowest = min(range(len(nodes)), key=lambda index: (nodes[index].bound, -index))  # ties: the newest
        node = nodes.pop(-1 if is_crowded else lowest)
        context.open_bound = min([given_up, *(other.bound for other in nodes)])
        try:
            nodes += _solve(context, node)
        except UnsolvedNodeError:
            given_up = min(given_up, node.bound)
            context.counter.events["nodes given up"] += 1
        nodes = [other for other in nodes if other.bound <= context.cutoff]
        context.open_bound = min([given_up, *(other.bound for other in nodes)])
        context.publish(math.inf)
        run.count(1)


def _solve(context: TreeContext, node: Node) -> list[Node]:
    if node.bound > context.cutoff:
        return []
    if children := NodeSolver(context, node).run():
        context.counter.events["branchings"] += 1
    return children


def _roots(context: TreeContext) -> list[Node]:
    """The root. Where the fewest vehicles come first, it is split at the incumbent's number of routes."""
    fewest, known = context.model.min_routes, len(context.incumbent.routes)
    if not context.counter.run.route_premium or known <= fewest:
        return [_root(context, fewest, context.model.max_routes)]
    return [_root(context, known, known), _root(context, fewest, known - 1)]


def _root(context: TreeContext, fewest: int, most: int) -> Node:
    model = context.model
    routes = FlowRow((DEPOT,), tuple(range(1, model.stops)))
    rows: list[Row] = [routes._replace(lower=fewest), routes._replace(upper=most)]
    instance = model.problem.instance
    for row, kind in enumerate(instance.fleet):
        if kind.available < most:  # all depots that a row may choose share its vehicles
            types = tuple(np.flatnonzero(instance.bases.rows == row).tolist())
            rows.append(routes._replace(upper=kind.available, vehicles=types))
    paths = paths_of(context.incumbent.routes)
    arcs = np.flatnonzero(np.isfinite(model.cost))
    # The first guess at the duals shares out the incumbent's cost by the arcs at each customer.
    centre = np.r_[0.0, np.nan_to_num(model.prizes, posinf=0.0), np.zeros(len(rows))]
    for path, cost in zip(paths, lengths(paths, model.cost), strict=True):
        stops = path[1:][path[1:] != DEPOT]
        legs = model.cost[path[VEHICLE], np.r_[DEPOT, stops], np.r_[stops, DEPOT]]
        parts = np.minimum(legs, np.median(legs) * 2) + 1e-9
        centre[stops] = cost * (parts[:-1] + parts[1:]) / (parts[:-1] + parts[1:]).sum()
    centre[1 : model.stops] = np.minimum(centre[1 : model.stops], model.prizes)
    penalty = 4 * max(
        float(np.median(model.cost.ravel()[arcs])) if len(arcs) else 0.0,
        float(lengths(paths, model.cost).max(initial=1.0)),
        min(kind.fixed_cost for kind in model.problem.fleet) / model.unit,
    )
    bound = max(context.counter.run.bound, fewest * context.counter.run.route_premium) / model.unit
    return Node(bound, rows, paths, centre[1:], penalty, arcs, np.full((2, len(arcs)), math.inf))


def _bytes(node: Node) -> int:
    return 50_000 + node.paths.nbytes + 24 * len(node.arcs) + (0 if node.pool is None else node.pool.nbytes)
