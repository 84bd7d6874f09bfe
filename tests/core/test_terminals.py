"""Routes start and end where their vehicle says, in every part that is built on the core."""

import math
from dataclasses import replace
from itertools import permutations

import pytest
from support import twins
from support.problems import random_problem

from metavrp import Ants, Search
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import unpack
from metavrp.core.split.decoder import Decoder
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.run import Run


def with_second_depot(seed):
    """Four customers. The last stop is a depot: one type starts there, and the other ends there."""
    problem = random_problem(seed, customers=5)
    base, kind = problem.instance, replace(problem.fleet[0], count=None, longest_route=math.inf)
    columns = {name: getattr(base, name).copy() for name in ("demand", "ready", "due", "service")}
    for column in columns.values():
        column[-1] = column[0]

    fleet = replace(kind, start=5, end=0), replace(kind, start=0, end=5)
    fields = {name: getattr(base, name) for name in ("name", "distance", "travel_time")}
    return Problem(
        Instance(ids=tuple(range(6)), depots=2, fleet=fleet, **fields, **columns), problem.uncertainty
    )


def best_split(problem, tour):
    def arc(start, end, vehicle):
        return twins.route_cost(problem, Route.whole([gene + 1 for gene in tour[start:end]], vehicle))

    costs = [0.0]
    for end in range(1, len(tour) + 1):
        costs.append(min(costs[start] + arc(start, end, kind) for start in range(end) for kind in (0, 1)))
    return costs[-1]


@pytest.mark.parametrize("seed", range(8))
def test_the_split_and_the_heuristics_reach_the_optimum(seed):
    compiled = CompiledProblem.of(problem := with_second_depot(seed))
    tours = [list(tour) for tour in permutations(range(4))]
    expected = [best_split(problem, tour) for tour in tours]
    found = [math.inf if each.unserved else each.cost for each in Decoder(compiled).decode(tours)]
    assert found == pytest.approx(expected)
    assert min(expected) < math.inf
    for method, iterations in (Search(), 500), (Ants(), 3):
        method._run(compiled, run := Run(StoppingCriteria(iterations=iterations)), None)
        costs = [twins.route_cost(problem, route) for route in unpack(run.best.plan)]
        assert sum(costs) == pytest.approx(run.best.cost) == pytest.approx(min(expected))
