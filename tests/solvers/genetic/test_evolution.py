import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from deap import tools
from support import twins
from support.problems import random_problem

import metavrp
from metavrp import Genetic, InputError, Instance, Objective, Uncertainty
from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack, unpack
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.genetic import scheme
from metavrp.solvers.genetic.evaluation import PopulationEvaluator
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.genetic.survival import diverse_survivors
from metavrp.solvers.run import Run

BUDGET = Uncertainty(deviation=0.2, gamma=1.5, demand_deviation=0.2, demand_gamma=2)
PRICES = Objective(fixed_cost=10, wait_cost=0.1)
PLAIN = Genetic.preset("plain", population=20)
QUICK = Genetic(population=4, improvement_effort=1)
CLASSIC = Genetic.preset("classic", population=6)
STOCK = Genetic.preset(
    "plain",
    population=20,
    selection="deap:selTournament(tournsize=3)",
    crossover=tools.cxOrdered,
    mutation="deap:mutShuffleIndexes(indpb=0.05)",
)


@pytest.fixture(scope="module")
def town():
    return metavrp.instances.generate("random", 30, seed=1)


@pytest.fixture(scope="module")
def city():
    return metavrp.instances.generate("mixed", 170, seed=2)


def solve(instance, method, **options):
    return metavrp.solve(instance, BUDGET, PRICES, method=method, days=0, **options)


def test_tiny_problems_are_solved_to_optimality_and_no_plan_is_made_up():
    for seed in range(40):
        problem = random_problem(seed)
        result = metavrp.solve(problem.instance, problem.uncertainty, method="ga", iterations=5, days=0)
        assert (result.objective if result.feasible else math.inf) == pytest.approx(twins.optimum(problem)), (
            seed
        )


@pytest.mark.parametrize(("gamma", "optimum"), [(0, 428.1786), (1, 428.2281), (2, 448.0284), (3, 468.4173)])
def test_known_optima_of_the_bundled_example(gamma, optimum):
    budget, prices = Uncertainty(deviation=0.5, gamma=gamma), Objective(fixed_cost=2, wait_cost=0.1)
    result = metavrp.solve(metavrp.read("r101_20"), budget, prices, method="ga", iterations=10, days=0)
    assert result.objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize("crossover", ["ox", "pmx", "cx", "erx", "srex"])
def test_every_combination_of_operators_gives_a_robust_plan_at_the_cost_it_claims(town, crossover):
    for mutation, selection, improve in itertools.product(
        ["swap", "inversion"], ["roulette", "tournament"], [False, True]
    ):
        operators = {"selection": selection, "crossover": crossover, "mutation": mutation}
        method = Genetic(population=5, mutation_rate=0.5, improve=improve, improvement_effort=1, **operators)
        result = solve(town, method, iterations=3)
        assert metavrp.check(town, result.plan, BUDGET, PRICES, days=0).feasible
        assert result.log[-1]["best"] == pytest.approx(result.objective)
        assert {count.kind: count.name for count in result.operators if count.calls} == operators


@pytest.mark.parametrize("method", [PLAIN, STOCK])
def test_the_plain_algorithm_learns_from_random_tours_and_keeps_its_best(town, method):
    result = solve(town, replace(method, insertion_share=0), iterations=60)
    best = [row["best"] for row in result.log]
    assert [row["generation"] for row in result.log] == list(range(61))
    assert best == pytest.approx(sorted(best, reverse=True))
    assert result.objective == pytest.approx(best[-1])
    assert best[-1] < 0.85 * best[0]
    assert all(0 < count.improvements < count.calls for count in result.operators)


def test_an_operator_that_changes_nothing_gets_no_credit(town):
    method = Genetic.preset(
        "plain",
        population=10,
        crossover=lambda *pair: pair,
        crossover_rate=1,
        mutation_rate=0,
        insertion_share=0,
    )
    _, crossover, mutation = solve(town, method, iterations=7).operators
    assert (crossover.calls, crossover.improvements, mutation.calls) == (35, 0, 0)


def test_a_mutation_sees_the_routes_of_the_child_it_gets(town):
    def look(individual, instance):
        seen.append([gene for route in individual.routes for gene in route] == individual)
        return [tuple(individual[: instance.customers])]

    seen = []
    solve(town, Genetic.preset("plain", population=10, mutation=look, mutation_rate=1), iterations=2)
    assert seen == [True] * 20


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", [QUICK, CLASSIC, PLAIN, STOCK])
def test_runs_repeat_also_side_by_side_and_leave_the_global_generator_alone(town, method, threads):
    def run(seed):
        result = solve(town, method, iterations=6, seed=seed, threads=threads)
        return result.plan, result.log, result.operators

    state = random.getstate()
    with ThreadPoolExecutor(2) as pool:
        first, second, other = pool.map(run, [3, 3, 4])
    assert first == second == run(3) != other
    assert random.getstate() == state


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("crossover", ["srex", "ox"])
def test_a_large_instance_is_improved_where_children_are_new(city, crossover, threads):
    method = Genetic(population=4, improvement_effort=2, crossover=crossover)
    first, second = (solve(city, method, iterations=4, threads=threads) for _ in range(2))
    assert first.plan == second.plan
    assert first.objective == pytest.approx(first.log[-1]["best"])
    assert first.objective < first.log[0]["best"]


