import csv
import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import cycle, islice

import numpy as np
import pytest
from support import days, problems, twins

import metavrp
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.conclusion import conclude
from metavrp.solvers.exact.branch_price.node import ProofOptions
from metavrp.solvers.exact.branch_price.tree import branch_and_price
from metavrp.solvers.run import Run

SEEDS, DAY_SEEDS = 50, 10
DAY_RULES = ("depots", "depot_choice", "open", "dimensions", "skills", "prizes")
ALONE = ProofOptions(search=False)
BARE = ALONE._replace(capacity_cuts=False, subset_cuts=False, fixing=False, ng_size=1, max_ng_size=1)
# Each way to a proof, and what it must have used.
WAYS = {
    "branching": (BARE, "branchings"),
    "capacity": (BARE._replace(capacity_cuts=True), "capacity cuts"),
    "subsets": (BARE._replace(subset_cuts=True, cheap_pricing=0), "subset cuts"),
    "neighbours": (BARE._replace(max_ng_size=9), "cycles forbidden"),
    "fixing": (BARE._replace(fixing=True, enumeration=False, subset_cuts=True), "arcs fixed"),
    "enumeration": (ALONE._replace(ng_size=1), "enumerations"),
    "enumeration in the tree": (BARE._replace(fixing=True, enumeration_depth=1), "enumerations"),
}


@cache
def tiny(seed, customers=6):
    """A problem with its optimum. Some have missing arcs, whole costs, or stops that use up nothing."""
    problem, rng = problems.random_problem(seed, customers), np.random.default_rng([seed, 7])
    instance = problem.instance
    distance, time = instance.distance.copy(), instance.travel_time.copy()
    demand, service = instance.demand.copy(), instance.service.copy()
    if rng.random() < 0.4:
        distance = np.round(distance / 4)
    if rng.random() < 0.25 and customers > 3:
        distance[1:4, 1:4] = time[1:4, 1:4] = demand[1:4] = service[1:4] = 0
    if rng.random() < 0.3:
        is_missing = (rng.random(distance.shape) < 0.3) & ~np.eye(customers + 1, dtype=bool)
        distance[is_missing] = time[is_missing] = math.inf
    if rng.random() < 0.2:
        service[0] = 5
    kind = replace(instance.fleet[0], wait_cost=0.0)
    if rng.random() < 0.5:
        kind = replace(kind, capacity=rng.uniform(12, 22))
    changes = {"distance": distance, "travel_time": time, "demand": demand, "service": service}
    problem = Problem(replace(instance, fleet=(kind,), **changes), problem.uncertainty)
    return problem, twins.optimum(problem)


def prove(problem, options=ALONE, start=None, progress=None, **limits):
    run = Run(StoppingCriteria(**limits), progress)
    run.route_premium = problem.route_premium
    events = branch_and_price(
        CompiledProblem.of(problem.with_route_premium()), run, None if start is None else pack(start), options
    )
    return conclude(problem, run), events


def assert_proven(result, optimum):
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, abs=1e-6)


def runner_up(problem, best):
    """An allowed plan that is a little worse than the best, so that a wrongly dropped route shows."""
    current = [list(route.stops) for route in best.plan.to_routes(problem.instance)]
    plans = []
    for stop in range(1, problem.instance.customers + 1):
        rest = [[other for other in stops if other != stop] for stops in current] + [[]]
        for index, stops in enumerate(rest):
            for place in range(len(stops) + 1):
                routes = [*rest[:index], [*stops[:place], stop, *stops[place:]], *rest[index + 1 :]]
                plan = [Route.whole(route) for route in routes if route]
                cost = sum(twins.route_cost(problem, route) for route in plan)
                if best.objective + 1e-6 < cost < math.inf and len(plan) <= problem.fleet[0].available:
                    plans.append((cost, plan))
    return min(plans, default=(0, None))[1]


def test_it_agrees_with_enumeration():
    statuses = Counter()
    for seed in range(150):
        problem, optimum = tiny(seed, 1 + seed % 6)
        result, _ = prove(problem, ProofOptions(search=seed % 5 == 0))
        assert_proven(result, optimum)
        statuses[result.status] += 1
    assert min(statuses["optimal"], statuses["infeasible"]) >= 10


