import pickle
from functools import wraps

import numpy as np
import pytest
from deap import base, tools

import metavrp
from metavrp import Genetic, InputError


def solve(configure=None, objective=None, **changes):
    method = Genetic.preset("plain", population=10, insertion_share=0, configure=configure, **changes)
    return metavrp.solve(metavrp.read("r101_20"), None, objective, method=method, iterations=6, days=0)


def test_the_result_holds_deaps_records_and_pickles():
    result = pickle.loads(pickle.dumps(solve()))
    assert isinstance(result.logbook, tools.Logbook)
    assert tuple(result.logbook) == result.log
    assert result.logbook.select("generation") == list(range(7))
    costs = [individual.cost for individual in result.hall_of_fame]
    assert costs == sorted(set(costs))
    assert (len(costs), costs[0]) == (10, pytest.approx(result.objective))
    assert result.statistics.compile(result.hall_of_fame)["worst"] == costs[-1]


@pytest.mark.parametrize("objective", [metavrp.Objective(fewest_vehicles=True), None])
def test_the_users_statistics_and_hall_of_fame_are_used(objective):
    def configure(toolbox):
        assert isinstance(toolbox, base.Toolbox)
        toolbox.statistics.register("median", np.median)
        toolbox.hall_of_fame = tools.HallOfFame(2)

    result = solve(configure, objective)
    assert all(row["best"] <= row["median"] <= row["worst"] for row in result.logbook)
    assert result.logbook[-1]["best"] == pytest.approx(result.objective)
    assert len(result.hall_of_fame) == 2


def test_registering_an_operator_equals_naming_it():
    def configure(toolbox):
        toolbox.register("mate", tools.cxOrdered)
        toolbox.register("select", tools.selRoulette)

    registered = solve(configure)
    assert (
        registered.log == solve(crossover="deap:cxOrdered", selection="deap:selRoulette").log != solve().log
    )
    assert [count.name for count in registered.operators] == ["selRoulette", "cxOrdered", "swap"]


def test_decorated_steps_are_called_and_change_nothing():
    def counted(function):
        @wraps(function)
        def wrapper(*arguments, **keywords):
            calls.append(function.__name__)
            return function(*arguments, **keywords)

        return wrapper

    def configure(toolbox):
        for alias in ("population", "select", "mate", "improve", "survive"):
            toolbox.decorate(alias, counted)

    calls = []
    assert solve(configure).log == solve().log
    assert set(calls) == {"populate", "tournament", "ox", "educate", "fittest"}


def test_tours_from_the_users_steps_are_decoded():
    def configure(toolbox):
        toolbox.register("population", lambda size, start: [tour[::-1]] * size)
        toolbox.register("improve", lambda children, parents: [tour] * len(children))
        toolbox.register("survive", tools.selWorst)

    tour, evaluator = list(range(20)), metavrp.Evaluator(metavrp.read("r101_20"))
    log = solve(configure).log
    assert log[0]["best"] == pytest.approx(evaluator.fitness(tour[::-1])[0])
    assert evaluator.fitness(tour)[0] in (pytest.approx(log[1]["best"]), pytest.approx(log[1]["worst"]))


def test_a_file_can_configure(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("def count(toolbox):\n    toolbox.statistics.register('size', len)\n")
    assert solve(f"{file}:count").log[0]["size"] == 10


@pytest.mark.parametrize(
    ("configure", "message"),
    [
        (lambda box: 1 / 0, "configure '<lambda>' failed at test_toolbox.py"),
        (lambda box: box.unregister("mate"), "must leave a function as the toolbox's mate"),
        (lambda box: box.register("evaluate", len), "cannot replace the toolbox's evaluate"),
        (lambda box: setattr(box, "hall_of_fame", []), "as the toolbox's hall_of_fame"),
        (lambda box: box.statistics.register("bad", int), "statistics or hall of fame failed"),
        (lambda box: box.register("survive", lambda *_: []), "survive must return a list of individuals"),
        (lambda box: box.register("improve", lambda one, _: one[:1]), "one individual for each child"),
        (lambda box: box.register("population", lambda *_: [[0, 0]]), "population: gene 0 occurs 2 times"),
    ],
)
def test_a_faulty_change_is_named(configure, message):
    with pytest.raises(InputError, match=message):
        solve(configure)
