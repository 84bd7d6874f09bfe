"""The random times of the tree's legs, and the arc weights from which it takes its bounds.

Each *level* of risk gives every arc a weight. If the weights on the way to a stop add up to more than its
deadline, the stop's risk is at least that level. Weights fall as the level rises, and are never negative.
"""

import math

import numpy as np

from metavrp.jit import Struct, inline, routine
from metavrp.model.basics import DEPOT, Flags, Floats, Records
from metavrp.model.errors import InputError
from metavrp.model.objective import COMBINATIONS
from metavrp.model.problem import Problem
from metavrp.risk.equivalents import equivalent
from metavrp.risk.indices import chance_beyond
from metavrp.risk.sources import MAX_TIMES, Unknowns, unknowns_of
from metavrp.solvers.exact.deadline_bnb.graph import ArcGraph
from metavrp.solvers.exact.legs import normal_legs, scenario_legs
from metavrp.solvers.run import Run

INDEX, NORMAL, SCENARIOS = range(3)
SUM, ANY_VEHICLE = map(COMBINATIONS.index, ("sum", "any-vehicle"))

# The standard deviation of a sum of normal legs lies between the sums of `min_sd` and of `max_sd`.
LEG = np.dtype([(name, "f8") for name in ("low", "mean", "high", "variance", "loading", "min_sd", "max_sd")])
_HIGHEST_SCORE = 6.0


class RiskData(Struct):
    """The objective, the windows and the legs' times. Times count from the vehicles' departure."""

    kind: int
    combine: int
    shared_index: bool
    weighs_load: bool
    capacity: float
    pace: float
    earliest: Floats
    latest: Floats
    importance: Floats  # of the late side
    early_ratio: float
    min_importance: float
    horizon: float  # the last deadline
    unknowns: Unknowns
    is_one_signed: Flags  # for each factor, whether it moves all arcs the same way
    legs: Records
    days: Floats  # each leg's time in each scenario
    levels: Floats
    scores: Floats  # for normal times, how many standard deviations each level is from the mean
    weights: Floats
    is_weighed: Flags  # a level's weights are worked out when they are first needed


def require_memory(problem: Problem, arcs: int) -> None:
    if not problem.objective.is_index and arcs * problem.scenarios > MAX_TIMES:
        raise InputError(
            f"{problem.scenarios:,} scenarios of {arcs:,} arcs need too much memory: "
            f"use at most {MAX_TIMES // arcs:,}"
        )


def build_risks(problem: Problem, graph: ArcGraph, run: Run) -> RiskData:
    """The risk data of a graph's arcs. If the run's time ends meanwhile, the scenarios are incomplete."""
    instance, objective, (vehicle,) = problem.instance, problem.objective, problem.fleet
    kind = INDEX if objective.is_index else SCENARIOS if problem.scenarios else NORMAL
    legs, days, scores = np.zeros(len(graph.tail), LEG), np.empty((0, 0)), np.empty(0)
    described = slice(0 if kind == SCENARIOS else None)
    unknowns = unknowns_of(problem, graph.tail[described], graph.head[described])
    if kind == INDEX:
        typical = float(graph.duration.sum()) / max(len(legs), 1) or 1.0
        levels = np.r_[typical * 2 ** np.arange(-14, 10, 1 / 8), math.inf]
    elif kind == NORMAL:
        scores = _describe_normal(problem, graph, legs, unknowns)
        levels = np.array([chance_beyond(score, 1.0) for score in scores])
    else:
        days = _draw_days(problem, graph, legs, run)
        levels = np.r_[2 ** np.arange(-10, -1, 1 / 2), np.linspace(0.5, 1, 6)]
    earliest, latest = (limit - instance.ready[DEPOT] for limit in problem.deadlines)
    early_weight, late_weight = objective.side_weights
    importance = (
        np.ones(len(latest)) if objective.combine == "any-vehicle" else late_weight * instance.weights
    )
    is_timed = latest < math.inf
    return RiskData(
        kind=kind,
        combine=COMBINATIONS.index(objective.combine),
        shared_index=bool(objective.shared_index),
        weighs_load=bool(problem.weighs_load),
        capacity=float(vehicle.capacity),
        pace=1 / vehicle.speed,
        earliest=earliest,
        latest=latest,
        importance=importance,
        early_ratio=early_weight / late_weight,
        min_importance=float(importance[is_timed].min()) if is_timed.any() else 1.0,
        horizon=float(latest[is_timed].max(initial=0.0)),
        unknowns=unknowns,
        is_one_signed=np.asarray((unknowns.loadings >= 0).all(axis=0) | (unknowns.loadings <= 0).all(axis=0)),
        legs=legs,
        days=days,
        levels=levels,
        scores=scores,
        weights=np.empty((len(levels), len(legs))),
        is_weighed=np.zeros(len(levels), bool),
    )


