import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support import kernels, twins
from support.kernels import decoded
from support.problems import split_problem

import metavrp
from metavrp import Genetic, InputError, Instance, Objective, VehicleType
from metavrp.core.packed import pack, unpack
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.genetic.individual import adjacency

SPLIT = Objective(split=True)


def brim(problem, tour, stop, owed):
    """The largest share that the tour can still take, by trial."""

    def fits(share):
        longer = Route((*tour.stops, stop), (*tour.shares, share), tour.vehicle)
        return twins.worst_load(problem, longer) <= problem.fleet[tour.vehicle].capacity + 1e-10

    if fits(owed):
        return owed
    if problem.whole_units:
        demand = int(problem.instance.demand[stop])
        return max(filter(fits, (units / demand for units in range(demand))))
    low, high = 0.0, owed
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low


def chain(problem, stops, vehicle):
    """The tours that serve these stops, each but the last full; `None` if there are none."""
    kinds = [
        kind % len(problem.fleet)
        for kind in range(vehicle, vehicle + len(problem.fleet))
        for _ in range(problem.max_routes(problem.fleet[kind % len(problem.fleet)]))
    ]
    tours = [Route((), (), kinds.pop(0))]
    for stop in stops:
        owed = 1.0
        while owed > 1e-9:
            last, share = tours[-1], brim(problem, tours[-1], stop, owed)
            tours[-1], owed = Route((*last.stops, stop), (*last.shares, share), last.vehicle), owed - share
            if share < 1e-6 or (owed > 1e-9 and not kinds):
                return None
            if owed > 1e-9:
                tours.append(Route((), (), kinds.pop(0)))
    return tours


def best_chains(problem, genes):
    stops, types = [gene + 1 for gene in genes], range(len(problem.fleet))

    def arc(start, end, vehicle):
        tours = chain(problem, stops[start:end], vehicle) or []
        cost = sum(twins.route_cost(problem, tour) for tour in tours) if tours else math.inf
        return cost, [sum(tour.vehicle == kind for tour in tours) for kind in types]

    return twins.best_cuts(len(stops), arc, tuple(map(problem.max_routes, problem.fleet)))


def quantities(demand, fleet):
    instance = Instance.from_arrays([(0, 0)] + [(9, 0)] * len(demand), demand=[0, *demand], fleet=fleet)
    individual = decoded(Problem(instance, objective=SPLIT), range(len(demand)))
    return [
        (instance.demand[list(tour.stops)] * tour.shares).round(9).tolist()
        for tour in unpack(individual.plan)
    ]


@pytest.mark.parametrize("soft", [False, True])
def test_the_split_is_the_best_sequence_of_chains(soft):
    shared = incomplete = 0
    for seed in range(60):
        problem = split_problem(seed, 6, soft)
        if seed % 2:
            scarce = tuple(replace(kind, count=2 + seed % 5) for kind in problem.fleet)
            problem = replace(problem, instance=replace(problem.instance, fleet=scarce))
            problem = replace(problem, objective=Objective("penalty", split=True)) if soft else problem
        individual = decoded(problem, random.Random(seed).sample(range(6), 6))
        assert individual.fitness.values == pytest.approx(best_chains(problem, individual)), seed
        tours, plan = unpack(individual.plan), individual.plan
        assert individual.route_costs == pytest.approx([twins.route_cost(problem, tour) for tour in tours])
        served = np.bincount(plan["stop"].clip(0), plan["share"], 7)[1:]
        assert sorted(served) == pytest.approx([0] * individual.unserved + [1] * (6 - individual.unserved))
        for vehicle, kind in enumerate(problem.fleet):
            assert sum(tour.vehicle == vehicle for tour in tours) <= kind.available
        encoded = kernels.encoded(problem, individual)
        assert (sorted(encoded), sorted(unpack(encoded.plan))) == (list(range(6)), sorted(tours))
        shared += any(share < 1 for tour in tours for share in tour.shares)
        incomplete += individual.unserved > 0
    assert shared > 30
    assert 5 < incomplete < 40


def test_worked_examples():
    assert quantities([6, 6, 6], [VehicleType(capacity=10)]) == [[6, 4], [2, 6]]
    assert quantities([3, 25, 2], [VehicleType(capacity=10.5)]) == [[3, 7], [10], [8, 2]]
    assert quantities([25], [VehicleType(count=1, capacity=15), VehicleType(count=1, capacity=10)]) == [
        [15],
        [10],
    ]


def test_a_fleet_without_room_to_spare_is_packed_beyond_the_longest_chain():
    loads = quantities([2] * 301, [VehicleType(count=2, capacity=301)])
    assert list(map(sum, loads)) == [301, 301]


def test_adjacency_counts_every_visit_in_any_order():
    def of(*routes):
        return adjacency(pack([Route.whole(route) for route in routes]), 3).tolist()

    assert of([1, 2], [2, 3]) == of([3, 2], [1, 2])
    assert of([1, 2], [2, 3])[1] != of([1], [2, 3])[1]


def test_a_faulty_operator_is_named():
    instance = Instance.from_arrays([(0, 0), (1, 0), (2, 0)], demand=3, capacity=2)
    method = Genetic.preset("paper", mutation=lambda one: ([0, 7],), mutation_rate=1)
    with pytest.raises(InputError, match="7 is not a gene"):
        metavrp.solve(instance, objective=SPLIT, method=method, iterations=1)
