from collections import Counter
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy.optimize import linprog
from support.problems import soft_problem, split_problem

import metavrp
from metavrp import InputError, Instance, Objective, Plan, Uncertainty, VehicleType
from metavrp.core.packed import pack
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.run import Candidate
from metavrp.studies.inverse import programme
from metavrp.studies.inverse.rivals import PlanCosts, RivalPool

POINTS = np.array([(3, 2), (2, 0), (0, 7), (2, 7), (2, 1)])
MANHATTAN = Instance.from_arrays(POINTS, distance=abs(POINTS[:, None] - POINTS).sum(axis=2))
PLAN = [[2, 4, 1, 3]]
RIVALS = [[[2, 4, 3, 1]], [[3, 1, 4, 2]], [[2, 1, 3, 4]], [[1, 3, 2, 4]], [[2, 3, 1, 4]]]
SLOW = Uncertainty(deviation=0.5, gamma=2)


@pytest.fixture(scope="module")
def r101():
    return metavrp.read("r101_20")


def full_programme(instance, plans):
    """Every row and column, dense. The first plan is the chosen one."""
    uses = np.zeros((len(plans), *instance.distance.shape))
    for row, plan in zip(uses, plans, strict=True):
        for route in plan.to_routes(instance):
            for arc in pairwise((0, *route.stops, 0)):
                row[arc] += instance.fleet[route.vehicle].distance_cost
    uses = uses.reshape(len(plans), -1)
    costs = np.array([metavrp.check(instance, plan).transport for plan in plans])
    gaps, prices = np.vstack([uses[0], uses[0] - uses[1:]]), instance.distance.ravel()
    room = np.r_[costs.min(), costs[1:]] - costs[0]
    bounds = [(0, None)] * len(prices) + [(0, price) for price in prices]
    return linprog(np.ones(len(bounds)), np.hstack([gaps, -gaps]), room, bounds=bounds).fun


def assert_claim(found):
    """Judge all plans again, on an instance whose distances are the new prices."""
    problem = found.chosen.problem
    repriced = replace(problem.instance, distance=found.prices())
    results = [
        metavrp.check(repriced, plan, problem.uncertainty, problem.objective, days=0)
        for plan in (found.chosen.plan, *found.rival_plans())
    ]
    own, *others = [result.transport for result in results]
    assert all(result.feasible for result in results)
    assert [own, *others] == pytest.approx([found.cost_after, *found.rivals()["cost_after"]])
    assert own <= min(*others, *found.rivals()["cost_before"], found.cost_before) + 1e-6
    assert sum(abs(change.new - change.old) for change in found.changes) == pytest.approx(found.adjustment)


def arcs(plan):
    return frozenset(Counter(arc for route in plan.routes for arc in pairwise((0, *route, 0))).items())


def test_the_optimum_needs_an_arc_that_the_plan_does_not_drive(monkeypatch):
    found = metavrp.inverse(MANHATTAN, plan=PLAN, rivals=RIVALS)
    assert found.adjustment == pytest.approx(10.5)
    assert any(change.new > change.old for change in found.changes)
    assert_claim(found)
    monkeypatch.setattr(programme.RepricingProgramme, "_add_promising_columns", lambda *_: False)
    assert metavrp.inverse(MANHATTAN, plan=PLAN, rivals=RIVALS).adjustment == pytest.approx(11)


@pytest.mark.parametrize("seed", range(40))
def test_stage_2_equals_the_full_programme(seed, monkeypatch):
    monkeypatch.setattr(programme, "ROWS_PER_ROUND", 2)
    monkeypatch.setattr(programme, "COLUMNS_PER_ROUND", 2)
    rng = np.random.default_rng(seed)
    fleet = [
        VehicleType(fixed_cost=rng.choice([0, 3, 60]), distance_cost=rate, wait_cost=rng.choice([0, 0.1]))
        for rate in ([1.0], [0.5, 2.0])[seed % 2]
    ]
    distance = rng.uniform(0, 30, (7, 7))
    instance = Instance.from_arrays(distance=distance, ready=rng.uniform(0, 50, 7), fleet=fleet)
    plans = {}
    for _ in range(30):
        parts = np.array_split(rng.permutation(6) + 1, rng.integers(1, 4))
        plan = Plan(parts, vehicles=rng.integers(len(fleet), size=len(parts)))
        plans[arcs(plan)] = plan
    plan, *rivals = plans.values()
    found, optimum = (
        metavrp.inverse(instance, plan=plan, rivals=rivals),
        full_programme(instance, [plan, *rivals]),
    )
    assert found.adjustment == pytest.approx(optimum)
    if optimum is None:
        assert "vehicles" in found.reason
    else:
        assert_claim(found)


def test_a_raise_can_be_the_only_way():
    """The rival saves a vehicle, and the arcs that only the plan drives are free already."""
    distance = [[0, 5, 0], [0, 0, 1], [5, 9, 0]]
    instance = Instance.from_arrays(distance=distance, fleet=[VehicleType(fixed_cost=4)])
    found = metavrp.inverse(instance, plan=[[1], [2]], rivals=[[[1, 2]]])
    assert found.adjustment == pytest.approx(6)  # 3 for the ceiling, 3 for the rival
    assert (1, 2, 1, 4) in found.changes


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_the_unit_of_distance_does_not_matter(scale):
    instance = Instance.from_arrays(distance=MANHATTAN.distance * scale)
    assert metavrp.inverse(instance, plan=PLAN, rivals=RIVALS).adjustment == pytest.approx(10.5 * scale)


