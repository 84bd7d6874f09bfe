"""Cooling small regions of the best plan anew."""

import math
from dataclasses import replace

import numpy as np
import pytest

import metavrp
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack, unpack, vehicles_used
from metavrp.judge.plans import judge
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.run import Run
from metavrp.solvers.sisr import engine
from metavrp.solvers.sisr.cooling import CoolingSchedule
from metavrp.solvers.sisr.parallel import ParallelAnnealer
from metavrp.solvers.sisr.regions import around
from metavrp.solvers.workers import WorkerPool

FLEET = (
    metavrp.VehicleType(capacity=120, count=9),
    metavrp.VehicleType(capacity=60, count=30, distance_cost=0.8),
)
INSTANCE = replace(metavrp.instances.generate("mixed", 90, seed=0), fleet=FLEET)
BUDGET = metavrp.Uncertainty(deviation=0.2, gamma=1)


@pytest.mark.parametrize("threads", [1, 2, 7])  # seven leave some threads without a route
def test_regions_improve_a_plan_within_its_fleet_and_at_its_true_cost(threads):
    compiled, run = CompiledProblem.of(Problem(INSTANCE, BUDGET)), Run(StoppingCriteria(iterations=5_003))
    with WorkerPool(run, threads) as workers:
        annealer = ParallelAnnealer(compiled, metavrp.Search(), run, workers)
        annealer.begin(pack([]))
        first = annealer.best
        regions, rest = around(compiled.data, first.plan, threads, 20, np.random.default_rng(0))
        annealer.cool_regions_anew(CoolingSchedule(20, 1, math.inf, math.inf, overloads=True), 20, 20)
    assert sorted(unpack(np.concatenate([rest, *(routes for routes, _ in regions)]))) == sorted(
        unpack(first.plan)
    )
    assert (sum(fleet for _, fleet in regions) + vehicles_used(rest, compiled.data.vehicles)).tolist() == [
        9,
        30,
    ]
    verdict = judge(compiled.problem, unpack(run.best.plan))
    assert verdict.feasible
    assert verdict.objective == pytest.approx(run.best.cost)
    assert run.best.cost < 0.9 * first.cost


@pytest.mark.parametrize("threads", [1, 2])
def test_a_run_that_ends_in_regions_keeps_its_limit_and_repeats(threads, monkeypatch):
    calls, cool = [], ParallelAnnealer.cool_regions_anew
    monkeypatch.setattr(ParallelAnnealer, "cool_regions_anew", lambda *given: calls.append(cool(*given)))
    monkeypatch.setattr(engine, "REGION_CUSTOMERS", 20)
    monkeypatch.setattr(engine, "MIN_EFFORT_FOR_REGIONS", 10)
    one, other = (
        metavrp.solve(INSTANCE, BUDGET, iterations=20_001, threads=threads, days=0) for _ in range(2)
    )
    assert (one.status, one.iterations, one.plan, len(calls)) == ("feasible", 20_001, other.plan, 2)
