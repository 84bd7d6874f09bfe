"""The search tree, from the first plan to the proof."""

import math
from collections import Counter
from contextlib import suppress

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, unpack
from metavrp.solvers.exact.branch_price.branching import branch
from metavrp.solvers.exact.branch_price.incumbent import Incumbent
from metavrp.solvers.exact.branch_price.meter import Meter, OutOfTimeError, StuckError
from metavrp.solvers.exact.branch_price.model import Model
from metavrp.solvers.exact.branch_price.node import Node, Shared
from metavrp.solvers.exact.branch_price.paths import lengths, paths_of
from metavrp.solvers.exact.branch_price.quick_bound import prove_quickly
from metavrp.solvers.exact.branch_price.rows import Flow, Row
from metavrp.solvers.exact.branch_price.tactics import Tactics
from metavrp.solvers.exact.branch_price.tightening import Tightening
from metavrp.solvers.run import Run

# While the open nodes take more memory than this, the newest goes first, which keeps their number down.
MAX_OPEN_BYTES = 300e6
SECONDS_PER_ARC = 1e-6  # to build the model, with room to spare
_USUAL = Tactics()


def branch_and_price(
    compiled: CompiledProblem, run: Run, start: Packed | None, tactics: Tactics = _USUAL
) -> Counter[str]:
    """Offer plans and prove bounds until they meet or the run is over. Return each technique's uses."""
    meter, incumbent, customers = Meter(run), Incumbent(compiled, run), compiled.problem.instance.customers
    if start is not None:
        incumbent.offer(unpack(start))
    prove_quickly(compiled, run)
    if tactics.search:
        incumbent.search_first(start)
    is_in_reach = customers <= tactics.max_customers and run.seconds_left > SECONDS_PER_ARC * customers**2
    with suppress(OutOfTimeError):
        if is_in_reach and not run.over:
            _exhaust(Shared(Model(compiled.problem), incumbent, meter, tactics))
        if tactics.search and run.bound < incumbent.cost and not run.over:
            incumbent.search_to_the_end()
    return meter.events


def _exhaust(shared: Shared) -> None:
    run = shared.meter.run
    nodes, given_up = [_root(shared)], math.inf
    while nodes and not run.over:
        is_crowded = sum(map(_bytes, nodes)) > MAX_OPEN_BYTES
        node = nodes.pop() if is_crowded else nodes.pop(_lowest(nodes))
        shared.elsewhere = min([given_up, *(other.bound for other in nodes)])
        try:
            nodes += _solve(shared, node)
        except StuckError:
            given_up = min(given_up, node.bound)
            shared.meter.events["nodes given up"] += 1
        nodes = [other for other in nodes if other.bound <= shared.cutoff]
        shared.elsewhere = min([given_up, *(other.bound for other in nodes)])
        shared.publish(math.inf)
        run.count(1)


def _solve(shared: Shared, node: Node) -> list[Node]:
    if node.bound > shared.cutoff:
        return []
    tightening = Tightening(shared, node)
    if (solution := tightening.run()) is None:
        return []
    if children := branch(shared, node, tightening.master, solution):
        shared.meter.events["branchings"] += 1
    elif not shared.incumbent.round(solution) or solution.value - node.bound > 100 * shared.model.tolerance:
        raise StuckError  # a whole solution, on which the judge or the bound disagrees by a rounding error
    return children


def _root(shared: Shared) -> Node:
    model = shared.model
    everyone = tuple(range(1, model.stops))
    rows: list[Row] = [
        Flow((0,), everyone, lower=model.fewest_routes),
        Flow((0,), everyone, upper=model.max_routes),
    ]
    paths = paths_of(shared.incumbent.routes)
    arcs = np.flatnonzero(np.isfinite(model.cost))
    # The first guess at the duals shares out the incumbent's cost by the arcs at each customer.
    centre = np.zeros(model.stops + len(rows))
    for path, cost in zip(paths, lengths(paths, model.cost), strict=True):
        stops = path[path > 0]
        legs = model.cost[np.r_[0, stops], np.r_[stops, 0]]
        parts = np.minimum(legs, np.median(legs) * 2) + 1e-9
        centre[stops] = cost * (parts[:-1] + parts[1:]) / (parts[:-1] + parts[1:]).sum()
    penalty = 4 * max(
        float(np.median(model.cost.ravel()[arcs])) if len(arcs) else 0.0,
        float(lengths(paths, model.cost).max(initial=1.0)),
        float(model.problem.fleet[0].fixed_cost / model.unit),
    )
    bound = max(shared.meter.run.bound, 0.0) / model.unit
    return Node(bound, rows, paths, centre[1:], penalty, arcs, np.full((2, len(arcs)), math.inf))


def _lowest(nodes: list[Node]) -> int:
    """The newest of those with the least bound."""
    return min(range(len(nodes)), key=lambda index: (nodes[index].bound, -index))


def _bytes(node: Node) -> int:
    return 50_000 + node.paths.nbytes + 24 * len(node.arcs) + (0 if node.pool is None else node.pool.nbytes)
