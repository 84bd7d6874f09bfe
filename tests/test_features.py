"""Every method against every feature. Run this file to print the table of docs/features.md."""

import dataclasses
import math
from functools import cache
from itertools import combinations, count, permutations, product
from pathlib import Path

import numpy as np
import pytest

import metavrp
from metavrp import Ants, Exact, Genetic, InputError, Instance, Objective, Search, Uncertainty, VehicleType
from metavrp.judge.plans import judge
from metavrp.model.features import DAY_RULES, Feature, problem_features, require_support
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers import evaluator
from metavrp.solvers.exact.supports import FORMULATIONS
from metavrp.studies.supports import SUPPORTS as STUDIES

METHODS = {"search": (Search(), 1_500), "ga": (Genetic(), 3), "ants": (Ants(), 8)}
METHODS |= {name: (Exact(formulation=name), None) for name in FORMULATIONS}
KINDS = {
    Feature.COST: "cost",
    Feature.LATENESS_INDEX: "lateness-index",
    Feature.LATE_PROBABILITY: "late-probability",
}


def odd_first(stops, vehicle):
    return 30.0 * (stops[0] % 2 == 0)


# What each feature changes in a problem of three customers.
CHANGES = {
    Feature.CAPACITY: {"vehicle": {"capacity": 9}},
    Feature.TIME_WINDOWS: {"instance": {"due": [200, 25, 30, 25]}},
    Feature.LIMITED_FLEET: {"vehicle": {"count": 1}},
    Feature.FIXED_COST: {"vehicle": {"fixed_cost": 50}},
    Feature.FEWEST_VEHICLES: {"objective": {"fewest_vehicles": True}},
    Feature.LONGEST_ROUTE: {"vehicle": {"longest_route": 45}},
    Feature.MISSING_ARCS: {"missing": [(1, 2), (0, 2), (3, 1)]},
    Feature.DESTINATION: {"instance": {"destination": 3, "demand": [0, 4, 4, 0]}},
    Feature.MIXED_FLEET: {"other": {"speed": 2, "distance_cost": 0.5, "capacity": 5}},
    Feature.WAIT_COST: {"vehicle": {"wait_cost": 3}, "instance": {"ready": [0, 0, 30, 0]}},
    Feature.OPTIONAL_STOPS: {"instance": {"required": [1, 1, 0, 1]}},
    Feature.TRAVEL_BUDGET: {"uncertainty": {"gamma": 1.5}},
    Feature.DEMAND_BUDGET: {"uncertainty": {"demand_deviation": 0.5, "demand_gamma": 1}},
    Feature.SERVICE_BUDGET: {"uncertainty": {"gamma": 1}, "instance": {"service_high": 12}},
    Feature.ON_TIME: {"target": {"on_time": 0.9}},
    Feature.WITHIN_CAPACITY: {"target": {"within_capacity": 0.9}, "uncertainty": {"demand_deviation": 0.3}},
    Feature.SOFT_WINDOWS: {"objective": {"late_cost": 0.1}},
    Feature.SPLIT: {"objective": {"split": True}, "vehicle": {"capacity": 3}},
    Feature.EMPTY_VISITS: {
        "objective": {"split": True, "empty_visits": True},
        "instance": {"due": None},
        "vehicle": {"capacity": 4},
    },
    Feature.RULE: {"objective": {"rule": odd_first}},
    Feature.PENALTY: {
        "objective": {"kind": "penalty"},
        "vehicle": {"count": 2},
        "instance": {"due": [200, 15, 15, 15]},
    },
    Feature.EARLINESS: {"objective": {"earliness": True}, "instance": {"ready": [0, 0, 20, 0]}},
    Feature.AMBIGUITY: {"uncertainty": {"ambiguity": {"factors": [{"range": [-1, 3], "share": 0.3}]}}},
    **{feature: {} for feature in KINDS},
}
FOR_COST = {Feature.WAIT_COST, Feature.TRAVEL_BUDGET, Feature.DEMAND_BUDGET, Feature.ON_TIME, Feature.PENALTY}
FOR_COST |= {Feature.SOFT_WINDOWS, Feature.SPLIT, Feature.EMPTY_VISITS}
FOR_COST |= {Feature.SERVICE_BUDGET, Feature.WITHIN_CAPACITY, Feature.FEWEST_VEHICLES}
FOR_RISK = {Feature.OPTIONAL_STOPS, Feature.EARLINESS, Feature.AMBIGUITY}
CASES = [
    (feature, objective)
    for feature, objective in product(Feature, KINDS)
    if feature not in (FOR_RISK if objective is Feature.COST else FOR_COST)
    and feature not in KINDS.keys() - {objective}
    and feature is not Feature.MANY_STOPS  # see test_large.py
    and feature not in DAY_RULES  # see solvers/test_day.py
]