def _describe_normal(problem: Problem, graph: ArcGraph, legs: Records, unknowns: Unknowns) -> Floats:
    """Fill in the legs for normal times, and return the scores of the levels."""
    legs["mean"], variance, loading = normal_legs(problem, unknowns, graph.tail)
    legs["variance"], legs["loading"] = variance, loading
    legs["max_sd"] = spread = np.sqrt(variance + loading**2)
    # No route has more variance, or more loading, than the worst legs out of all stops together.
    worst = np.zeros((len(graph.demand), 2))
    np.maximum.at(worst, graph.tail, np.c_[variance, loading])
    max_variance, max_loading = worst.sum(axis=0)
    widest = math.sqrt(max_variance + max_loading**2) or 1.0
    legs["min_sd"] = (variance + max_loading * loading) / widest
    lowest = (legs["mean"][spread > 0] / spread[spread > 0]).min(initial=_HIGHEST_SCORE)
    scores = np.arange(_HIGHEST_SCORE, -_HIGHEST_SCORE, -1 / 8)
    return np.asarray(scores[scores >= -lowest])


def _draw_days(problem: Problem, graph: ArcGraph, legs: Records, run: Run) -> Floats:
    days = np.empty((len(legs), problem.scenarios))
    for arcs, block in scenario_legs(problem, graph.tail, graph.head):
        if run.seconds_left <= 0:
            break
        days[arcs] = block
        for name, summary in ("low", block.min), ("mean", block.mean), ("high", block.max):
            legs[name][arcs] = summary(axis=1)
    return days


@routine
def level_for(graph: ArcGraph, risks: RiskData, budget: float) -> int:
    """The lowest level at which any stop would use up the budget, else the highest. Sets its weights."""
    low, high = 0, len(risks.levels) - 1
    while low < high:
        middle = (low + high) // 2
        if binds(risks, middle, budget):
            high = middle
        else:
            low = middle + 1
    if not risks.is_weighed[low]:
        for arc in range(len(graph.tail)):
            risks.weights[low, arc] = _weight(graph, risks, arc, low)
        risks.is_weighed[low] = True
    return low


@inline
def binds(risks: RiskData, level: int, budget: float) -> bool:
    return bool(risks.levels[level] * risks.min_importance >= budget)


@inline
def _weight(graph: ArcGraph, risks: RiskData, arc: int, level: int) -> float:
    risk, leg, unknowns = risks.levels[level], risks.legs[arc], risks.unknowns
    weight: float = leg.low
    if risks.kind == INDEX:  # the certainty equivalent, as if the factors were each arc's own
        weight = equivalent(unknowns.quantities, arc, risks.pace, risk)
        weight += equivalent(unknowns.quantities, unknowns.first_service + graph.tail[arc], 1.0, risk)
        for factor in range(len(risks.is_one_signed)):
            if risks.is_one_signed[factor]:  # else loadings may cancel, and only the mean of 0 is sure
                loading = risks.pace * unknowns.loadings[arc, factor]
                weight += equivalent(unknowns.quantities, unknowns.common + factor, loading, risk)
    elif risks.kind == NORMAL:
        score = risks.scores[level]
        weight = leg.mean + score * (leg.min_sd if score > 0 else leg.max_sd)
    elif risk < 1:  # at most the mean of the days that remain when this share of them is left out
        weight = max(weight, (leg.mean - risk * leg.high) / (1 - risk))
    return weight
