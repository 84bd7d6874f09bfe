"""Split orders: what each visit delivers."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from metavrp.core.load import MIN_SHARE
from metavrp.model.basics import DEPOT, TOLERANCE, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.compact.flows import PADDING, unit_for
from metavrp.solvers.exact.compact.layers import LayerGraph, usable_capacity
from metavrp.solvers.exact.compact.mip import MipBuilder
from metavrp.solvers.exact.route_limits import min_loads
from metavrp.solvers.highs import optimise
from metavrp.solvers.run import Run

# A load above the capacity, and the smallest share. The judge's tolerance must not make room for a visit.
ATTEMPTS = ((0.0, MIN_SHARE), (0.99 * TOLERANCE, 1e3 * MIN_SHARE))


def whole_orders(problem: Problem) -> Floats:
    """What a customer's deliveries add up to: the demand if they are whole quantities, else a share of 1."""
    demand = problem.instance.demand
    return np.maximum(demand, 1.0) if problem.whole_units else np.ones(len(demand))


def add_deliveries(mip: MipBuilder, problem: Problem, graph: LayerGraph) -> Ints:
    """Add a column for the delivery to each customer, and the capacity rows. Return the columns.

    None needs to be integer: for given routes, the vertices are. A fractional share may be 0 here.
    """
    kind, customers, whole = problem.fleet[graph.layer.vehicle], graph.customers, whole_orders(problem)[1:]
    capacity, orders = usable_capacity(problem, kind), problem.largest_orders[1:]
    parts = mip.columns(f"deliver_{graph.layer.name}", customers)
    if not problem.whole_units:
        capacity += TOLERANCE
    largest = np.minimum(whole * capacity / orders.clip(TOLERANCE), whole)
    mip.rows(len(parts), (parts, 1), (graph.visits[1:], -largest), ub=0)
    if problem.whole_units and not problem.objective.empty_visits:
        mip.rows(len(parts), (parts, 1), (graph.visits[1:], -np.sign(orders)), lb=0)
    if orders.sum() > capacity:
        unit = unit_for(capacity)
        room = capacity / unit + (0.0 if problem.whole_units else PADDING)
        row = mip.rows(1, (graph.visits[DEPOT], -room), ub=0)
        _add_worst_load(mip, problem, row, parts, customers, unit, graph.layer.name)
        _add_cargo(mip, graph, parts, min_loads(problem, len(parts))[1:] / whole / unit, room)
    return parts


def assign_shares(problem: Problem, routes: Sequence[Route]) -> list[Route] | None:
    """The routes with shares that fit, if there are any. The smallest share is as large as it can be."""
    for allowance, min_share in ATTEMPTS[: 1 if problem.whole_units else None]:
        if (shares := _shares(problem, routes, allowance, min_share)) is not None:
            ends = np.cumsum([len(route.stops) for route in routes])[:-1]
            return [
                Route(tuple(compress(route.stops, own > 0)), tuple(own[own > 0].tolist()), route.vehicle)
                for route, own in zip(routes, np.split(shares, ends), strict=True)
            ]
    return None


def _shares(problem: Problem, routes: Sequence[Route], allowance: float, min_share: float) -> Floats | None:
    mip, whole = MipBuilder(), whole_orders(problem)
    stops = np.array([stop for route in routes for stop in route.stops], np.int64)
    owners = np.repeat(np.arange(len(routes)), [len(route.stops) for route in routes])
    has_order = problem.instance.demand[stops] > 0
    parts = mip.columns("deliver", stops, integer=problem.whole_units)
    mip.is_integer[parts] &= has_order
    mip.add(mip.rows(len(whole) - 1, lb=whole[1:], ub=whole[1:])[stops - 1], parts)
    smallest = mip.columns("smallest", cost=-1.0, ub=1.0)
    mip.rows(len(parts), (parts, 1), (smallest, -1), lb=0)
    for index, route in enumerate(routes):
        row = mip.rows(1, ub=usable_capacity(problem, problem.fleet[route.vehicle]) + allowance)
        _add_worst_load(mip, problem, row, parts[owners == index], stops[owners == index], 1.0, "")
    highs = mip.to_highs(primal_feasibility_tolerance=1e-10)
    if not optimise(highs, Run(StoppingCriteria())):
        return None
    amounts = np.array(highs.getSolution().col_value)[parts].clip(0)
    amounts = np.where(mip.is_integer[parts], amounts.round(), amounts)
    if amounts.min() < min_share and not problem.objective.empty_visits:
        return None
    return np.asarray(amounts / np.bincount(stops, amounts)[stops])


def _add_worst_load(
    mip: MipBuilder, problem: Problem, row: Ints, parts: Ints, stops: Ints, unit: float, name: str
) -> None:
    """Add the worst-case load to a row, by dualising the budget (Bertsimas and Sim, 2004)."""
    scale = whole_orders(problem)[stops] * unit
    mip.add(row, parts, problem.instance.demand[stops] / scale)
    if gamma := min(problem.uncertainty.demand_gamma, len(stops)):
        level, beyond = mip.columns(f"budget_{name}"), mip.columns(f"budget_{name}", stops)
        mip.add(row, level, gamma)
        mip.add(row, beyond)
        deviations = problem.demand_deviation[stops] / scale
        mip.rows(len(stops), (level, 1), (beyond, 1), (parts, -deviations), lb=0)


def _add_cargo(mip: MipBuilder, graph: LayerGraph, parts: Ints, weights: Floats, room: float) -> None:
    """Add a commodity flow that takes all deliveries from the depot over driven arcs."""
    arcs = np.flatnonzero(graph.heads != DEPOT)
    tails, heads = graph.tails[arcs], graph.heads[arcs]
    cargo = mip.columns(f"cargo_{graph.layer.name}", tails, heads)
    mip.rows(len(arcs), (cargo, 1), (graph.drives[arcs], -room), ub=0)
    rows = mip.rows(len(parts), (parts, -weights), lb=0, ub=0)
    mip.add(rows[heads - 1], cargo)
    mip.add(rows[tails[tails != DEPOT] - 1], cargo[tails != DEPOT], -1)