def problem_with(changes, objective, seed):
    rng, vehicle = np.random.default_rng(seed), {"capacity": 12} | changes.get("vehicle", {})
    distance = rng.integers(5, 25, (4, 4)).astype(float)
    for arc in changes.get("missing", ()):
        distance[arc] = math.inf
    fleet = [VehicleType(**vehicle), *([VehicleType(**changes["other"])] if "other" in changes else [])]
    fields = {"demand": [0, 4, 4, 4], "due": [200, *rng.integers(30, 70, 3)]} | changes.get("instance", {})
    days = {"scenarios": 20} if objective is Feature.LATE_PROBABILITY else {}
    return Problem(
        Instance.from_arrays(distance=distance, fleet=fleet, **fields),
        Uncertainty(deviation=0.4, **changes.get("uncertainty", {})),
        Objective(**{"kind": KINDS[objective]} | days | changes.get("objective", {})),
    )


def plans_of(problem):
    """Every plan without split orders."""
    customers = range(1, problem.instance.customers + 1)
    for order in (order for size in customers for order in permutations(customers, size)):
        for cuts in (cuts for size in range(len(order)) for cuts in combinations(range(1, len(order)), size)):
            parts = [order[start:end] for start, end in zip((0, *cuts), (*cuts, None), strict=True)]
            for vehicles in (
                product(range(len(problem.fleet)), repeat=len(parts)) if parts == sorted(parts) else ()
            ):
                yield list(map(Route.whole, parts, vehicles))


def sets_of(support):
    return support.values() if isinstance(support, dict) else [support]


def rank(result):
    if not result.feasible:
        return (math.inf,) * 3
    routes = len(result.plan.routes) * result.problem.objective.fewest_vehicles
    return routes, round(result.objective, 6), round(result.transport, 6)


def best_of(problem):
    return min((judge(problem, plan) for plan in plans_of(problem)), key=rank)


def simulate(problem, plan):
    return metavrp.simulate(problem.instance, plan, problem.uncertainty, days=500)


@cache
def case(feature, objective):
    """A problem whose best plan is another without the feature, and the objective to reach."""
    for seed in count():
        assert seed < 1000, f"{feature} never matters"
        problem = problem_with(CHANGES[feature], objective, seed)
        best = best_of(problem)
        if feature is Feature.SPLIT and not best.feasible:
            return problem, math.inf
        if not best.feasible:
            continue
        if feature is Feature.ON_TIME:
            alone = [[1], [2], [3]]
            shares = [simulate(problem, plan).on_time for plan in (best.plan, alone)]
            if shares[0] < 0.7 and shares[1] == 1:
                return problem, math.inf
        elif feature is Feature.WITHIN_CAPACITY:
            if simulate(problem, best.plan).overload > 0.3:
                return problem, math.inf
        elif feature is Feature.EMPTY_VISITS:
            distance = problem.instance.distance
            if distance[0, 1] + distance[1, 2] < distance[0, 2]:
                return problem, best.objective - 1
        elif feature in KINDS or feature is Feature.DESTINATION:
            if best.objective > 0:
                return problem, best.objective
        else:
            without = best_of(problem_with({}, objective, seed)).plan.to_routes(problem.instance)
            if rank(judge(problem, without)) > rank(best):
                return problem, best.objective
    return None


