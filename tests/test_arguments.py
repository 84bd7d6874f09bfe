"""What a notebook hands to the public functions: NumPy's scalars, odd arrays, and the wrong object."""

import numpy as np
import pandas as pd
import pytest

import metavrp
from metavrp import Ants, Genetic, InputError, Instance, Objective, Uncertainty

STOPS = pd.DataFrame({"x": [0, 3, 6], "y": 0, "due": [50, 20, 20]})
POINTS = STOPS[["x", "y"]]
TIMES = np.array([[0, 3, 6], [3, 0, 3], [6, 3, 0]])
LINE = metavrp.read(STOPS)
RANGES = Uncertainty(deviation=0.2)


@pytest.mark.parametrize(
    "options",
    [
        lambda of: {"threads": of(np.int64(2))},
        lambda of: {"iterations": of(np.uint8(255)), "threads": 2},
        lambda of: {"objective": Objective(split=of(np.True_), fixed_cost=of(np.float32(0.1)))},
        lambda of: {"method": Ants(impatience=of(np.float32(0.5))), "iterations": 1},
    ],
)
def test_numpy_scalars_count_as_their_values(options):
    given, plain = (
        metavrp.solve(LINE, **{"iterations": 5} | options(of)) for of in (lambda same: same, np.generic.item)
    )
    assert (given.objective, given.iterations) == (plain.objective, plain.iterations)
    assert repr(given.settings) == repr(plain.settings)


def test_tuning_with_numpy_scalars_can_be_stored(tmp_path):
    one, two = np.arange(1, 3)
    tuning = metavrp.tune(LINE, method="search", trials=two, seeds=one, seed=one, iterations=two, workers=1)
    tuning.write(tmp_path / "best.toml")
    assert tuning.feasible


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (TIMES.astype("m8[s]"), "not durations"),
        (TIMES.astype("M8[s]"), "not dates"),
        (TIMES + 0j, "not complex"),
        (np.ma.masked_equal(TIMES, 6), "masked entries"),
    ],
)
def test_arrays_that_would_be_misread(times, cause):
    with pytest.raises(InputError, match=cause):
        metavrp.read(STOPS, arcs=times)
    with pytest.raises(InputError, match=cause):
        Instance.from_arrays(travel_time=times)
    with pytest.raises(InputError, match=cause):
        Instance.from_arrays(POINTS, service=times[0])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: Instance.from_arrays(POINTS, due=pd.to_timedelta(STOPS.due, "m")), "not durations"),
        (lambda _: Instance.from_arrays(POINTS, ids=3), "ids must be a list"),
        (lambda _: Instance.from_arrays(POINTS, fleet=3), "fleet must be a list"),
        (lambda _: Instance.from_arrays(POINTS, geographic="no"), "true or false"),
        (lambda _: Instance.from_arrays(POINTS, name=3), "name must be a text"),
        (lambda _: Uncertainty(absolute_deviation=np.timedelta64(5, "m")), "must be a number"),
        (lambda _: Objective(STOPS.x), "unknown objective"),
        (lambda _: Genetic.preset("paper", crosover="ox"), "Did you mean 'crossover'"),
        (lambda _: metavrp.solve(STOPS), "not DataFrame: metavrp.read makes one"),
        (lambda _: metavrp.solve(LINE, method=Genetic), r"write Genetic\(\)"),
        (lambda _: metavrp.write_instance(STOPS, "stops.csv"), "must be a metavrp.Instance"),
        (lambda _: metavrp.instances.best_known("R101"), "must be a metavrp.Instance"),
        (lambda _: metavrp.read_network(pd.DataFrame({"from": [0], "to": 1, "mean": 1}), nodes=3), "a file"),
        (lambda result: metavrp.read_plan(result.timetable(), "R101"), "must be a metavrp.Instance"),
        (lambda result: metavrp.check(LINE, result), "its attribute plan"),
        (lambda result: metavrp.check(LINE, result.timetable()), "read_plan makes one"),
        (lambda result: metavrp.plot_routes(result, "routes.png"), "one Axes"),
    ],
)
def test_the_wrong_object_is_named(call, cause):
    result = metavrp.check(LINE, [[1, 2]])
    with pytest.raises(InputError, match=cause):
        call(result)


@pytest.mark.parametrize("name", ["solve", "sweep", "compare", "tune", "busy_roads", "inverse"])
def test_progress_is_a_function(name):
    with pytest.raises(InputError, match="progress must be a function"):
        getattr(metavrp, name)(
            LINE, RANGES if name != "inverse" else Uncertainty(deviation=0.2, gamma=1), progress=True
        )
