import math

import numpy as np
import pytest
from support import twins
from support.problems import random_problem

import metavrp
from metavrp.evaluate.judge import judge
from metavrp.evaluate.packed import pack, unpack
from metavrp.evaluate.rng import make_rng
from metavrp.evaluate.setup import Setup
from metavrp.model.effort import Effort
from metavrp.model.problem import Problem
from metavrp.solvers.run import Run
from metavrp.solvers.search.guide import make_guide
from metavrp.solvers.search.parameters import Search
from metavrp.solvers.search.partition import recombine
from metavrp.solvers.search.pool import gather
from metavrp.solvers.search.regions import divide
from metavrp.solvers.search.walker import Walker


def started_walker(problem, slots=1):
    setup = Setup.of(problem)
    walker = Walker(setup, make_guide(setup.network, setup.evaluator, Search()), make_rng(0), slots)
    walker.begin(pack([]))
    return setup, walker


@pytest.mark.parametrize("seed", range(30))
def test_a_hot_walk_keeps_its_books_right(seed):
    problem = random_problem(seed, 25)
    _, walker = started_walker(problem)
    for _ in range(10):
        walker.step(50, 30.0)
        current = walker.current
        verdict = judge(problem, unpack(current.plan))
        assert [violation.rule for violation in verdict.violations] == ["unserved"] * current.unserved
        assert verdict.objective == pytest.approx(current.cost)


def test_how_a_walk_is_cut_into_calls_does_not_matter():
    (_, whole), (_, cut) = (started_walker(random_problem(1, 25)) for _ in range(2))
    whole.step(300, 10.0)
    for _ in range(100):
        cut.step(3, 10.0)
    assert (whole.current.plan == cut.current.plan).all()


@pytest.mark.parametrize("seed", range(12))
def test_recombining_all_routes_of_a_hot_walk_gives_the_optimum(seed):
    problem = random_problem(seed)
    setup, walker = started_walker(problem, 2**10)
    walker.step(5000, 50.0, margin=math.inf)
    found = recombine(setup.network, gather([walker.pool] * 2), 1e6, Run(Effort(iterations=1)), math.inf)
    assert (math.inf if found is None else found.cost) == pytest.approx(twins.optimum(problem))


def test_regions_share_out_all_routes_and_vehicles():
    setup, walker = started_walker(Problem(metavrp.instances.generate("random", 200, seed=0)))
    regions = divide(setup.network, walker.best.plan, 3, np.random.default_rng(0))
    assert sorted(tour for routes, _ in regions for tour in unpack(routes)) == sorted(
        unpack(walker.best.plan)
    )
    assert sum(fleet for _, fleet in regions) == setup.network.vehicles["count"]
    assert all(40 < len(routes) < 100 and len(unpack(routes)) <= fleet for routes, fleet in regions)


@pytest.mark.parametrize(
    "bad", [{"removals": 0}, {"blink_rate": 1}, {"end_temperature": 30}, {"recombine": 1}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(metavrp.InputError, match=next(iter(bad))):
        Search(**bad)
