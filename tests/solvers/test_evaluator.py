import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numba
import numpy as np
import pytest
from support import twins
from support.problems import random_problem, soft_problem, split_problem, square

import metavrp
from metavrp import Evaluator, InputError, Instance, Objective, Uncertainty
from metavrp.model.plan import Route


def parts(problem):
    return problem.instance, problem.uncertainty, problem.objective


def under(objective):
    def make(seed):
        problem = soft_problem(seed)
        fleet = tuple(replace(kind, count=3, wait_cost=0.0) for kind in problem.fleet)
        budgets = {"gamma": 0, "demand_gamma": 0} if objective.is_risk else {}
        due = problem.instance.due + 80 * objective.is_risk
        instance = replace(problem.instance, fleet=fleet, due=due)
        return type(problem)(instance, replace(problem.uncertainty, **budgets), objective)

    return make


PROBLEMS = {
    "hard": random_problem,
    "soft": soft_problem,
    "split": split_problem,
    "penalty": under(Objective("penalty", late_cost=0.2)),
    "mix": under(Objective("penalty", penalty_weight=0.8)),
    "index": under(Objective("lateness-index")),
}


@pytest.mark.parametrize("kind", PROBLEMS)
def test_check_accepts_a_decoded_plan_at_its_fitness_and_improving_it_does_no_harm(kind):
    complete = improved = 0
    for seed in range(20):
        problem, tour = PROBLEMS[kind](seed), random.Random(seed).sample(range(6), 6)
        evaluator = Evaluator(*parts(problem))
        (fitness,), plan = evaluator.fitness(tour), evaluator.decode(tour)
        result = metavrp.check(problem.instance, plan, *parts(problem)[1:], days=0)
        if not result.feasible:
            assert 1e6 < fitness < math.inf
            continue
        better = metavrp.check(problem.instance, evaluator.improve(plan, 50), *parts(problem)[1:], days=0)
        assert fitness == pytest.approx(result.objective), seed
        assert better.feasible
        assert better.objective <= result.objective + 1e-9
        complete, improved = (
            complete + 1,
            improved + (better.plan != plan and better.transport != result.transport),
        )
    assert complete >= 8
    assert improved >= 4


def test_improving_repeats_with_its_seed_and_completes_a_plan():
    evaluator = Evaluator(instance := metavrp.read("r101_20"))
    first, other, again = (evaluator.improve([[1, 3]], iterations=3, seed=seed) for seed in (1, 2, 1))
    assert first == again != other
    assert metavrp.check(instance, first).feasible


def test_the_fitness_grows_with_the_customers_left_out():
    instance = Instance.from_arrays([(0, 0), (1, 0), (2, 0), (3, 0)], due=[99, 1, 2, 3], vehicles=1)
    all_served, two, one = Evaluator(instance).fitnesses([[0, 1, 2], [0, 2, 1], [2, 1, 0]])
    assert 6 == all_served < 1e6 < two < one < math.inf


def test_a_missing_arc_counts_also_where_distance_is_free():
    distance, fleet = [[0, 1, math.inf], [1, 0, 4], [2, math.inf, 0]], [metavrp.VehicleType(distance_cost=0)]
    assert Evaluator(Instance.from_arrays(distance=distance, fleet=fleet)).fitness([1, 0])[0] > 1e6


def test_lists_tuples_arrays_threads_and_copies_agree():
    evaluator = Evaluator(metavrp.read("r101_20"), Uncertainty(deviation=0.2, gamma=1))
    population = np.array([np.random.default_rng(seed).permutation(20) for seed in range(300)])
    expected = [evaluator.fitness(tour)[0] for tour in population.tolist()]
    assert evaluator.fitnesses(population).tolist() == expected
    assert evaluator.fitnesses(map(tuple, population)).tolist() == expected
    assert evaluator.decode(population[0]) == evaluator.decode(population[0].tolist())
    with ThreadPoolExecutor(4) as threads:
        assert [cost for (cost,) in threads.map(evaluator.fitness, population)] == expected
    assert pickle.loads(pickle.dumps(evaluator.fitness))(population[0]) == (expected[0],)


