import random
from dataclasses import replace

import numpy as np
import pytest
from support import kernels, twins
from support.problems import random_problem, soft_problem

from metavrp import Instance, Objective, VehicleType
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import unpack
from metavrp.core.split import labels as table
from metavrp.model.plan import Route
from metavrp.model.problem import Problem


def best_split(problem, genes):
    """Try every way to cut the tour, with every vehicle. Return the unserved and the cost."""
    stops = [gene + 1 for gene in genes]

    def route(start, end, vehicle):
        cost = twins.route_cost(problem, Route.whole(stops[start:end], vehicle))
        return cost, [kind == vehicle for kind in range(len(problem.fleet))]

    return twins.best_cuts(len(stops), route, tuple(kind.available for kind in problem.fleet))


def decoded(problem, seed, count=3):
    genes, rng = problem.instance.customers, random.Random(seed)
    return [kernels.decoded(problem, rng.sample(range(genes), genes)) for _ in range(count)]


def assert_sound(problem, individual):
    tours, served = unpack(individual.plan), [gene for route in individual.routes for gene in route]
    assert individual.route_costs == pytest.approx([twins.route_cost(problem, tour) for tour in tours])
    assert individual.cost == pytest.approx(sum(individual.route_costs))
    assert individual.fitness.values == (len(individual) - len(served), individual.cost)
    assert served == [gene for gene in individual if gene in served]
    for vehicle, kind in enumerate(problem.fleet):
        assert sum(tour.vehicle == vehicle for tour in tours) <= kind.available


def test_the_split_is_the_best_of_all_ways_to_cut_a_tour():
    incomplete = 0
    for seed in range(120):
        problem = random_problem(seed, customers=8)
        if seed % 4 == 0:
            problem = Problem(problem.instance)
        if seed % 3 == 0:
            scarce = tuple(replace(kind, count=2) for kind in problem.fleet)
            problem = replace(problem, instance=replace(problem.instance, fleet=scarce))
        for individual in decoded(problem, seed):
            assert_sound(problem, individual)
            assert individual.fitness.values == pytest.approx(best_split(problem, individual)), seed
            incomplete += individual.unserved > 0
    assert 30 < incomplete < 300


@pytest.mark.parametrize("kind", ["cost", "penalty"])
def test_so_it_is_with_soft_windows_and_each_route_knows_its_penalty(kind):
    late = incomplete = 0
    for seed in range(40):
        problem = soft_problem(seed, customers=8)
        scarce = tuple(replace(vehicle, count=1 + seed % 3) for vehicle in problem.fleet)
        instance = replace(problem.instance, fleet=scarce)
        problem = Problem(instance, problem.uncertainty, Objective(kind, late_cost=2))
        unpunished = replace(problem, objective=Objective(late_cost=0))
        for individual in decoded(problem, seed):
            assert_sound(problem, individual)
            assert individual.fitness.values == pytest.approx(best_split(problem, individual), rel=1e-12), (
                seed
            )
            transport = [twins.route_cost(unpunished, tour) for tour in unpack(individual.plan)]
            assert individual.route_costs - individual.route_penalties == pytest.approx(transport)
            late, incomplete = late + individual.route_penalties.any(), incomplete + bool(individual.unserved)
    assert late > 60
    assert 10 < incomplete < 100


@pytest.mark.parametrize(
    ("limit", "value", "states"), [(None, 0, 18), ("MAX_MIXED_STATES", 4, 6), ("MAX_CELLS", 20, 1)]
)
def test_three_scarce_vehicle_types_are_kept_to_also_in_smaller_tables(monkeypatch, limit, value, states):
    if limit:
        monkeypatch.setattr(table, limit, value)
    fleet = [
        VehicleType(count=count, capacity=size, fixed_cost=size) for count, size in ((2, 9), (1, 20), (2, 14))
    ]
    for seed in range(10):
        problem = random_problem(seed, customers=9)
        problem = replace(problem, instance=replace(problem.instance, fleet=tuple(fleet)))
        assert table.fleet_table(problem, CompiledProblem.of(problem).data).cells.shape[1] == states
        for individual in decoded(problem, seed):
            assert_sound(problem, individual)
            assert limit or individual.fitness.values == pytest.approx(best_split(problem, individual))


def test_a_route_that_cannot_return_in_time_may_do_so_after_another_visit():
    problem = Problem(Instance.from_arrays(distance=[[0, 1, 50], [50, 0, 1], [1, 50, 0]], due=[10, 10, 10]))
    forward, backward = kernels.decoded(problem, [0, 1]), kernels.decoded(problem, [1, 0])
    assert (forward.routes, forward.cost) == ([[0, 1]], 3)
    assert (backward.routes, backward.unserved) == ([], 2)


def test_a_plan_is_encoded_with_its_routes_and_their_costs():
    for seed in range(40):
        problem = random_problem(seed, customers=8)
        if seed % 2:
            problem = replace(problem, instance=replace(problem.instance, coordinates=None))
        (individual,) = decoded(problem, seed, count=1)
        encoded = kernels.encoded(problem, individual)
        assert_sound(problem, encoded)
        assert sorted(encoded) == list(range(8))
        assert sorted(encoded.routes) == sorted(individual.routes)
        assert np.isclose(encoded.cost, individual.cost)
