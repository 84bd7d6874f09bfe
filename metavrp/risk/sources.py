"""A problem's random times and demands, as ambiguity sets for the index and as scenarios."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from metavrp.jit import Struct
from metavrp.model.ambiguity import Ambiguity, Arc, ArcBounds
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.risk.ambiguity import AmbiguitySet, bounded, extreme_laws, normal, with_moments
from metavrp.risk.equivalents import Quantities, joined, pack, pack_ranges
from metavrp.sampling.draws import Draws
from metavrp.sampling.quantiles import ranges_for

# Scenarios are days of one fixed seed, so that a plan has the same value in every run. No simulation gets
# this far.
_SEED, _FIRST_DAY = 0, 2**48
MAX_TIMES = 10**8

# The sets of the listed arcs, whose extreme points are slow to find.
_listed: WeakKeyDictionary[Ambiguity, dict[Arc, AmbiguitySet]] = WeakKeyDictionary()


class Unknowns(Struct):
    """The independent quantities behind some arcs, and behind each stop's service time and demand.

    Arc number i takes its own quantity, row i, plus `loadings[i, k]` times the factor in row `common + k`.
    Factors have the mean 0. The first is that of correlated normal times, and the others are the user's.
    """

    quantities: Quantities
    first_service: int
    first_demand: int
    common: int
    loadings: Floats


def unknowns_of(problem: Problem, starts: Ints, ends: Ints) -> Unknowns:
    """The quantities behind these arcs. If `problem.is_normal`, each is one value plus a variance."""
    arcs, stops, correlation = len(starts), len(problem.instance.ids), problem.uncertainty.correlation
    parts = problem.time_range(starts, ends), problem.service_range, problem.demand_range, ([-1], [0], [1])
    low, mean, high = (np.concatenate(column) for column in zip(*parts, strict=True))
    loadings, variance = np.zeros(arcs), np.zeros(len(mean))
    if problem.is_normal:
        mean, variance = ranges_for("normal", low, mean, high)["centre"], ((high - low) / 6) ** 2
        loadings = np.sqrt(correlation * variance[:arcs])
        variance[:arcs] *= 1 - correlation
        variance[-1], low, high = 1.0, mean, mean
    elif samples := problem.instance.samples:
        # Observations may all lie above the nominal times. With such a time as its mean, a borrowing arc
        # would be certain.
        borrows = np.flatnonzero(problem.borrows(starts, ends))
        mean[borrows] = np.clip(samples.mean_ratio * mean[borrows], mean[borrows], high[borrows])
    observed = _observed(problem, starts, ends) if problem.distribution == "samples" else {}
    ambiguity, known, all_loadings, first = problem.ambiguity, [], loadings[:, None], 0
    if ambiguity and ambiguity.bounds_moments:
        first = arcs
        known.append(pack(_bounded_arcs(problem, ambiguity, starts, ends)))
    known.append(pack_ranges(low[first:], mean[first:], high[first:], variance[first:], observed))
    if ambiguity and ambiguity.factors:
        sets = [
            normal(0, each.sd) if each.sd else bounded(each.low, 0, each.high) for each in ambiguity.factors
        ]
        known.append(pack(sets))
        all_loadings = np.c_[loadings, ambiguity.loadings(starts, ends, problem.time_range(starts, ends)[1])]
    quantities = joined(*known) if ambiguity else known[0]
    return Unknowns(quantities, arcs, arcs + stops, arcs + 2 * stops, np.ascontiguousarray(all_loadings))


def _bounded_arcs(problem: Problem, ambiguity: Ambiguity, starts: Ints, ends: Ints) -> list[AmbiguitySet]:
    if ambiguity not in _listed:
        _listed[ambiguity] = {arc: _listed_arc(problem, ambiguity, arc) for arc in ambiguity.arcs}
    listed, arcs = _listed[ambiguity], zip(starts.tolist(), ends.tolist(), strict=True)
    ranges = np.transpose(problem.time_range(starts, ends)).tolist()
    return [
        listed.get(arc) or _arc_set(ambiguity, ArcBounds(), *times)
        for arc, times in zip(arcs, ranges, strict=True)
    ]


def _listed_arc(problem: Problem, ambiguity: Ambiguity, arc: Arc) -> AmbiguitySet:
    try:
        return _arc_set(ambiguity, ambiguity.arcs[arc], *map(float, problem.time_range(*arc)))
    except InputError as error:
        start, end = problem.instance.ids[arc[0]], problem.instance.arrival_ids[arc[1]]
        raise InputError(f"ambiguity: the arc from {start} to {end}: {error}") from None


def _arc_set(ambiguity: Ambiguity, known: ArcBounds, low: float, mean: float, high: float) -> AmbiguitySet:
    """An arc's distributions. What it does not state itself is what holds for all arcs."""
    least, most = known.mean or (mean * (1 - ambiguity.mean_deviation), mean * (1 + ambiguity.mean_deviation))
    if not known.values:
        max_sd = math.inf if ambiguity.max_cv is None else ambiguity.max_cv * mean
        max_sd = max_sd if known.max_sd is None else known.max_sd
        return AmbiguitySet(extreme_laws(low, max(least, low), min(most, high), high, max_sd))

    def with_mean(least: float, most: float) -> AmbiguitySet:
        powers, lower, upper = zip((1, least, most), *known.moments, strict=True)
        return with_moments(known.values, np.power(known.values, np.array(powers)[:, None]), lower, upper)

    with_mean(mean, mean)  # the stated mean must be possible, as the hard rules are judged at it
    return with_mean(least, most)


def scenario_times(problem: Problem, starts: Ints, ends: Ints) -> Floats:
    """A row of `problem.scenarios` times for each arc, at speed 1."""
    if len(starts) * problem.scenarios > MAX_TIMES:
        arcs = len(starts)
        raise InputError(f"{arcs:,} arcs leave room for at most {MAX_TIMES // arcs:,} scenarios")
    draws = Draws.of_arcs(problem, starts, ends, _SEED)
    first_turn = -_FIRST_DAY if problem.uses_observed_days else None
    return replace(draws, first_turn=first_turn).on_days(_FIRST_DAY, problem.scenarios)


def scenario_services(problem: Problem, stops: Ints) -> Floats:
    return Draws.of_services(problem, stops, _SEED).on_days(_FIRST_DAY, problem.scenarios)


def _observed(problem: Problem, starts: Ints, ends: Ints) -> dict[int, Floats]:
    assert problem.instance.samples is not None
    times, arcs = problem.instance.samples.times, zip(starts.tolist(), ends.tolist(), strict=True)
    return {row: times[arc] for row, arc in enumerate(arcs) if arc in times}