@cache
def hard_cases():
    """Those that the plain linear programme does not settle, each with a poor start."""
    cases = []
    for seed in range(1000, 1040):
        problem, optimum = tiny(seed)
        result, events = prove(problem, BARE)
        assert_proven(result, optimum)
        if events["branchings"]:
            cases.append((problem, optimum, runner_up(problem, result) if result.feasible else None))
    return cases


@pytest.mark.parametrize("way", WAYS)
def test_each_technique_keeps_the_optimum(way):
    options, event = WAYS[way]
    used = 0
    for problem, optimum, start in hard_cases():
        result, events = prove(problem, options, start)
        assert_proven(result, optimum)
        used += events[event] > 0
    assert used >= 3


@cache
def mixed(seed, customers=6):
    """A tiny problem with two or three vehicle types that differ in all but the cost of waiting."""
    problem, rng = tiny(seed, customers)[0], np.random.default_rng([seed, 8])
    fleet = tuple(
        VehicleType(
            count=[1, 1, 2, None][rng.integers(4)],
            capacity=(capacity := int(rng.integers(8, 26))),
            speed=rng.choice([1, rng.uniform(0.7, 1.5)]),
            fixed_cost=int(rng.integers(2) * capacity),
            distance_cost=rng.choice([1, capacity / 16]),
            longest_route=rng.choice([math.inf, rng.uniform(50, 120)]),
        )
        for _ in range(rng.integers(2, 4))
    )
    return replace(problem, instance=replace(problem.instance, fleet=fleet))


def assert_every_way_agrees(problems_and_optima):
    """Prove each problem in two of the ways, by turns. Return the results, and how often each event came."""
    results, used, ways = [], Counter(), cycle([ProofOptions(), *(way for way, _ in WAYS.values()), ALONE])
    for problem, optimum in problems_and_optima:
        for options in islice(ways, 2):
            result, events = prove(problem, options)
            assert_proven(result, optimum)
            used += events
        results.append(result)
    assert min(used[event] for event in ("branchings", "arcs fixed", "enumerations", "subset cuts")) >= 2
    return results


def test_mixed_fleets_agree_with_enumeration():
    cases = [mixed(seed, 6 - seed % 3) for seed in range(SEEDS)]
    results = assert_every_way_agrees((problem, twins.optimum(problem)) for problem in cases)
    assert sum(result.feasible and len(set(result.plan.vehicles)) > 1 for result in results) >= 10


def test_the_fewest_vehicles_agree_with_enumeration():
    """A route's price of 10,000 is above the cost of any of these plans."""
    cases, counts, cheapest = [], [], []
    for seed in range(SEEDS):
        problem = mixed(seed, 6 - seed % 3) if seed % 2 else tiny(seed, 1 + seed % 6)[0]
        fleet = tuple(replace(kind, fixed_cost=kind.fixed_cost + 1e4) for kind in problem.fleet)
        best = twins.optimum(replace(problem, instance=replace(problem.instance, fleet=fleet)))
        count, cost = divmod(best, 1e4) if best < math.inf else (0, best)
        cases.append((replace(problem, objective=Objective(fewest_vehicles=True)), cost))
        counts.append(count)
        cheapest.append(twins.optimum(problem))
    results = assert_every_way_agrees(cases)
    assert [len(result.plan.routes) for result in results] == counts
    assert sum(cost > least + 1e-6 for (_, cost), least in zip(cases, cheapest, strict=True)) >= 3


def test_a_plan_with_a_vehicle_too_many_is_not_optimal_however_short():
    distance = [[0, 1, 1], [1, 0, 50], [1, 50, 0]]
    problem = Problem(Instance.from_arrays(distance=distance), objective=Objective(fewest_vehicles=True))
    start = [Route.whole([1]), Route.whole([2])]
    early, _ = prove(problem, ALONE, start, iterations=0)
    assert (early.status, early.objective, early.bound) == ("feasible", 4, 0)
    assert_proven(prove(problem, ALONE, start)[0], 52)


