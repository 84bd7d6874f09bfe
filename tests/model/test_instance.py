from dataclasses import replace

import numpy as np
import pytest
from support.problems import square

from metavrp.model.errors import InputError, StopError
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance

ONES = np.ones((5, 5))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"demand": [0, 1]}, "2 entries for 5 stops"),
        ({"demand": [1, 1, 1, 1, 1]}, "is the depot"),
        ({"demand": "much"}, "array of numbers"),
        ({"service": [0, 0, np.nan, 0, 0]}, "stop 2: service nan is not a number"),
        ({"ready": np.inf}, "too large"),
        ({"due": 5}, "stop 2: due 5 is before the ready time"),
        ({"ids": [0, 1, "1", 3, 4]}, "used twice"),
        ({"distance": np.ones((5, 4))}, "square matrix"),
        ({"distance": -ONES}, "from 0 to 1: distance is negative"),
        ({"distance": ONES, "travel_time": ONES * np.inf}, "only one of"),
        ({"low": 99 * ONES}, "low is above"),
        ({"high": ONES}, "high is below"),
        ({"rounding": "dimac"}, "Did you mean 'dimacs'"),
        ({"fleet": [VehicleType()]}, "not both"),
        ({"fleet": [], "capacity": None}, "at least one VehicleType"),
        ({"vehicles": 0}, "at least 1"),
        ({"capacity": 0}, "above 0"),
    ],
)
def test_refuses_bad_values(changes, words):
    with pytest.raises(InputError, match=words):
        square(**changes)


@pytest.mark.parametrize(
    ("points", "words"),
    [(None, "needs coordinates"), ([(0, 0)], "one customer"), ([(0, 0), (1, np.nan)], "out of range")],
)
def test_refuses_bad_coordinates(points, words):
    with pytest.raises(InputError, match=words):
        Instance.from_arrays(points)


def test_an_error_points_at_its_stop_and_field():
    with pytest.raises(StopError) as caught:
        replace(square(), demand=np.array([0, 1, 1, -1.0, 1]))
    assert (caught.value.stop, caught.value.field) == (3, "demand")


def test_arrays_are_read_only_copies():
    demand = np.array([0.0, 1, 1, 1, 1])
    instance = square(demand=demand)
    demand[1] = 9
    assert instance.demand[1] == 1
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[1] = 9


@pytest.mark.parametrize(("rounding", "length"), [("exact", 8**0.5), ("round", 3), ("dimacs", 2.8)])
def test_rounding(rounding, length):
    assert Instance.from_arrays([(0, 0), (2, 2)], rounding=rounding).distance[0, 1] == pytest.approx(length)


def test_a_degree_of_latitude_is_111_km():
    instance = Instance.from_arrays([(5, 50), (5, 51)], geographic=True)
    assert instance.distance[0, 1] == pytest.approx(111.195, abs=0.001)
