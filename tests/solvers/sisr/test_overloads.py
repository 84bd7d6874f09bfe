"""The search passes through overloaded plans and tries few places on long routes. Neither shows outside."""

import math

import numpy as np
import pytest

import metavrp
from metavrp import Instance, Objective, Search, Uncertainty, VehicleType
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack, unpack
from metavrp.jit import make_rng
from metavrp.judge.plans import judge
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.annealer import Annealer
from metavrp.solvers.sisr.cooling import CoolingSchedule
from metavrp.solvers.sisr.route_pool import gather
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.solving import solve_problem


def scattered(customers, seed=0, demand=None, **fields):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (customers + 1, 2))
    demand = rng.integers(1, 20, customers) if demand is None else demand
    return Instance.from_arrays(points, demand=np.r_[0, demand], **fields)


def assert_judged(problem, candidate):
    verdict = judge(problem, unpack(candidate.plan))
    assert [violation.rule for violation in verdict.violations] == ["unserved"] * candidate.unserved
    assert verdict.objective == pytest.approx(candidate.cost)


@pytest.mark.parametrize("demand_gamma", [0, 1.5])
def test_no_overloaded_plan_or_route_leaves_an_annealer(demand_gamma):
    problem = Problem(
        scattered(30, capacity=50), Uncertainty(demand_deviation=0.3, demand_gamma=demand_gamma)
    )
    compiled, run, overloaded = CompiledProblem.of(problem), Run(StoppingCriteria(iterations=1)), []
    annealer = Annealer(compiled, SearchData.of(compiled.data), make_rng(0), 2**10)

    def watch(candidate):
        overloaded.append(annealer._state["overloaded"] > 0)
        assert_judged(problem, candidate)

    run.on_solution = watch
    for _ in range(2):  # the second takes over the rows
        annealer.begin(pack([]))
        annealer.cool(CoolingSchedule(60, 1, 1000, math.inf, math.inf, overloads=True), run, False)
        assert_judged(problem, annealer.best)
    assert any(overloaded)
    assert not all(overloaded)
    verdict = judge(problem, unpack(gather([annealer.pool]).entries))
    assert "capacity" not in {violation.rule for violation in verdict.violations}


@pytest.mark.parametrize(
    ("instance", "method"),
    [
        (scattered(80, capacity=50), Search()),
        (scattered(80, capacity=50), Search(start_temperature=0.2, end_temperature=0.2)),
        (scattered(80, demand=[0.25001] * 75 + [1e-6] * 5, capacity=1), Search()),
    ],
    ids=["short", "one temperature", "tiny excess"],
)
def test_a_cooling_comes_back_to_feasible_plans(instance, method):
    long = metavrp.solve(instance, iterations=10_000, patience=5_000)  # patience rules out overloads
    assert metavrp.solve(instance, method=method, iterations=3_000).objective < 1.03 * long.objective


def test_a_rule_sees_no_overloaded_route():
    instance, loads = scattered(15, capacity=40), []

    def rule(stops, vehicle):
        loads.append(instance.demand[stops].sum())
        return 0.0

    assert metavrp.solve(instance, objective=Objective(rule=rule), iterations=300).feasible
    assert max(loads) == 40


@pytest.mark.parametrize("seed", range(6))
def test_every_plan_of_long_routes_passes_the_judge(seed):
    rng, customers = np.random.default_rng(seed), 260
    ready = np.r_[0, rng.uniform(0, 900, customers)]
    due = np.r_[2000, ready[1:] + rng.choice([150, 1000], customers)]
    fleet = [VehicleType(capacity=330, wait_cost=0.1 * (seed == 2)), VehicleType(count=2, capacity=500)]
    windows = {"ready": ready, "due": due, "service": 3} if seed else {}
    instance = scattered(customers, seed, fleet=fleet[: 1 + seed % 2], **windows)
    uncertainty = Uncertainty(deviation=0.3, gamma=[0, 0, 1, 2.5, 2, math.inf][seed])
    problem, plans = Problem(instance, uncertainty, Objective(late_cost=1 if seed == 4 else None)), []
    stopping = StoppingCriteria(iterations=1500, threads=1 + seed % 2)
    result = solve_problem(problem, Search(), stopping, on_solution=plans.append)
    assert result.feasible
    assert customers > 25 * len(result.plan.routes)
    for plan in plans[:: len(plans) // 4]:
        assert_judged(problem, plan)