@pytest.mark.parametrize("rule", DAY_RULES)
def test_the_rules_of_a_day_agree_with_enumeration(rule):
    others, used = {*DAY_RULES, *days.TEXTBOOK, "gamma", "demand_gamma"} - {"wait_cost"}, Counter()
    ways = cycle([ALONE, *(way for way, _ in WAYS.values())])
    for seed in range(DAY_SEEDS):
        problem = days.random_day([seed, DAY_RULES.index(rule)], others, (rule, "capacity"), 5, chance=0.35)
        optimum = days.optimum(problem)
        for options in islice(ways, 2):
            result, events = prove(problem, options)
            assert_proven(result, optimum)
            used += events
    assert used["branchings"]


def test_the_searches_take_all_rules_of_a_day(monkeypatch):
    monkeypatch.setattr("metavrp.solvers.exact.branch_price.incumbent.WORK_PER_ITERATION", 1)
    for seed in range(6):
        problem = days.random_day(seed, (), (*DAY_RULES, "counts", "windows", "gamma"), 5)
        result = metavrp.solve(problem.instance, problem.uncertainty, method="exact", days=0)
        assert_proven(result, days.optimum(problem))
        assert result.formulation == "pricing" or not result.feasible


@pytest.mark.parametrize(("prize", "optimum"), [(1, 6), (3, 7)])
def test_a_plan_that_serves_nobody_still_drives_to_the_destination(prize, optimum):
    fleet = [VehicleType(fixed_cost=9), VehicleType()]
    instance = Instance.from_arrays(
        [(0, 0), (3, 0), (3, 4)], destination=2, required=[1, 0, 1], prize=[0, prize, 0], fleet=fleet
    )
    assert_proven(prove(Problem(instance))[0], optimum)


def test_a_dear_type_or_prize_does_not_widen_the_tolerance():
    for problem, optimum, start in hard_cases()[:8]:
        if optimum < math.inf:
            dear = VehicleType(fixed_cost=1e12, distance_cost=1e6)
            instance = replace(
                problem.instance,
                fleet=(*problem.fleet, dear),
                required=np.zeros(7, bool),
                prize=np.r_[0, [1e12] * 6],
            )
            assert_proven(prove(replace(problem, instance=instance), ALONE, start)[0], optimum)


def test_a_node_limit_leaves_a_valid_bound():
    open_ones = 0
    for problem, optimum, start in hard_cases():
        result, _ = prove(problem, BARE, start, iterations=1)
        assert result.iterations == 1
        if result.status in ("feasible", "unknown"):
            assert 0 < result.bound <= optimum + 1e-9
            open_ones += 1
    assert open_ones >= 3


@pytest.mark.parametrize("limit", [{"max_customers": 0}, {"max_labels": 1}])
def test_beyond_the_limits_there_is_a_bound_but_no_false_proof(limit):
    gaps = []
    for problem, optimum, start in hard_cases():
        result, _ = prove(problem, BARE._replace(**limit), start)
        if start is not None:
            assert result.status == "feasible"
            gaps.append(result.bound / optimum)
    assert 0.5 < max(gaps) <= 1 + 1e-9


@pytest.mark.parametrize(("excess", "routes"), [(0.9e-6, 1), (1.1e-6, 2)])
@pytest.mark.parametrize("rule", ["due", "capacity", "longest"])
def test_limits_are_read_as_the_judge_reads_them(rule, excess, routes):
    kind = VehicleType(
        capacity=2 - excess if rule == "capacity" else 9,
        longest_route=12 - excess if rule == "longest" else 99,
    )
    due = [12 - excess if rule == "due" else 99, 99, 99]
    instance = Instance.from_arrays([(0, 0), (3, 0), (3, 4)], demand=1, due=due, fleet=[kind])
    result, _ = prove(Problem(instance), ProofOptions())
    assert (result.status, len(result.plan.routes)) == ("optimal", routes)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_the_size_of_the_costs_does_not_matter(scale):
    for problem, optimum, _ in hard_cases()[:6]:
        kind = problem.fleet[0]
        kind = replace(kind, fixed_cost=kind.fixed_cost * scale, distance_cost=kind.distance_cost * scale)
        result, _ = prove(Problem(replace(problem.instance, fleet=(kind,)), problem.uncertainty))
        assert result.status == ("optimal" if optimum < math.inf else "infeasible")
        assert (result.objective or math.inf) == pytest.approx(optimum * scale, rel=1e-9)