@pytest.mark.parametrize("method", [QUICK, CLASSIC, PLAIN, Genetic.preset("plain", insertion_share=0)])
@pytest.mark.parametrize("limit", [{"time": 0}, {"iterations": 0}, {"iterations": 3}])
def test_the_answer_is_no_worse_than_a_feasible_start(town, method, limit):
    good = solve(town, "search", iterations=5000)
    assert solve(town, method, start=good.plan, **limit).objective <= good.objective + 1e-9


@pytest.mark.parametrize(
    "method", [QUICK, Genetic(insertion_share=0), Genetic.preset("plain", insertion_share=0)]
)
def test_no_time_at_all_still_gives_a_plan(town, method):
    result = solve(town, method, time=0)
    assert (result.feasible, result.iterations) == (True, 0)


def test_patience_counts_generations(town):
    result = solve(town, QUICK, patience=4)
    assert result.iterations == result.history[-1].iterations + 4


def test_a_stalled_population_is_renewed(monkeypatch):
    sizes, populate = [], PopulationEvaluator.populate
    monkeypatch.setattr(
        PopulationEvaluator,
        "populate",
        lambda evaluation, *more: sizes.append(more[0]) or populate(evaluation, *more),
    )
    alone = Instance.from_arrays([(0, 0), (3, 4)])
    assert metavrp.solve(alone, method=Genetic(population=3, restart_after=2), iterations=5).objective == 10
    assert sizes == [3, 2, 2]


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", [QUICK, CLASSIC, PLAIN])
def test_an_interrupt_keeps_the_best_plan(town, method, threads):
    def interrupt(share, best):
        raise KeyboardInterrupt

    with pytest.raises(metavrp.Interrupted) as caught:
        solve(town, method, time=600, threads=threads, progress=interrupt)
    result = caught.value.result
    assert result.feasible
    assert result.objective == pytest.approx(result.history[-1].objective)


@pytest.mark.parametrize("method", [QUICK, CLASSIC, PLAIN])
def test_a_failed_search_names_the_unserved(method):
    instance = Instance.from_arrays([(stop, 0) for stop in range(6)], demand=4, capacity=10, vehicles=2)
    result = metavrp.solve(instance, method=method, iterations=3)
    assert (result.status, len(result.unserved), result.log[-1]["best"]) == ("unknown", 1, None)


@pytest.mark.parametrize("method", [QUICK, CLASSIC, PLAIN])
def test_the_users_rule_is_kept(town, method):
    objective = Objective(rule=lambda stops, vehicle: len(stops) <= 3)
    result = metavrp.solve(town, objective=objective, method=method, iterations=3)
    assert max(map(len, result.plan.routes)) == 3


@pytest.mark.parametrize("split", [False, True])
def test_the_papers_algorithm_lowers_the_penalty_of_a_fixed_fleet(town, split):
    instance = replace(town, fleet=(replace(town.fleet[0], count=5),))
    objective = Objective("penalty", late_cost=0.2, split=split)
    first, last = (
        metavrp.solve(instance, BUDGET, objective, method=Genetic.preset("paper"), iterations=count, days=0)
        for count in (0, 15)
    )
    assert last.feasible
    assert last.objective < 0.8 * first.objective
    assert [count.name for count in last.operators if count.improvements][1:] == [
        "least_penalty",
        "worst_route",
    ]


@pytest.mark.parametrize("improve", [False, True])
def test_on_solution_sees_every_evaluated_individual_in_a_fixed_order(town, improve):
    def watch():
        seen, run = [], Run(StoppingCriteria(iterations=3, threads=2))
        run.on_solution = seen.append
        method._run(CompiledProblem.of(problem), run, None)
        return [(candidate.cost, unpack(candidate.plan)) for candidate in seen]

    problem = Problem(town, BUDGET, PRICES)
    method = replace(QUICK, improve=improve, insertion_share=0.5, crossover_rate=1, mutation_rate=0)
    seen = watch()
    assert seen == watch()
    assert len(seen) == (2 + 2 * 2 + 3 * 8 if improve else 4 + 3 * 4)
    for cost, tours in seen:
        assert cost == pytest.approx(sum(twins.route_cost(problem, tour) for tour in tours))


def test_children_of_a_large_instance_keep_all_parts_of_their_orders(city):
    small = replace(city, fleet=(replace(city.fleet[0], capacity=city.demand.max() - 1, count=None),))
    method = Genetic(population=4, improvement_effort=2, diversity=False)
    result = metavrp.solve(small, objective=Objective(split=True), method=method, iterations=4, days=0)
    assert result.plan.split_orders()
    assert result.objective == pytest.approx(result.log[-1]["best"])
    assert [row["complete"] for row in result.log] == [4] * 5
    assert len({row["mean"] for row in result.log}) > 2  # children did replace their parents


