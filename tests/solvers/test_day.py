"""The methods on tiny days with random mixes of rules, against enumeration."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import combinations, permutations, product

import pandas as pd
import pytest
from support.days import ROUTE_RULES, RULES, TEXTBOOK, UNCERTAINTY, random_day
from support.traffic import with_traffic

import metavrp
from metavrp.judge.plans import judge
from metavrp.judge.routes import judge_route
from metavrp.model.plan import Route
from metavrp.solvers.conclusion import rank

CUSTOMERS = 4
slow = partial(pytest.param, marks=pytest.mark.slow)


def best_rank(problem):
    """The rank of the best of all plans."""

    @cache
    def best_routes(stops):
        """For each vehicle type, the cheapest allowed route through these stops."""
        found = []
        for kind, depots in enumerate(problem.instance.bases.reload_at):
            priced = []
            for order, calls in product(permutations(stops), product([None, *depots], repeat=len(stops) - 1)):
                path = [
                    stop
                    for pair in zip(order, (*calls, None), strict=True)
                    for stop in pair
                    if stop is not None
                ]
                if not (judged := judge_route(problem, Route.whole(path, kind))).violations:
                    priced.append((judged.cost + problem.objective.penalty(judged.lateness), judged.route))
            found += [min(priced, key=lambda pair: pair[0])[1]] if priced else []
        return found

    def plans(left):
        if not left:
            yield []
            return
        yield from plans(left[1:])
        for others in (others for size in range(len(left)) for others in combinations(left[1:], size)):
            rest = tuple(stop for stop in left[1:] if stop not in others)
            yield from ([route, *plan] for route in best_routes((left[0], *others)) for plan in plans(rest))

    return min(rank(judge(problem, plan)) for plan in plans(tuple(range(1, CUSTOMERS + 1))))


def solved(problem, **options):
    result = metavrp.solve(problem.instance, problem.uncertainty, problem.objective, days=0, **options)
    if result.feasible:
        checked = metavrp.check(problem.instance, result.plan, problem.uncertainty, problem.objective, days=0)
        assert rank(checked) == rank(result)
    return rank(result)


@pytest.mark.parametrize("seed", range(60))
def test_the_search_finds_the_best_plan(seed):
    problem = random_day(seed, RULES - {"soft"}, ("shifts",), CUSTOMERS, chance=0.2)
    assert solved(problem, iterations=4_000) == pytest.approx(best_rank(problem), abs=1e-4)


@pytest.mark.parametrize(
    ("method", "iterations"),
    [("ga", 4), ("ants", 10), slow(metavrp.Genetic.preset("classic", population=8), 4)],
)
def test_the_ga_and_the_ants_keep_every_rule_of_a_route(method, iterations):
    ranks = []
    for seed in range(25):
        rules = TEXTBOOK | ROUTE_RULES | UNCERTAINTY - {"soft"}
        problem = random_day(seed, rules, ("shifts",), CUSTOMERS, chance=0.2)
        ranks.append(best_rank(problem))
        assert solved(problem, method=method, iterations=iterations) == pytest.approx(ranks[-1], abs=1e-4), (
            seed
        )
    assert sum(each[1] < math.inf for each in ranks) > 15


def test_a_refusal_names_one_clash_of_many():
    instance = random_day(0, (), ("shifts", "breaks", "skills")).instance
    with pytest.raises(metavrp.InputError, match=r"support split deliveries together with shifts$"):
        metavrp.solve(instance, objective=metavrp.Objective(split=True))


@pytest.mark.parametrize("seed", range(20))
def test_a_target_is_reached_wherever_a_budget_for_all_arcs_has_a_plan(seed):
    problem = random_day(seed, RULES - UNCERTAINTY, ("shifts", "capacity"), 6, chance=0.25)
    instance, objective = problem.instance, problem.objective
    spread = {"deviation": 0.3, "demand_deviation": 0.2}
    safest = metavrp.solve(
        instance, metavrp.Uncertainty(**spread, gamma=99, demand_gamma=99), objective, iterations=2_000
    )
    options = {
        "uncertainty": metavrp.Uncertainty(**spread),
        "objective": objective,
        "on_time": 0.8,
        "within_capacity": 0.8,
    }
    result = metavrp.solve(instance, **options, iterations=6_000)
    if safest.feasible:
        assert result.feasible
        assert rank(result)[:2] <= (rank(safest)[0], 1.05 * rank(safest)[1])
    if result.feasible and result.plan.routes:
        assert metavrp.check(instance, result.plan, **options, seed=5).simulation.on_time > 0.79


def test_stops_are_left_out_to_stay_within_capacity():
    van = metavrp.VehicleType(count=1, capacity=20, shift_end=999)
    points = [(x, 0) for x in range(6)]
    instance = metavrp.Instance.from_arrays(points, demand=4, required=0, priority=100, fleet=[van])
    varies = metavrp.Uncertainty(deviation=0.2, demand_deviation=0.2)
    result = metavrp.solve(instance, varies, on_time=0.8, within_capacity=0.8, iterations=1_000)
    assert (result.status, len(result.skipped)) == ("feasible", 1)


def test_a_type_that_cannot_serve_a_stop_does_not_lower_the_aim_on_observed_days():
    stops = pd.DataFrame({"id": [0, 1, 2], "x": [0, 10, 10], "y": [0, 0, 1], "due": [99, 12.5, 12.5]})
    times = {(0, 1): (9, 11), (0, 2): (9, 11), (1, 2): (0, 4), (2, 1): (0, 4)}
    rows = [(*arc, day, ends[day % 2]) for arc, ends in times.items() for day in range(60)]
    samples = pd.DataFrame(rows, columns=["from", "to", "day", "time"])
    fleet = [metavrp.VehicleType(shift_start=50), metavrp.VehicleType()]
    instance = metavrp.read(stops, samples=samples, fleet=fleet)
    result = metavrp.solve(instance, metavrp.Uncertainty(distribution="samples"), on_time=0.9, iterations=500)
    assert (result.status, len(result.plan.routes)) == ("feasible", 2)


@pytest.mark.parametrize(("method", "iterations"), [("search", 3_000), slow("ga", 4), slow("ants", 10)])
def test_the_methods_find_the_best_plan_under_traffic_and_for_least_duration(method, iterations):
    rules = TEXTBOOK - {"longest_route"} | {"gamma", "open", "shifts", "profiles", "several_windows", "setup"}
    ranks = []
    for seed in range(12):
        problem = random_day(seed, rules, ("windows",), CUSTOMERS, chance=0.2)
        problem = with_traffic(problem, seed) if seed % 4 else problem
        if seed % 3 != 1 or not seed % 4:
            problem = replace(problem, objective=metavrp.Objective("duration", fewest_vehicles=seed > 8))
        ranks.append(best_rank(problem))
        assert solved(problem, method=method, iterations=iterations) == pytest.approx(ranks[-1], abs=1e-4), (
            seed
        )
    assert sum(each[1] < math.inf for each in ranks) > 8


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["cost", "duration"])
def test_a_target_holds_under_traffic(kind):
    for seed in range(4):
        instance = with_traffic(random_day(seed, (), ("windows", "drive"), 6), seed).instance
        options = {"uncertainty": metavrp.Uncertainty(deviation=0.4), "objective": metavrp.Objective(kind)}
        safest = metavrp.solve(
            instance, metavrp.Uncertainty(deviation=0.4, gamma=99), options["objective"], iterations=500
        )
        result = metavrp.solve(instance, **options, on_time=0.8, iterations=2_000)
        assert metavrp.check(instance, result.plan, **options, seed=5).simulation.on_time > 0.79
        assert not safest.feasible or result.objective <= 1.05 * safest.objective


@pytest.mark.parametrize(
    ("rule", "options", "refusal"),
    [
        ("shipments", {"method": "ga"}, "ga does not support shipments: use search"),
        ("prizes", {"method": "ants"}, "ants does not support .*prizes"),
        ("breaks", {"method": "exact"}, "exact does not support breaks: use search"),
        ("shifts", {"objective": metavrp.Objective(split=True)}, "shifts|split"),
        ("shifts", {"objective": metavrp.Objective(rule=lambda stops, vehicle: True)}, "shifts|rule"),
    ],
)
def test_what_a_method_cannot_honour_is_refused_by_name(rule, options, refusal):
    with pytest.raises(metavrp.InputError, match=refusal):
        metavrp.solve(random_day(0, (), (rule,)).instance, iterations=1, **options)


def test_equal_rows_are_one_type_for_the_search_and_rows_in_its_plan():
    fleet = [metavrp.VehicleType(name=name, count=1, capacity=1, shift_end=99) for name in "abc"]
    instance = metavrp.Instance.from_arrays([(0, 0), (0, 1), (1, 0)], demand=1, fleet=fleet)
    start = metavrp.Plan([[1], [2]], vehicles=[2, 1])
    assert sorted(metavrp.solve(instance, iterations=50, start=start).plan.vehicles) == [0, 1]