def test_a_free_ride_over_a_missing_arc_is_no_plan():
    distance = np.where(np.eye(4, k=1) + np.eye(4, k=-1) > 0, 1.0, math.inf)
    distance[0, 2:] = distance[3, 0] = distance[2, 0] = 1.0
    distance[1, 2] = distance[2, 1] = math.inf
    instance = Instance.from_arrays(distance=distance, fleet=[VehicleType(distance_cost=0, fixed_cost=5)])
    assert_proven(prove(Problem(instance), ProofOptions())[0], 10)


def test_a_seed_repeats():
    problem = Problem(metavrp.read("r101_20", capacity=45), Uncertainty(deviation=0.3, gamma=1.5))
    first, second = (prove(problem, BARE._replace(search=True), iterations=3, seed=4) for _ in range(2))
    assert (first[0].plan, first[0].bound, first[1]) == (second[0].plan, second[0].bound, second[1])


def test_ctrl_c_keeps_the_plan_and_a_bound(monkeypatch):
    problem, optimum, start = next(case for case in hard_cases() if case[2])
    run, calls = Run(StoppingCriteria()), iter(range(12))

    def report():
        if next(calls, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "report", report)
    with pytest.raises(KeyboardInterrupt):
        branch_and_price(CompiledProblem.of(problem), run, pack(start), BARE)
    result = conclude(problem, run)
    assert result.status == "feasible"
    assert 0 < result.bound <= optimum + 1e-9


@pytest.mark.parametrize(
    ("name", "uncertainty", "optimum"),
    [
        ("R101", Uncertainty(deviation=0.25, gamma=1), 669.7),
        ("RC101", Uncertainty(deviation=0.25, gamma=3), 514.7),
        ("C101", Uncertainty(deviation=0.1, gamma=2, demand_deviation=0.5, demand_gamma=2), 238.7),
        ("R201", Uncertainty(), 463.3),
    ],
)
def test_optima_that_a_compact_model_has_proven(data, name, uncertainty, optimum):
    instance = metavrp.read(name, customers=25, rounding="dimacs")
    assert_proven(prove(Problem(instance, uncertainty))[0], optimum)


def test_branching_early_on_the_number_of_routes_keeps_the_optimum(data):
    """The LP has 3.05 routes, and cuts alone need ten times as long to prove the same cost."""
    instance = metavrp.read("C201", rounding="dimacs")
    result, events = prove(Problem(instance, Uncertainty(deviation=0.1, gamma=2)), ProofOptions())
    assert_proven(result, 605.4)
    assert events["early branchings"] == 1


def test_the_published_robust_optima(data):
    """Joo and Lee's 20 optima, for which distances are rounded to two decimals."""
    with (data / "robust_published.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 20
    for row in rows:
        instance = metavrp.read(row["instance"], customers=int(row["customers"]), rounding="exact")
        arcs = np.round(instance.distance, 2)
        budget = Uncertainty(deviation=float(row["deviation"]), gamma=float(row["gamma"]))
        result = metavrp.solve(
            replace(instance, distance=arcs, travel_time=arcs), budget, method="exact", days=0
        )
        assert_proven(result, float(row["optimum"]))


def test_two_threads_give_the_same_proof():
    problem = Problem(metavrp.read("r101_20", capacity=45), Uncertainty(deviation=0.3, gamma=1.5))
    one, two = (prove(problem, threads=threads) for threads in (1, 2))
    assert (one[0].status, one[0].plan, one[1]) == ("optimal", two[0].plan, two[1])
