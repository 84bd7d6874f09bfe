import math
from collections import Counter

import numpy as np
import pytest
from support import twins
from support.problems import random_problem

from metavrp import Ants, Instance
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack, unpack
from metavrp.jit import make_rng
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.aco.construction import Ant, build
from metavrp.solvers.aco.pheromone import Pheromone, lower_bound, update
from metavrp.solvers.aco.rules import visibility_matrix
from metavrp.solvers.aco.swarm import Swarm, rank
from metavrp.solvers.plugins import Operator
from metavrp.solvers.run import Candidate


class AntSystem:
    def __init__(self, problem, parameters):
        compiled, instance = CompiledProblem.of(problem), problem.instance
        self.rules = compiled.data, compiled.evaluator
        visibility = visibility_matrix(
            Operator("visibility", "distance", 0), instance, parameters.visibility_exponent
        )
        self.pheromone = Pheromone.of(compiled.data, visibility, parameters)
        self.ant = Ant.of(*self.rules, parameters, make_rng(0))
        self.swarm = Swarm.of(parameters.ants, compiled.data)

    def build(self):
        rows = len(self.swarm.scores)
        build(self.pheromone, self.ant, self.swarm, 1, rows)
        return [self.swarm.get(row) for row in range(1, rows)]

    @property
    def levels(self):
        pheromone = self.pheromone
        return np.maximum(pheromone.levels * pheromone.scale, pheromone.floor) ** (1 / pheromone.exponent)


def open_problem(customers):
    points = np.random.default_rng(0).uniform(0, 100, (customers + 1, 2))
    return Problem.of(Instance.from_arrays(points), None, None)


@pytest.mark.parametrize("candidates", [0, 2])
def test_routes_are_allowed_and_end_only_when_nobody_can_follow(candidates):
    short = 0
    for seed in range(120):
        problem = random_problem(seed, 7)
        for ant in AntSystem(problem, Ants.preset("paper", ants=2, candidates=candidates)).build():
            left, free, cost = set(range(1, 8)), [kind.available for kind in problem.fleet], 0.0
            for route in unpack(ant.plan):
                cost += twins.route_cost(problem, route)
                free[route.vehicle] -= 1
                for stop in route.stops:
                    left.remove(stop)
                for stop in left:
                    assert (
                        twins.route_cost(problem, Route.whole([*route.stops, stop], route.vehicle))
                        == math.inf
                    )
            assert cost < math.inf
            assert (ant.unserved, ant.cost) == (len(left), pytest.approx(cost))
            assert min(free) >= 0
            for vehicle in np.flatnonzero(free):
                assert all(
                    twins.route_cost(problem, Route.whole([stop], vehicle)) == math.inf for stop in left
                )
            short += bool(left)
    assert short > 5


def probabilities(problem, parameters, levels, stops):
    """The probability of each next step after `stops`, from the formula."""
    instance, here = problem.instance, stops[-1] if stops else 0
    left = set(range(1, instance.customers + 1)) - set(stops)
    options = [stop for stop in left if twins.route_cost(problem, Route.whole([*stops, stop])) < math.inf]
    path = Route.whole(stops).path(instance)
    arrival = twins.arrivals(problem, Route.whole(stops), instance.travel_time[path[:-1], path[1:]])
    now = max(arrival[-2], instance.ready[here]) + instance.service[here] if stops else 0.0
    waits = instance.ready - now - instance.travel_time[here] / problem.fleet[0].speed
    by_pheromone = {
        stop: levels[here, stop] ** parameters.pheromone_exponent
        / instance.distance[here, stop] ** parameters.visibility_exponent
        / (1 + parameters.impatience * max(waits[stop], 0) / instance.ready.max()) ** 2
        for stop in options
    }
    by_window = {stop: (instance.due[stop] - now) ** -2 for stop in options}
    return {
        stop: (1 - parameters.urgency) * by_pheromone[stop] / sum(by_pheromone.values())
        + parameters.urgency * by_window[stop] / sum(by_window.values())
        for stop in options
    }


def test_steps_are_drawn_with_the_probabilities_of_the_formula():
    parameters = Ants.preset("paper", ants=1000, pheromone_exponent=2, visibility_exponent=1.5, impatience=3)
    compared = 0
    for seed in range(25):
        problem = random_problem(seed)
        if len(problem.fleet) > 1 or np.isinf(problem.instance.due).any():
            continue
        system = AntSystem(problem, parameters)
        system.pheromone.levels[:] = np.random.default_rng(seed).uniform(0.1, 1, (7, 7))
        plans = [system.build() for _ in range(3)]
        prefixes = [tuple(ant.plan["stop"][:2].clip(0)) for ants in plans for ant in ants]
        commonest = Counter(prefix[0] for prefix in prefixes).most_common(1)[0][0]
        for stops in ((), (commonest,)):
            drawn = Counter(prefix[len(stops)] for prefix in prefixes if prefix[: len(stops)] == stops)
            for stop, probability in probabilities(problem, parameters, system.levels, list(stops)).items():
                assert drawn[stop] / drawn.total() == pytest.approx(
                    probability, abs=2 / drawn.total() ** 0.5
                ), seed
                compared += 1
    assert compared > 60


@pytest.mark.parametrize(("persistence", "exponent"), [(0.9, 1), (0.2, 1), (0.0, 1), (0.5, 3), (0.7, 0.5)])
def test_the_lazy_update_equals_one_of_every_arc(persistence, exponent):
    system = AntSystem(open_problem(8), Ants(ants=3, persistence=persistence, pheromone_exponent=exponent))
    expected, least, best = np.ones((9, 9)), lower_bound(8, 8, Ants().repeat_chance), None
    rng = np.random.default_rng(0)
    for _ in range(300):
        ants = sorted(system.build(), key=lambda ant: round(ant.cost, 6))
        assert rank(system.swarm) == ants[0].beats(best)
        best = ants[0] if ants[0].beats(best) else best
        assert system.swarm.costs == pytest.approx([ant.cost for ant in (best, *ants)])
        weights = rng.uniform(0, 1, 4) * (rng.random(4) < 0.5)
        assert update(system.pheromone, system.swarm, weights)
        expected = np.maximum(expected * persistence, least)
        for weight, ant in zip(weights, (best, *ants), strict=True):
            path = np.r_[0, ant.plan["stop"].clip(0)]
            expected[path[:-1], path[1:]] += (1 - persistence) * weight * best.cost / ant.cost
        expected = np.minimum(expected, 1.0)
        np.testing.assert_allclose(system.levels, expected)


@pytest.mark.parametrize("early_return", [False, True])
def test_ants_follow_converged_pheromone_along_arcs_outside_their_candidate_lists(early_return):
    parameters = Ants(
        ants=20,
        visibility_exponent=1,
        candidates=3,
        persistence=0,
        repeat_chance=0.9999,
        early_return=early_return,
    )
    system = AntSystem(open_problem(30), parameters)
    order = 1 + np.random.default_rng(0).permutation(30)
    routes = [Route.whole(part.tolist()) for part in np.split(order, 3 if early_return else 1)]
    system.swarm.put(0, Candidate(0, 1.0, pack(routes)))
    update(system.pheromone, system.swarm, np.ones(1))
    assert all(set(unpack(ant.plan)) == set(routes) for ant in system.build())
