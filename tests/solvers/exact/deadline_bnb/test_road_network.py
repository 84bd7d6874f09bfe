import math

import numpy as np
import pytest

import metavrp
from metavrp import Instance, Objective, Uncertainty
from metavrp.core.packed import unpack
from metavrp.judge.plans import judge
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.deadline_bnb.road_network import is_road_network, road_plans
from metavrp.solvers.run import Run

INDEX, TRAFFIC = Objective("lateness-index"), Uncertainty(deviation=0.5)


def grid(side, stops, due, seed=0, **options):
    """Two-way streets, some of which take no time. The depot is in the middle, and all stops are inside."""
    rng, places = np.random.default_rng(seed), np.argwhere(np.ones((side, side)))
    places[[0, side * (side + 1) // 2]] = places[[side * (side + 1) // 2, 0]]
    times = np.triu(rng.integers(0, 6, (side**2, side**2)))
    times = np.where(np.abs(places[:, None] - places).sum(axis=2) == 1, times + times.T, math.inf)
    inside = np.flatnonzero((places % (side - 1)).all(axis=1))[1:]
    required = np.isin(np.arange(side**2), rng.choice(inside, stops, replace=False))
    if options.pop("ends_elsewhere", False):
        options["destination"] = side**2 - 1
    return Instance.from_arrays(
        travel_time=times,
        required=required,
        due=np.where(required, due, math.inf),
        demand=required * 1.0,
        **options,
    )


@pytest.mark.parametrize("method", ["search", "exact"])
def test_tight_deadlines_on_a_road_map_get_a_plan_at_once(method):
    instance = grid(20, 20, 100, vehicles=2)
    first, again = (
        metavrp.solve(instance, TRAFFIC, INDEX, method=method, iterations=5, days=0) for _ in "ab"
    )
    assert first.feasible
    assert first.plan.routes == again.plan.routes


@pytest.mark.parametrize(
    "options", [{"vehicles": 1}, {"vehicles": 9, "capacity": 5}, {"vehicles": 2, "ends_elsewhere": True}]
)
def test_the_plans_keep_all_rules(options):
    problem, run = Problem(grid(10, 8, 70, **options), TRAFFIC, INDEX), Run(StoppingCriteria(iterations=1))
    results = [judge(problem, unpack(plan)) for plan in road_plans(problem, run)]
    assert results
    assert all(result.feasible for result in results)
    assert judge(problem, unpack(run.best.plan)).objective == min(result.objective for result in results)


def test_a_stop_without_a_path_of_its_own_gives_no_plan():
    instance = grid(10, 8, 1000, vehicles=1)
    times, stop = instance.travel_time.copy(), np.flatnonzero(~instance.optional)[-1]
    walls = np.flatnonzero(np.isfinite(times[stop]) & (np.arange(100) != stop))[1:]
    times[stop, walls] = times[walls, stop] = math.inf
    dead_end = Instance.from_arrays(travel_time=times, required=instance.required, due=instance.due)
    problem = Problem(dead_end, TRAFFIC, INDEX)
    assert is_road_network(problem)
    assert road_plans(problem, Run(StoppingCriteria(iterations=1))) == []