def test_the_cheapest_plan_gets_no_change():
    found = metavrp.inverse(MANHATTAN, plan=RIVALS[4], rivals=[PLAN, *RIVALS[:3]])
    assert (found.adjustment, found.changes, found.cost_after) == (0, (), found.cost_before)
    assert "already the cheapest" in found.summary()


def test_given_plans_are_judged():
    found = metavrp.inverse(MANHATTAN, plan=PLAN, rivals=[[[1, 2]], PLAN, RIVALS[4]])
    assert [entry.number for entry in found.left_out] == [1, 2]
    assert "rival 1: customer 3 is not served" in found.summary()
    assert list(found.rivals()["number"]) == [3]
    broken = metavrp.inverse(MANHATTAN, plan=[[1, 2]], rivals=RIVALS)
    assert (broken.feasible, broken.adjustment, broken.reason) == (False, None, "the plan breaks a rule")


def test_the_oracle_makes_the_plan_the_cheapest_of_all():
    instance = replace(MANHATTAN, fleet=(VehicleType(count=1),))
    tours = [[order] for order in permutations([1, 2, 3, 4])]
    found = metavrp.inverse(instance, plan=PLAN, rivals=RIVALS[:1], oracle=30, iterations=500)
    assert found.settled
    assert "oracle" in set(found.rivals()["source"])
    assert found.adjustment == pytest.approx(metavrp.inverse(instance, plan=PLAN, rivals=tours).adjustment)
    assert not metavrp.inverse(instance, plan=PLAN, rivals=RIVALS[:1], oracle=1, iterations=500).settled


@pytest.mark.parametrize("seed", range(6))
def test_the_claim_holds_with_all_features(seed):
    problem = split_problem(seed, soft=True) if seed % 2 else soft_problem(seed)
    objective = replace(problem.objective, kind="penalty", penalty_weight=0.95)
    found = metavrp.inverse(
        problem.instance, problem.uncertainty, objective, iterations=1000, oracle=2, pool=20, days=0
    )
    assert found.feasible
    assert_claim(found)


# At its usual effort, every individual of the GA may be the best plan already, which leaves no rival.
@pytest.mark.parametrize("method", [metavrp.Genetic(improvement_effort=1), "ants"], ids=["ga", "ants"])
def test_every_method_gathers_rivals(r101, method):
    found = metavrp.inverse(r101, SLOW, method=method, iterations=2, pool=10, days=0)
    assert set(found.rivals()["source"]) == {"stage 1", "cheap run"}
    assert_claim(found)


def test_stage_1_is_solve_and_its_pool_is_distinct(r101):
    found = metavrp.inverse(r101, SLOW, iterations=3000, pool=15, seed=3)
    fixed = metavrp.read("r101_20", vehicles=3)
    assert found.chosen.plan == metavrp.solve(fixed, SLOW, Objective("penalty"), iterations=3000, seed=3).plan
    assert found.fleet_assumed
    assert found.cost_after < found.cost_before
    plans = [found.chosen.plan, *found.rival_plans()]
    assert len(set(map(arcs, plans))) == len(plans)
    assert set(found.rivals()["source"]) == {"stage 1", "cheap run"}
    assert found.rivals()["source"].value_counts().max() <= 15
    assert_claim(found)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_repeats(r101, threads):
    first, second = (metavrp.inverse(r101, SLOW, iterations=4000, pool=9, threads=threads) for _ in range(2))
    assert first.changes == second.changes
    assert first.rival_plans() == second.rival_plans()


def test_the_pool_keeps_the_cheapest_complete_plans_within_its_memory(monkeypatch):
    costs = PlanCosts(Problem(MANHATTAN))
    plans = [pack([Route.whole(order)]) for order in permutations([1, 2, 3, 4])]
    monkeypatch.setattr("metavrp.studies.inverse.rivals.MAX_BYTES", 3 * plans[0].nbytes)
    on_solution = RivalPool(costs, costs.prices, 100)
    on_solution(Candidate(3, 0.0, pack([Route.whole([4])])))
    for plan in plans * 2:
        on_solution(Candidate(0, 0.0, plan))
    kept, every = (
        [costs.for_arcs(plan, costs.prices) for plan in each] for each in (on_solution.plans(), plans)
    )
    assert kept == sorted(every)[:3]


def test_an_interrupt_keeps_the_plan(r101, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("metavrp.solvers.run.SECONDS_BETWEEN_REPORTS", 0)
    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.inverse(r101, iterations=10**6, progress=interrupt)
    found = caught.value.result
    assert (found.chosen.feasible, found.complete, found.to_dict()["adjustment"]) == (True, False, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--windows odd-even"),
        ({"plan": PLAN, "cheap_run": False}, "no rivals"),
        ({"plan": PLAN, "rivals": RIVALS, "time": 1}, "nothing is searched"),
        ({"plan": PLAN, "method": "ga"}, "is for stage 1"),
        ({"plan": PLAN, "rivals": [[[9]]]}, "rival 1: route 1 visits 9"),
        ({"plan": PLAN, "oracle": -1}, "oracle must be at least 0"),
        ({"plan": PLAN, "objective": Objective(split=True, empty_visits=True)}, "empty_visits"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        metavrp.inverse(MANHATTAN, **options)


def test_stage_1_refuses_hard_windows(r101):
    with pytest.raises(InputError, match="hard windows"):
        metavrp.inverse(r101, objective=Objective())
