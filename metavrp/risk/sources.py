"""A problem's random times and demands, as ambiguity sets for the index and as scenarios."""

from dataclasses import replace

import numpy as np

from metavrp.jit import Struct
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.risk.equivalents import Quantities, pack_ranges
from metavrp.sampling.draws import Draws
from metavrp.sampling.quantiles import ranges_for

# Scenarios are days of one fixed seed, so that a plan has the same value in every run. No simulation gets
# this far.
_SEED, _FIRST_DAY = 0, 2**48
MAX_TIMES = 10**8


class Unknowns(Struct):
    """The independent quantities behind some arcs, and behind each stop's service time and demand.

    Arc number i takes its own quantity, row i, plus `loadings[i]` times the one that all arcs share. Only
    correlated normal times have loadings.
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
    quantities = pack_ranges(low, mean, high, variance, observed)
    return Unknowns(quantities, arcs, arcs + stops, arcs + 2 * stops, loadings)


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