def test_near_copies_survive_last():
    def individual(cost, *routes):
        made = Individual.of(range(20))
        made.assign(0, cost, pack([Route.whole(route) for route in routes]), None)
        return made

    stops = list(range(1, 21))
    best, mirrored = individual(1, stops), individual(2, stops[::-1])
    near, far = individual(3, stops[:9], stops[9:]), individual(4, stops[::2], stops[1::2])
    for size, costs in ((1, [1]), (2, [1, 4]), (3, [1, 3, 4]), (9, [1, 2, 3, 4])):
        assert [
            one.cost for one in diverse_survivors([far, near, mirrored, best], size, Run(StoppingCriteria()))
        ] == costs
    run, survivors = Run(StoppingCriteria(iterations=10)), []
    for done in (0, 10):  # `near` differs from `best` at 2 of 20 customers
        run.count(done)
        survivors.append(diverse_survivors([far, near, best], 2, run, converges=True)[1].cost)
    assert survivors == [4, 3]


@pytest.mark.parametrize(
    ("pace", "method", "limits", "size", "is_broad"),
    [
        (1e3, Genetic(), {"time": 100}, 12, False),
        (7.8e3, Genetic(), {"time": 100}, 20, True),
        (7.8e3, Genetic(population=30), {"time": 100}, 30, False),
        (1e6, Genetic(), {"time": 100}, 40, True),
        (1e6, Genetic(), {"time": 100, "iterations": 9}, 12, False),
    ],
)
def test_the_population_is_as_broad_as_time_allows(city, monkeypatch, pace, method, limits, size, is_broad):
    monkeypatch.setattr(scheme, "_pace", lambda *arguments: pace)
    compiled = CompiledProblem.of(Problem(city))
    chosen = scheme.choose_scheme(compiled, None, method, Run(StoppingCriteria(**limits)))
    assert (chosen.size, chosen.converges) == (size, is_broad)


def test_a_broad_population_gives_a_plan_at_the_cost_it_claims(city, monkeypatch):
    broad = scheme.Scheme(6, 2, 10, 500, True)
    monkeypatch.setattr("metavrp.solvers.genetic.evaluation.choose_scheme", lambda *arguments: broad)
    result = metavrp.solve(city, BUDGET, method="ga", iterations=8, days=0)
    assert result.objective == pytest.approx(result.log[-1]["best"])
    assert result.objective < result.log[0]["best"]


def test_crossover_pays_in_the_classic_algorithm(city):
    whole, control = (
        solve(city, Genetic.preset("classic", population=10, crossover_rate=rate), iterations=20)
        for rate in (0.95, 0)
    )
    assert whole.objective < 0.98 * control.objective


@pytest.mark.parametrize(
    ("kind", "operator", "message"),
    [
        (
            "crossover",
            "deap:cxTwoPoint",
            r"crossover 'deap:cxTwoPoint' returned an invalid child: gene \d+ occurs 2",
        ),
        ("crossover", lambda one, other: one, "crossover '<lambda>' must return two children"),
        ("crossover", lambda one, other: (one, sorted(other)[:-1]), "gene 29 occurs 0 times"),
        ("mutation", lambda one: ([gene + 1 for gene in one],), "30 is not a gene"),
        ("mutation", lambda one: ([float(gene) for gene in one],), r"\.0 is not a gene"),
        ("mutation", lambda one: one.reverse(), "mutation '<lambda>' must return a tuple of one child"),
        ("mutation", lambda one: one[99], "mutation '<lambda>' failed at test_evolution.py"),
        ("selection", lambda population, k: population[:3], "must return a list of 100 members"),
        ("selection", lambda population, k: list(range(k)), "must return a list of 100 members"),
        ("selection", "tournament(size=0)", r"selection 'tournament\(size=0\)': size must be at least 1"),
    ],
)
def test_a_faulty_operator_is_named(town, kind, operator, message):
    with pytest.raises(InputError, match=message):
        solve(town, Genetic.preset("plain", mutation_rate=1, **{kind: operator}), iterations=2)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"population": 1}, "population must be at least 2"),
        ({"mutation_rate": 2}, "mutation_rate must be at most 1"),
        ({"improve": "no"}, "improve must be true or false"),
        ({"local_search": "decent"}, "Did you mean 'descent'"),
        ({"configure": 3}, "configure must be a function"),
        ({"crossover": "pmy"}, "Did you mean 'pmx'"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        Genetic(**parameters)


@pytest.mark.parametrize("selection", [tools.selRoulette, "deap:selStochasticUniversalSampling"])
def test_deap_s_wheels_choose_many_parents(selection):
    parents = set()

    def note(one, other):
        parents.update((tuple(one), tuple(other)))
        return one, other

    method = metavrp.Genetic(
        selection=selection, crossover=note, improve=False, population=30, insertion_share=0
    )
    metavrp.solve(metavrp.read("r101_20"), method=method, iterations=1)
    assert len(parents) > 10
