"""Split orders: what each visit delivers."""

from collections.abc import Sequence

import numpy as np

from metavrp.core.load import MIN_SHARE
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.compact.flows import PADDING, unit_for
from metavrp.solvers.exact.compact.graph import Graph
from metavrp.solvers.exact.compact.layers import usable_capacity
from metavrp.solvers.exact.compact.programme import Programme
from metavrp.solvers.exact.compact.resources import largest_orders
from metavrp.solvers.highs import optimise
from metavrp.solvers.run import Run

# A load above the capacity, and the smallest share. The judge's tolerance must not make room for a visit.
ATTEMPTS = ((0.0, MIN_SHARE), (0.99 * TOLERANCE, 1e3 * MIN_SHARE))


def whole_orders(problem: Problem) -> Floats:
    """What a customer's deliveries add up to: the demand if they are whole quantities, else a share of 1."""
    demand = problem.instance.demand
    return np.maximum(demand, 1.0) if problem.whole_units else np.ones(len(demand))


def add_deliveries(programme: Programme, problem: Problem, graph: Graph) -> Ints:
    """Returns a column for each customer.

    None needs to be whole: for given routes, the vertices are. A fractional share may be 0 here.
    """
    kind, customers, whole = problem.fleet[graph.layer.vehicle], graph.customers, whole_orders(problem)[1:]
    capacity, orders = usable_capacity(problem, kind), largest_orders(problem)[1:]
    parts = programme.columns(f"deliver_{graph.layer.name}", customers)
    if not problem.whole_units:
        capacity += TOLERANCE
    rows = programme.rows(len(parts), most=0)
    programme.add(rows, parts)
    programme.add(rows, graph.visits[1:], -np.minimum(whole * capacity / orders.clip(TOLERANCE), whole))
    if problem.whole_units and not problem.objective.empty_visits:
        rows = programme.rows(len(parts), least=0)
        programme.add(rows, parts)
        programme.add(rows, graph.visits[1:], -np.sign(orders))
    if orders.sum() > capacity:
        unit = unit_for(capacity)
        room = capacity / unit + (0.0 if problem.whole_units else PADDING)
        row = programme.rows(1, most=0)
        programme.add(row, graph.visits[0], -room)
        _add_worst_load(programme, problem, row, parts, customers, unit, graph.layer.name)
        _add_cargo(programme, graph, parts, sure_loads(problem)[1:] / whole / unit, room)
    return parts


def sure_loads(problem: Problem) -> Floats:
    """The worst load of a route is at least its shares of these."""
    part = min(problem.uncertainty.demand_gamma / problem.instance.customers, 1.0)
    return problem.instance.demand + part * problem.demand_deviation


def share_out(problem: Problem, tours: Sequence[Route]) -> list[Route] | None:
    """The routes with shares that fit, if there are any. The smallest share is as large as it can be."""
    for allowance, least in ATTEMPTS[: 1 if problem.whole_units else None]:
        if (shares := _shares(problem, tours, allowance, least)) is not None:
            ends = np.cumsum([len(tour.stops) for tour in tours])[:-1]
            shared = zip(tours, np.split(shares, ends), strict=True)
            return [
                Route(
                    tuple(np.array(tour.stops)[own > 0].tolist()), tuple(own[own > 0].tolist()), tour.vehicle
                )
                for tour, own in shared
            ]
    return None


def _shares(problem: Problem, tours: Sequence[Route], allowance: float, least: float) -> Floats | None:
    programme, whole = Programme(), whole_orders(problem)
    stops = np.array([stop for tour in tours for stop in tour.stops], np.int64)
    routes = np.repeat(np.arange(len(tours)), [len(tour.stops) for tour in tours])
    has_order = problem.instance.demand[stops] > 0
    parts = programme.columns("deliver", stops, whole=problem.whole_units)
    programme.is_whole[parts] &= has_order
    programme.add(programme.rows(len(whole) - 1, whole[1:], whole[1:])[stops - 1], parts)
    smallest = programme.columns("smallest", cost=-1.0, most=1.0)
    rows = programme.rows(len(parts), least=0)
    programme.add(rows, parts)
    programme.add(rows, smallest, -1)
    for route, tour in enumerate(tours):
        row = programme.rows(1, most=usable_capacity(problem, problem.fleet[tour.vehicle]) + allowance)
        _add_worst_load(programme, problem, row, parts[routes == route], stops[routes == route], 1.0, "")
    highs = programme.to_highs(primal_feasibility_tolerance=1e-10)
    if not optimise(highs, Run(StoppingCriteria())):
        return None
    amounts = np.array(highs.getSolution().col_value)[parts].clip(0)
    amounts = np.where(programme.is_whole[parts], amounts.round(), amounts)
    if amounts.min() < least and not problem.objective.empty_visits:
        return None
    return np.asarray(amounts / np.bincount(stops, amounts)[stops])


def _add_worst_load(
    programme: Programme, problem: Problem, row: Ints, parts: Ints, stops: Ints, unit: float, name: str
) -> None:
    """The largest surges enter through the dual of choosing them (Bertsimas and Sim, 2004)."""
    scale = whole_orders(problem)[stops] * unit
    programme.add(row, parts, problem.instance.demand[stops] / scale)
    if gamma := min(problem.uncertainty.demand_gamma, len(stops)):
        level, beyond = programme.columns(f"surge_{name}"), programme.columns(f"surge_{name}", stops)
        programme.add(row, level, gamma)
        programme.add(row, beyond)
        rows = programme.rows(len(stops), least=0)
        programme.add(rows, level)
        programme.add(rows, beyond)
        programme.add(rows, parts, -problem.demand_deviation[stops] / scale)


def _add_cargo(programme: Programme, graph: Graph, parts: Ints, weights: Floats, room: float) -> None:
    """All that is delivered rides from the depot over driven arcs."""
    arcs = np.flatnonzero(graph.heads > 0)
    tails, heads = graph.tails[arcs], graph.heads[arcs]
    cargo = programme.columns(f"cargo_{graph.layer.name}", tails, heads)
    rows = programme.rows(len(arcs), most=0)
    programme.add(rows, cargo)
    programme.add(rows, graph.drives[arcs], -room)
    rows = programme.rows(len(parts), 0, 0)
    programme.add(rows[heads - 1], cargo)
    programme.add(rows[tails[tails > 0] - 1], cargo[tails > 0], -1)
    programme.add(rows, parts, -weights)
