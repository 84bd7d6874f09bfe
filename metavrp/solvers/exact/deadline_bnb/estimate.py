"""A quick estimate of a route's risk, from the mean, the variance and the worst case of each arrival."""

import math
from operator import truediv

import numpy as np

from metavrp.core.problem_data import SLACK
from metavrp.jit import Struct, inline, routine
from metavrp.model.ambiguity import Ambiguity
from metavrp.model.basics import DEPOT, Floats, Ints, Records
from metavrp.model.problem import Problem
from metavrp.risk.indices import chance_beyond

# `excess` is how far the worst case lies above the mean.
_SUMMANDS = [(name, "f8") for name in ("mean", "variance", "excess")]
LEG = np.dtype([*_SUMMANDS, ("common_sd", "f8"), ("cost", "f8")])
STOP = np.dtype([*_SUMMANDS, ("earliest", "f8"), ("latest", "f8"), ("importance", "f8")])
_COST_WEIGHT = 1e-7


class RiskEstimate(Struct):
    """The data of `route_value`."""

    legs: Records  # each with the service before it
    stops: Records  # their summands are those of the demand
    is_index: bool
    early_ratio: float
    weighs_load: bool
    capacity: float
    longest: float
    typical: float  # the time of a leg
    penalty: float  # for breaking a rule

    @classmethod
    def of(cls, problem: Problem) -> "RiskEstimate":
        instance, (vehicle,), is_index = problem.instance, problem.fleet, problem.objective.is_index
        legs, stops = np.zeros(instance.distance.shape, LEG), np.zeros(len(instance.ids), STOP)
        services = _summands(problem, *problem.service_range)
        for stop, row in enumerate(legs):
            times = _summands(problem, *(time / vehicle.speed for time in problem.time_range(stop)))
            for (name, _), own, service in zip(_SUMMANDS, times, services, strict=True):
                row[name] = own + service[stop]
            if problem.ambiguity:
                _add_ambiguity(problem, problem.ambiguity, stop, row)
        stops["mean"], stops["variance"], stops["excess"] = _summands(problem, *problem.demand_range)
        stops["earliest"], stops["latest"] = (limit - instance.ready[DEPOT] for limit in problem.deadlines)
        stops["importance"] = instance.weights / (instance.weights.max() or 1.0)
        typical, exists = float(legs["mean"].mean()) or 1.0, np.isfinite(instance.distance)
        unit = typical if is_index else 1.0
        cost = vehicle.distance_cost * np.where(exists, instance.distance, 0.0)
        cost[DEPOT] += vehicle.fixed_cost
        legs["cost"] = np.where(exists, cost * (_COST_WEIGHT * unit / (cost.mean() or 1.0)), 1000 * unit)
        longest = vehicle.longest_route + instance.service[DEPOT] + SLACK
        limits = float(vehicle.capacity + SLACK), float(longest)
        ratio = truediv(*problem.objective.side_weights)
        return cls(legs, stops, is_index, ratio, bool(problem.weighs_load), *limits, typical, 30 * unit)


def _summands(problem: Problem, low: Floats, mean: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    if problem.is_normal:
        return mean, ((high - low) / 6) ** 2, 10 * (high - low)
    is_two_point = problem.objective.is_index and problem.distribution != "samples"
    return mean, (high - mean) * (mean - low) if is_two_point else (high - low) ** 2 / 12, high - mean


def _add_ambiguity(problem: Problem, ambiguity: Ambiguity, stop: int, legs: Records) -> None:
    """Amend the legs out of a stop by the bounds for all arcs, and by the factors as if they were one."""
    pace, ends = 1 / problem.fleet[0].speed, np.arange(len(legs))
    _, mean, high = (pace * time for time in problem.time_range(stop))
    shift = np.minimum(ambiguity.mean_deviation * mean, high - mean)
    legs["mean"] += shift
    legs["excess"] -= shift
    if ambiguity.max_cv is not None and not problem.services_vary:
        legs["variance"] = np.minimum(legs["variance"], (ambiguity.max_cv * mean) ** 2)
    loadings = pace * ambiguity.loadings(np.full_like(ends, stop), ends, mean / pace)
    for factor, loading in zip(ambiguity.factors, loadings.T, strict=True):
        variance = factor.sd**2 or -factor.low * factor.high
        legs["common_sd"] = np.sqrt(legs["common_sd"] ** 2 + variance * loading**2)
        legs["excess"] += np.maximum(factor.low * loading, factor.high * loading) + 60 * factor.sd * abs(
            loading
        )


@routine
def route_value(estimate: RiskEstimate, route: Ints, size: int, cutoff: float) -> float:
    """The estimated risk of a route's first `size` customers: infinite if overloaded or at the cutoff."""
    if size == 0:
        return 0.0
    value = mean = variance = excess = 0.0
    if estimate.weighs_load:
        for position in range(size):
            stop = estimate.stops[route[position]]
            mean, variance, excess = mean + stop.mean, variance + stop.variance, excess + stop.excess
        value = _risk(estimate, estimate.capacity - mean, variance, excess)
    mean = variance = excess = load = common = 0.0
    before = DEPOT
    for position in range(size + 1):
        here = route[position] if position < size else DEPOT
        leg, stop = estimate.legs[before, here], estimate.stops[here]
        mean, variance, excess = mean + leg.mean, variance + leg.variance, excess + leg.excess
        common += leg.common_sd
        risk = _risk(estimate, stop.latest - mean, variance + common * common, excess)
        risk += estimate.early_ratio * _risk(
            estimate, mean - stop.earliest, variance + common * common, excess
        )
        value, load, before = value + leg.cost + stop.importance * risk, load + stop.mean, here
        if value >= cutoff or load > estimate.capacity:
            return math.inf
    if mean > estimate.longest:
        value += estimate.penalty * (1 + (mean - estimate.longest) / estimate.typical)
    return value


@inline
def _risk(estimate: RiskEstimate, slack: float, variance: float, excess: float) -> float:
    """The risk of a normal time, except that it is 0 if the worst case is on time."""
    if slack >= excess:
        return 0.0
    if not estimate.is_index:
        return chance_beyond(slack, math.sqrt(variance))
    if slack <= 0:
        return estimate.penalty * (1 - slack / estimate.typical)
    return min(variance / (2 * slack) * math.sqrt(1 - slack / excess), estimate.penalty)
