"""Small problems with a deadline objective, and their optima by enumeration."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

import numpy as np

from metavrp.judge.plans import judge
from metavrp.judge.routes import judge_route
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.samples import Samples
from metavrp.model.uncertainty import Uncertainty

FIVE_NODE_MEANS = {12: 2, 13: 2, 14: 2, 23: 3, 24: 7, 25: 4, 32: 2, 34: 2, 35: 1, 42: 6, 43: 4, 45: 7}


def five_nodes(beta):
    """Jaillet, Qi and Sim's example."""
    mean, reach = np.full((5, 5), math.inf), np.zeros((5, 5))
    for arc, time in FIVE_NODE_MEANS.items():
        mean[arc // 10 - 1, arc % 10 - 1] = time
        reach[arc // 10 - 1, arc % 10 - 1] = time * beta * (1.5 if arc == 25 else 1)
    due = [math.inf, math.inf, 14.5, math.inf, 14.5]
    times = {"travel_time": mean, "low": mean - reach, "high": mean + reach}
    return Instance.from_arrays(**times, due=due, ids=range(1, 6), destination=5, vehicles=1)


def risk_problem(seed, kind="lateness-index", nodes=7, *, density=0.55, optional=True, **fixed):
    """A seeded mix of all features, with zero-time arcs and certain arcs. A few have no plan.

    `fixed` pins options of the objective or the uncertainty.
    """
    rng = np.random.default_rng(seed)

    def sometimes(value, otherwise=None, rate=0.35):
        return value if rng.random() < rate else otherwise

    is_index, has_end, vehicles = kind == "lateness-index", sometimes(True, False, 0.7), sometimes(2, 1, 0.5)
    path = [0, *(1 + rng.permutation(nodes - 2)), nodes - 1] + [0] * (not has_end)
    exists = rng.random((nodes, nodes)) < density
    exists[path[:-1], path[1:]] = True
    mean = rng.uniform(2, 12, exists.shape) * (rng.random(exists.shape) > 0.1)
    swing = (rng.random(exists.shape) > 0.15) * mean
    low, high = mean - swing * rng.uniform(0.2, 1, mean.shape), mean + swing * rng.uniform(0.5, 2, mean.shape)
    service = np.r_[sometimes(1.0, 0.0), rng.uniform(0, 2, nodes - 1)] * sometimes(1, 0, 0.6)
    spread = np.r_[0, service[1:]] * sometimes(0.8, 0)
    arrival = np.full(nodes, math.inf)
    arrival[path[1:]] = np.cumsum([mean[arc] + service[arc[0]] for arc in pairwise(path)])
    is_timed = (rng.random(nodes) < 0.6) | (np.arange(nodes) == path[-1])
    demand = np.r_[0, rng.integers(1, 6, nodes - 2), 0]
    required = rng.random(nodes) < sometimes(sometimes(0, 0.6, 0.2), 1, 0.5 * optional)
    instance = Instance.from_arrays(
        **{
            name: np.where(exists, times, math.inf)
            for name, times in {"travel_time": mean, "low": low, "high": high}.items()
        },
        ready=np.r_[0, 0.02 + arrival[1:] * rng.uniform(0.2, 0.8, nodes - 1)],
        due=np.where(is_timed, 0.1 + arrival * rng.uniform(1, 1.3 - 0.25 * (vehicles - 1), nodes), math.inf),
        demand=demand,
        service=service,
        service_low=service - spread,
        service_high=service + 2 * spread,
        required=required,
        least_served=int(rng.integers(0 if has_end else 1, nodes - 2)),
        importance=sometimes(rng.choice([0, 0.5, 1, 3], nodes)),
        destination=nodes - 1 if has_end else None,
        fleet=[
            VehicleType(
                count=vehicles,
                capacity=demand.sum() * (1.15 if vehicles == 1 else 0.85),
                speed=sometimes(1.1, 1.0),
            )
        ],
    )
    if instance.importance is not None:
        instance = replace(instance, importance=np.r_[2.0, instance.importance[1:]])
    shapes = ["uniform", "uniform", "normal", "samples"] + ["triangular", "joint-samples"] * (not is_index)
    distribution = fixed.pop("distribution", str(rng.choice(shapes)))
    if "samples" in distribution:
        instance = _with_samples(instance, rng)
    may_correlate = distribution == "normal" or not (is_index or distribution == "joint-samples")
    uncertainty = Uncertainty(
        distribution=distribution,
        correlation=fixed.pop("correlation", sometimes(0.4, 0.0) * may_correlate),
        demand_deviation=fixed.pop("demand_deviation", sometimes(0.4, 0.0)),
    )
    combine = fixed.pop(
        "combine", sometimes(str(rng.choice(["max", "max" if is_index else "any-vehicle"])), "sum")
    )
    earliness = fixed.pop("earliness", sometimes(combine != "any-vehicle", False))
    options = {"combine": combine, "earliness": earliness}
    if is_index:
        options["shared_index"] = sometimes(earliness, False, 0.5)
    elif distribution not in ("normal", "joint-samples"):
        options["scenarios"] = 30
    return Problem(instance, uncertainty, Objective(kind, **(options | fixed)))


def ambiguous_problem(seed, kind="lateness-index", nodes=6):
    """A `risk_problem` with all kinds of factors, weighted sides and, for the index, moment bounds."""
    rng, is_index = np.random.default_rng((seed, 1)), kind == "lateness-index"
    shape = {"distribution": "uniform"} if is_index and seed % 4 else {}
    sides = {"early_weight": (0.25, 3)[seed // 2 % 2], "late_weight": (2, 0.5, 1)[seed % 3]}
    windows = {"earliness": True, "combine": ("sum", "sum", "max")[seed % 3], **sides} if seed % 2 else {}
    problem = risk_problem(seed, kind, nodes, **shape, **windows)
    instance = problem.instance
    arcs = [arc for arc in np.argwhere(np.isfinite(instance.distance)).tolist() if arc[0] != arc[1]]

    def ends(arc):
        return instance.ids[arc[0]], instance.arrival_ids[arc[1]]

    factors = [
        {"range": [-1, 2], "share": 0.15},
        {"sd": 0.5, "loadings": [[*ends(arc), rng.uniform(-2, 2)] for arc in arcs[::2]]},
        {"range": [-3, 1], "share": -0.05, "loadings": [[*ends(arcs[0]), -1]]},
    ]
    ambiguity = {"factors": [factor for factor in factors if rng.random() < 0.6]}
    if shape:
        listed = []
        for arc in arcs[::3]:
            low, mean, high = map(float, problem.time_range(*arc))
            known = {"mean": [0.9 * mean + 0.1 * low, mean + 0.03 * (high - mean)], "max_sd": 0.3 * mean}
            if low < high and rng.random() < 0.5:
                second = mean**2 + 0.4 * (high - mean) * (mean - low)
                known = {
                    "values": [low, mean, (mean + high) / 2, high],
                    "moments": [{"power": 2, "most": second}],
                }
            listed.append({"from": ends(arc)[0], "to": ends(arc)[1], **(known if low < high else {})})
        ambiguity |= {"mean_deviation": 0.02, "max_cv": 0.5, "arcs": listed}
    return replace(problem, uncertainty=replace(problem.uncertainty, ambiguity=ambiguity))


def _with_samples(instance, rng):
    """Of most arcs, with their old means."""
    low, mean, high = instance.low.copy(), instance.travel_time, instance.high.copy()
    times = {}
    for start, end in np.argwhere((low < high) & (rng.random(mean.shape) < 0.8)).tolist():
        days = rng.uniform(0.3, 2, 12)
        times[start, end] = days = days * mean[start, end] / days.mean()
        low[start, end], high[start, end] = days.min(), days.max()
    return replace(instance, low=low, high=high, samples=Samples.of(times))


def all_plans(problem):
    """Every plan that keeps to the arcs, the fleet and the required stops."""
    instance = problem.instance
    exists = np.isfinite(instance.distance)

    def grown(stops):
        if stops and exists[stops[-1], 0]:
            yield Route.whole(stops)
        for stop in range(1, len(exists)):
            if stop not in stops and exists[stops[-1] if stops else 0, stop]:
                yield from grown([*stops, stop])

    tours = [tour for tour in grown([]) if not judge_route(problem, tour).violations]
    required = set(np.flatnonzero(~instance.optional)[1:].tolist())
    if not instance.least_visits and exists[0, 0]:
        yield [Route.whole([])]
    for size in range(1, problem.max_routes(problem.fleet[0]) + 1):
        for plan in combinations(tours, size):
            stops = [stop for tour in plan for stop in tour.stops]
            if len(set(stops)) == len(stops) >= instance.least_served and required <= set(stops):
                yield list(plan)


@cache
def least_risk(problem):
    """Infinite if there is no plan."""
    results = (judge(problem, plan) for plan in all_plans(problem))
    return min((result.objective for result in results if result.feasible), default=math.inf)
