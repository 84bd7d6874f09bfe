import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from support import twins
from support.problems import random_problem, soft_problem, split_problem

import metavrp
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack, unpack
from metavrp.core.split.decoder import Decoder
from metavrp.model.plan import Route
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.descent import make_descents
from metavrp.solvers.focus import adjacency, changed_stops
from metavrp.solvers.run import Candidate, Run


def descend(problem, seed):
    """The routes of a random tour's split, and of the local optimum below it, with the latter's cost."""
    compiled = CompiledProblem.of(problem)
    tour = np.random.default_rng(seed).permutation(compiled.data.customers).tolist()
    start = Candidate(*next(Decoder(compiled).decode([tour]))[:3])
    found = make_descents(compiled, Run(StoppingCriteria()), 1)[0].improve(start)
    return unpack(start.plan), unpack(found.plan), found.cost


def cost_of(problem, routes):
    return sum(twins.route_cost(problem, route) for route in routes)


def moves(one, other):
    """What relocate, swap and 2-opt* make of two routes' stops."""
    for at, to in itertools.product(range(len(one)), range(len(other) + 1)):
        yield one[:at] + one[at + 1 :], (*other[:to], one[at], *other[to:])
        yield one[:at] + other[to:], other[:to] + one[at:]
        if to < len(other):
            yield (*one[:at], other[to], *one[at + 1 :]), (*other[:to], one[at], *other[to + 1 :])


def reorderings(stops):
    for at, to in itertools.permutations(range(len(stops)), 2):
        moved, swapped = list(stops), list(stops)
        moved.insert(to, moved.pop(at))
        swapped[at], swapped[to] = stops[to], stops[at]
        yield from (moved, swapped)


@pytest.mark.parametrize("make", [random_problem, soft_problem])
def test_no_move_improves_the_plan_that_is_returned(make):
    gains = 0
    for seed in range(30):
        problem = make(seed, 7)
        before, after, cost = descend(problem, seed)
        assert cost == pytest.approx(cost_of(problem, after)), seed
        assert sorted(stop for route in after for stop in route.stops) == sorted(
            stop for route in before for stop in route.stops
        )
        gains += cost < cost_of(problem, before) - 1e-6
        used = Counter(route.vehicle for route in after)
        spare = {index: (kind.count or math.inf) - used[index] for index, kind in enumerate(problem.fleet)}
        assert min(spare.values()) >= 0
        free = [Route.whole((), vehicle) for vehicle, count in spare.items() if count]
        for one in after:
            for stops in reorderings(one.stops):
                assert cost_of(problem, [Route.whole(stops, one.vehicle)]) > cost_of(problem, [one]) - 1e-6
            for other in [route for route in after if route is not one] + free:
                least = cost_of(problem, [one, other]) - 1e-6
                for ours, theirs in moves(one.stops, other.stops):
                    if other.stops and (ours, theirs) == (other.stops, one.stops):
                        continue  # whole routes do not change vehicles
                    pair = Route.whole(ours, one.vehicle), Route.whole(theirs, other.vehicle)
                    assert cost_of(problem, pair) > least, seed
    assert gains > 20


def test_shares_move_with_their_visits_and_no_route_calls_twice():
    gains = 0
    for seed in range(30):
        problem = split_problem(seed)
        before, after, cost = descend(problem, seed)
        old, new = (
            sorted(visit for route in routes for visit in zip(route.stops, route.shares, strict=True))
            for routes in (before, after)
        )
        assert new == old
        assert all(len(set(route.stops)) == len(route.stops) for route in after)
        assert cost == pytest.approx(cost_of(problem, after))
        gains += cost < cost_of(problem, before) - 1e-6
    assert gains > 10


def test_a_rule_binds_the_moves():
    objective = metavrp.Objective(rule=lambda stops, vehicle: len(stops) <= 2)
    for seed in range(10):
        _, after, _ = descend(replace(random_problem(seed), objective=objective), seed)
        assert all(len(route.stops) <= 2 for route in after)


def test_the_focus_is_on_what_no_source_has_and_then_on_its_neighbours():
    def stops(*routes, least=0):
        own, *sources = (adjacency(pack(list(map(Route.whole, plan))), 6) for plan in (routes, one, other))
        return changed_stops(own, sources, least, neighbours, np.random.default_rng(0)).tolist()

    one, other = ([1, 2, 3], [4, 5, 6]), ([2, 1, 3], [4, 6, 5])
    neighbours = (np.arange(7)[:, None] - np.arange(3)).astype(np.uint32)
    assert stops([3, 2, 1], [4, 6, 5]) == []
    assert stops([1, 2, 3, 4, 5, 6]) == [3, 4]
    assert stops([1, 2, 3], [4, 5]) == [5, 6]
    assert stops([1, 2, 3], [4, 5], least=4) in ([5, 6, 5, 4], [5, 6, 6, 5])
