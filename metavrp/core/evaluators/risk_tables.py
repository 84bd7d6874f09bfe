"""A problem's random quantities as the route evaluator reads them, in bounded memory."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from metavrp.core.evaluators.risk_lanes import GRID, MAX_LANES, Lanes
from metavrp.jit import Struct, kernel
from metavrp.model.basics import Floats, Ints, Records
from metavrp.model.problem import Problem
from metavrp.risk.equivalents import Quantities, equivalent
from metavrp.risk.sources import scenario_services, scenario_times, unknowns_of

MAX_ARCS = 50_000
MAX_VALUES = 16_000_000
VALUES_AT_ONCE = 200_000
# In standard deviations: beyond this a normal time has no probability worth counting, or no index.
_PROBABLE, _ENDLESS = 7.5, 1e9

# What adds up along a route beside the lanes. `shift` leads from the stated mean to the true one, from which
# the extremes lie `above` and `below`. `loading` is on the factor that all arcs share.
# A missing arc has a `fault` of 1.
TERM = np.dtype([(name, "f8") for name in ("shift", "above", "below", "variance", "loading", "fault")])
CERTAIN, MISSING, _FIRST_OWN = 0, 1, 2


class RiskTables(Struct):
    """A row for each service time, then for each demand, then for the arcs at each speed of the fleet."""

    terms: Records
    lanes: Lanes  # none if a formula gives the risk; with earliness an index has a second grid for that side
    alphas: Floats
    rows: NDArray[np.int32]  # each arc's row, counted from `first_arc`
    first_arc: Ints  # by vehicle type

    @classmethod
    def of(cls, problem: Problem) -> "RiskTables":
        paces, speed_of = np.unique([1 / kind.speed for kind in problem.fleet], return_inverse=True)
        starts, ends = _own_arcs(problem, MAX_ARCS // len(paces))
        stops, block = len(problem.instance.ids), _FIRST_OWN + len(starts)
        firsts = 2 * stops + block * np.arange(len(paces))
        terms = np.zeros(2 * stops + block * len(paces), TERM)
        terms["fault"][firsts + MISSING] = 1.0
        places = (firsts[:, None] + np.arange(_FIRST_OWN, block)).astype(np.int64)
        if problem.objective.is_index or not problem.scenarios:
            lanes, alphas = _by_knowledge(problem, starts, ends, paces, places, terms)
        else:
            lanes, alphas = _by_days(problem, starts, ends, paces, places, terms), np.zeros(0)
        terms["shift"][:stops] -= problem.instance.service
        terms["shift"][stops : 2 * stops] -= problem.instance.demand
        terms["shift"][places] -= paces[:, None] * problem.instance.travel_time[starts, ends]
        return cls(terms, lanes, alphas, _rows(problem, starts, ends), firsts[speed_of])


def _own_arcs(problem: Problem, most: int) -> tuple[Ints, Ints]:
    """All arcs if memory allows; else the depot's, each stop's shortest, and its longest."""
    distance = problem.instance.distance
    is_own = np.isfinite(distance)
    np.fill_diagonal(is_own, False)
    if is_own.sum() > most:
        nearest = max(most // len(distance), 1)
        for stop in range(1, len(distance)):
            order = np.argpartition(distance[stop], (nearest, len(distance) - 1))
            is_own[stop, np.setdiff1d(order[nearest + 1 : -1], 0, assume_unique=True)] = False
    starts, ends = np.nonzero(is_own)
    return starts, ends


def _rows(problem: Problem, starts: Ints, ends: Ints) -> NDArray[np.int32]:
    """An arc without a row of its own borrows that of the arc with the next wider range."""
    exists = np.isfinite(problem.instance.distance)
    rows = np.where(exists, np.int32(CERTAIN), np.int32(MISSING))
    if exists.sum() > len(starts) + len(rows):
        low, _, high = problem.time_range(starts, ends)
        order = np.argsort(high - low, kind="stable")
        widths = (high - low)[order][:-1]
        for stop in range(len(rows)):
            low, _, high = problem.time_range(stop)
            varies = exists[stop] & (low < high)
            rows[stop, varies] = _FIRST_OWN + order[np.searchsorted(widths, (high - low)[varies])]
    rows[starts, ends] = _FIRST_OWN + np.arange(len(starts))
    rows[0, 0] = CERTAIN
    return rows


def _by_knowledge(
    problem: Problem, starts: Ints, ends: Ints, paces: Floats, places: Ints, terms: Records
) -> tuple[Lanes, Floats]:
    unknowns, at_stops = unknowns_of(problem, starts, ends), np.arange(2 * len(problem.instance.ids))
    quantities, targets = unknowns.quantities, np.r_[at_stops, places.ravel()]
    sources = np.r_[unknowns.first_service + at_stops, np.tile(np.arange(len(starts)), len(paces))]
    weights = np.r_[np.ones(len(at_stops)), paces.repeat(len(starts))]

    def equivalents(side: float, alphas: Floats) -> Floats:
        found = np.empty((len(sources), len(alphas)))
        _fill_equivalents(quantities, sources, side * weights, alphas, found)
        return found

    if problem.is_normal:
        terms["shift"][targets] = weights * quantities.values[sources]
        terms["variance"][targets] = weights**2 * quantities.variance[sources]
        terms["loading"][places] = paces[:, None] * unknowns.loadings[:, 0]
        spread = np.sqrt(terms["variance"] + terms["loading"] ** 2)
        terms["above"] = terms["below"] = spread * (_ENDLESS if problem.objective.is_index else _PROBABLE)
        return np.zeros((len(terms), 0), np.float32), np.zeros(0)
    mean, most = equivalents(1.0, np.array([np.inf, 0.0])).T
    above, below = most - mean, equivalents(-1.0, np.zeros(1))[:, 0] + mean
    terms["shift"][targets], terms["above"][targets], terms["below"][targets] = mean, above, below
    alphas = _grid(np.split(above + below, [len(at_stops) // 2, len(at_stops)]))
    sides = (1.0, -1.0) if problem.objective.earliness else (1.0,)
    lanes = np.zeros((len(terms), GRID * len(sides)), np.float32)
    lanes[targets] = np.hstack([equivalents(side, alphas) - side * mean[:, None] for side in sides])
    terms["variance"] = 2 * alphas[0] * lanes[:, 0]
    return lanes, alphas


def _grid(widths: list[Floats]) -> Floats:
    """Beyond its ends, all but the narrowest quantities of each kind follow their asymptotes."""
    kinds = [kind[kind > 0] for kind in widths if (kind > 0).any()] or [np.ones(1)]
    widest, narrow = max(kind.max() for kind in kinds), min(np.quantile(kind, 0.02) for kind in kinds)
    return np.geomspace(5 * widest, max(narrow / 50, widest / 10_000), GRID)


@kernel
def _fill_equivalents(
    quantities: Quantities, rows: Ints, weights: Floats, alphas: Floats, out: Floats
) -> None:
    for index in range(len(rows)):
        for lane in range(len(alphas)):
            out[index, lane] = equivalent(quantities, rows[index], weights[index], alphas[lane])


def _by_days(
    problem: Problem, starts: Ints, ends: Ints, paces: Floats, places: Ints, terms: Records
) -> Lanes:
    """The objective's first days, as many as fit."""
    days = min(problem.scenarios, MAX_LANES, MAX_VALUES // len(terms))
    if not problem.uses_observed_days:
        problem = replace(problem, objective=replace(problem.objective, scenarios=days))
    lanes, step = np.zeros((len(terms), days), np.float32), max(VALUES_AT_ONCE // problem.scenarios, 1)

    def enter(rows: Ints, times: Floats, paces: Floats) -> None:
        mean = times.mean(axis=1)
        times -= mean[:, None]
        figures = {"shift": mean, "above": times.max(axis=1), "below": -times.min(axis=1)}
        for own, pace in zip(rows, paces, strict=True):
            lanes[own] = times if pace == 1 else pace * times
            for name, values in figures.items():
                terms[name][own] = pace * values

    stops = np.arange(len(problem.instance.ids))
    for first in range(0, len(stops), step):
        some = stops[first : first + step]
        enter(some[None], scenario_services(problem, some)[:, :days], np.ones(1))
    for first in range(0, len(starts), step):
        part = slice(first, first + step)
        enter(places[:, part], scenario_times(problem, starts[part], ends[part])[:, :days], paces)
    if problem.uncertainty.correlation or problem.distribution == "joint-samples":
        common = lanes.sum(axis=0)
        terms["loading"] = np.einsum("rd,d->r", lanes, common) / (days * common.std() or 1.0)
    terms["variance"] = np.maximum(np.einsum("rd,rd->r", lanes, lanes) / days - terms["loading"] ** 2, 0.0)
    return lanes
