import math
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.problems import random_problem, split_problem

import metavrp
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack, unpack
from metavrp.jit import make_rng
from metavrp.judge.plans import judge
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.annealer import Annealer
from metavrp.solvers.sisr.cooling import CoolingSchedule, cool_penalties
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.partition import recombine
from metavrp.solvers.sisr.regions import divide
from metavrp.solvers.sisr.route_pool import gather
from metavrp.solvers.sisr.search_data import SearchData


def started_annealer(problem, slots=1):
    compiled = CompiledProblem.of(problem)
    annealer = Annealer(compiled, SearchData.of(compiled.data), make_rng(0), slots)
    annealer.begin(pack([]))
    return compiled, annealer


@pytest.mark.parametrize("seed", range(30))
def test_a_hot_annealing_tracks_its_cost_and_unserved_customers(seed):
    problem = random_problem(seed, 25)
    _, annealer = started_annealer(problem)
    for _ in range(10):
        annealer.step(50, 30.0)
        current = annealer.current
        verdict = judge(problem, unpack(current.plan))
        assert [violation.rule for violation in verdict.violations] == ["unserved"] * current.unserved
        assert verdict.objective == pytest.approx(current.cost)


def test_how_an_annealing_is_cut_into_calls_does_not_matter():
    (_, whole), (_, cut) = (started_annealer(random_problem(1, 25)) for _ in range(2))
    whole.step(300, 10.0)
    for _ in range(100):
        cut.step(3, 10.0)
    assert (whole.current.plan == cut.current.plan).all()


@pytest.mark.parametrize("seed", range(12))
def test_recombining_all_routes_of_a_hot_annealing_gives_the_optimum(seed):
    problem = random_problem(seed)
    compiled, annealer = started_annealer(problem, 2**10)
    annealer.step(5000, 50.0, margin=math.inf)
    found = recombine(
        compiled.data, gather([annealer.pool] * 2), 1e6, Run(StoppingCriteria(iterations=1)), math.inf
    )
    assert (math.inf if found is None else found.cost) == pytest.approx(twins.optimum(problem))


@pytest.mark.parametrize("seed", range(8))
def test_pooled_routes_with_split_orders_form_groups_that_serve_their_customers_in_full(seed):
    problem = split_problem(seed, 8)
    problem = replace(problem, instance=replace(problem.instance, due=np.full(9, np.inf)))
    compiled, annealer = started_annealer(problem, 2**10)
    annealer.step(300, 5.0, margin=math.inf)
    columns = gather([annealer.pool])
    for index, cost in enumerate(columns.cost):
        group = columns.take(np.array([index])).entries
        served = np.bincount(group["stop"] + 1, group["share"])
        assert served[served > 0] == pytest.approx(1)
        assert sum(twins.route_cost(problem, route) for route in unpack(group)) == pytest.approx(cost)
    found = recombine(compiled.data, columns, 1e6, Run(StoppingCriteria(iterations=1)), math.inf)
    assert judge(problem, unpack(found.plan)).feasible
    assert found.cost <= annealer.best.cost + 1e-6


def test_regions_share_out_all_routes_and_vehicles():
    compiled, annealer = started_annealer(Problem(metavrp.instances.generate("random", 200, seed=0)))
    regions = divide(compiled.data, annealer.best.plan, 3, np.random.default_rng(0))
    assert sorted(route for routes, _ in regions for route in unpack(routes)) == sorted(
        unpack(annealer.best.plan)
    )
    assert sum(fleet for _, fleet in regions) == compiled.data.vehicles["count"]
    assert all(40 < len(routes) < 100 and len(unpack(routes)) <= fleet for routes, fleet in regions)


@pytest.mark.parametrize(
    "bad", [{"removals": 0}, {"blink_rate": 1}, {"end_temperature": 30}, {"recombine": 1}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(metavrp.InputError, match=next(iter(bad))):
        Search(**bad)


def test_an_improver_needs_only_a_problem_and_a_run_whose_iterations_it_leaves_alone():
    problem, run = Problem(metavrp.read("r101_20")), Run(StoppingCriteria(iterations=1))
    improver = Improver(compiled := CompiledProblem.of(problem), run, SearchData.of(compiled.data))
    first = improver.complete(pack([]))
    best = improver.improve(first.plan, 500)
    assert best.beats(first)
    assert best is improver.best
    assert run.iterations == 0
    assert judge(problem, unpack(best.plan)).objective == pytest.approx(best.cost)


def test_the_phase_for_penalties_follows_its_factor_and_ends_with_it():
    stages, factors = [], iter([100.0, 50.0, 0.0])
    assert not cool_penalties(
        stages.append, CoolingSchedule(4.0, 1.0, 1000, math.inf), factors.__next__, 0.5, 5
    )
    assert stages[0].hot == 400
    assert stages[1].hot == pytest.approx(stages[0].cold / 2)
    assert len(stages) == 2