@pytest.mark.parametrize(("feature", "objective"), CASES, ids=lambda each: each.name.lower())
def test_each_method_honours_the_feature_or_refuses_it_by_name(feature, objective):
    (problem, expected), target = case(feature, objective), CHANGES[feature].get("target", {})
    used = problem_features(problem) | ({feature} if target else set())
    arguments = problem.instance, problem.uncertainty, problem.objective
    assert feature in used
    for name, (method, iterations) in METHODS.items():
        support = FORMULATIONS.get(name, method.SUPPORTS)
        sets = sets_of(support)
        options = {"method": method, "iterations": iterations, "days": 0, **target}
        if any(used <= each for each in sets):
            result = metavrp.solve(*arguments, **options)
            verdict = metavrp.check(problem.instance, result.plan, *arguments[1:], days=0, **target)
            assert verdict.feasible, name
            assert verdict.objective <= expected + 1e-5, name
            if feature is Feature.FEWEST_VEHICLES:  # to ignore it would be cheaper
                assert rank(verdict) == rank(best_of(problem)), name
        else:
            with pytest.raises(InputError, match="does not support") as refusal:
                metavrp.solve(*arguments, **options)
            assert any(lacking.value in str(refusal.value) for each in sets for lacking in used - each), name


def test_a_new_field_of_a_problem_must_be_thought_about():
    """A field that can change which plans are best needs a `Feature`, unless every method honours it."""
    fields = {
        field.name
        for kind in (Instance, VehicleType, Objective, Uncertainty)
        for field in dataclasses.fields(kind)
    }
    detected = """capacity ready due count fixed_cost longest_route lengths destination fleet wait_cost
        required gamma demand_gamma late_cost split empty_visits rule kind earliness ambiguity service_high
        fewest_vehicles departure depots start end shift_start shift_end max_duration max_overtime
        duration_cost overtime_cost max_drive max_distance max_stops drive_cost task_cost profile profiles
        dimensions loads capacities skills serves gaps setup place breaks prize priority one_of pickups
        backhauls deliver_to reloads reload_at release seconds traffic"""
    for_all = """demand service times speed distance_cost low high samples normal service_low
        least_served importance penalty_weight shared_index combine scenarios deviation
        early_weight late_weight absolute_deviation demand_deviation absolute_demand_deviation
        distribution correlation"""
    descriptive = "name ids coordinates geographic clock kilometres rounding source understood vroom"
    assert fields == {*detected.split(), *for_all.split(), *descriptive.split()}


def test_a_refusal_names_what_is_lacking_and_who_has_it():
    split, rule, both = ({Feature.SPLIT}, {Feature.RULE}, {Feature.SPLIT, Feature.RULE})
    with pytest.raises(InputError, match=r"^a does not support a rule of your own: use c$"):
        require_support("a", frozenset(split), frozenset(both), {"b": frozenset(rule), "c": frozenset(both)})
    with pytest.raises(InputError, match=r"support split deliveries together with a rule of your own$"):
        require_support("a", {"one": frozenset(split), "other": frozenset(rule)}, frozenset(both))


def table(columns):
    rows = [["Feature", *(f"`{name}`" for name in columns)], ["---"] * (len(columns) + 1)]
    rows += [
        [
            feature.value[0].upper() + feature.value[1:],
            *("yes" if any(feature in one for one in sets_of(each)) else "" for each in columns.values()),
        ]
        for feature in Feature
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def tables():
    heuristics = {"search": Search.SUPPORTS, "ga": Genetic.SUPPORTS, "ants": Ants.SUPPORTS}
    parts = {"Evaluator": evaluator.SUPPORTS, "kernels": evaluator.KERNELS_SUPPORT}
    return table(heuristics | FORMULATIONS), table(STUDIES | parts)


def test_the_manual_has_the_generated_tables():
    page = (Path(__file__).parents[1] / "docs" / "features.md").read_text("utf-8")
    assert all(each in page for each in tables())


if __name__ == "__main__":
    print(*tables(), sep="\n")