@pytest.mark.parametrize("call", ["fitness", "decode"])
@pytest.mark.parametrize(
    ("tour", "message"),
    [
        ([1, 2, 3, 4], "4 is not a gene"),
        ([0, 1, 1, 3], "gene 1 occurs 2 times"),
        ([0, 1, 2], "gene 3 occurs 0 times"),
        (np.arange(4.0), "0.0.? is not a gene"),
        (None, "None is not a permutation"),
    ],
)
def test_what_is_no_permutation_is_named(call, tour, message):
    with pytest.raises(InputError, match=f"{message}. A giant tour holds each gene from 0 to 3 once"):
        getattr(Evaluator(square()), call)(tour)


def test_a_route_has_the_figures_of_the_worst_case():
    evaluator = Evaluator(square(ids=["depot", "a", "b", "c", "d"]), Uncertainty(deviation=0.4, gamma=1))
    route = evaluator.route(["a", "b"])
    assert (route.feasible, route.cost, route.distance, route.lateness) == (True, 16, 16, 0)
    assert route.worst_arrivals == pytest.approx((7, 14.4, 28))
    late = evaluator.route(["b", "a"])
    assert (late.feasible, late.lateness) == (False, pytest.approx(19.4))
    assert [each.rule for each in evaluator.route(["b", "b"]).violations] == ["repeated"]
    assert evaluator.route([]).cost == 0


def test_the_late_probability_meets_its_closed_form():
    evaluator = Evaluator(Instance.from_arrays([(0, 0), (10, 0)], due=13), Uncertainty(deviation=0.5))
    assert evaluator.late_probability([1], days=200_000, seed=1) == pytest.approx(0.2, abs=0.004)


def test_an_error_in_a_rule_is_raised():
    evaluator = Evaluator(square(), objective=Objective(rule=lambda stops, vehicle: 1 / 0))
    with pytest.raises(InputError, match="ZeroDivisionError"):
        evaluator.fitness([0, 1, 2, 3])


@numba.njit(parallel=True)
def costs_of(data, tours, sizes, vehicles):
    costs = np.empty(len(tours))
    for row in numba.prange(len(tours)):
        costs[row] = metavrp.kernels.route_cost(data, tours[row, : sizes[row]], vehicles[row])
    return costs


def test_the_kernel_agrees_with_the_twin_from_a_users_parallel_function():
    allowed = 0
    for seed in range(20):
        problem, rng = random_problem(seed), np.random.default_rng(seed)
        tours, sizes = 1 + rng.random((60, 6)).argsort(axis=1), rng.integers(1, 7, 60)
        vehicles = rng.integers(len(problem.fleet), size=60)
        routes = [
            Route.whole(tour[:size], kind) for tour, size, kind in zip(tours, sizes, vehicles, strict=True)
        ]
        costs = costs_of(Evaluator(*parts(problem)).data, tours, sizes, vehicles)
        assert costs == pytest.approx([twins.route_cost(problem, route) for route in routes])
        allowed += np.isfinite(costs).sum()
    assert 200 < allowed < 1000


def test_the_kernel_forbids_missing_arcs_and_repeats_and_refuses_other_numbers():
    data = Evaluator(Instance.from_arrays(distance=[[0, 1, 2], [1, 0, 4], [2, math.inf, 0]])).data
    route_cost = metavrp.kernels.route_cost
    assert [route_cost(data, np.array(stops), 0) for stops in ([1, 2], [2, 1], [1, 1])] == [
        7,
        *[math.inf] * 2,
    ]
    for stops, vehicle in ([0], 0), ([3], 0), ([1], 1):
        with pytest.raises(ValueError, match="route_cost"):
            route_cost(data, np.array(stops), vehicle)


def test_the_kernel_prices_lateness_as_the_objective_does():
    for kind in ("soft", "penalty", "mix"):
        evaluator = Evaluator(*parts(PROBLEMS[kind](1)))
        route = evaluator.route([3, 1])
        assert route.lateness > 0
        assert metavrp.kernels.route_cost(evaluator.data, np.array([3, 1]), 0) == pytest.approx(route.cost)
    with pytest.raises(InputError, match="kernels does not support the objective lateness-index"):
        _ = Evaluator(*parts(PROBLEMS["index"](1))).data
