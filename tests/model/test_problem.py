import math

import pytest
from support.problems import square

from metavrp.model.errors import InputError
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"deviation": 30}, "0.2 means"),
        ({"deviation": 0.1, "gamma": -1}, "at least 0"),
        ({"deviation": 0.1, "gamma": math.nan}, "must be a number"),
        ({"deviation": True}, "must be a number"),
        ({"deviation": 0.1, "correlation": 2}, "at most 1"),
        ({"deviation": 0.1, "distribution": "log-normal"}, "Did you mean 'lognormal'"),
        ({"gamma": 1}, "no travel or service time deviates"),
        ({"deviation": 0.1, "demand_gamma": 1}, "no demand deviates"),
        ({"distribution": "normal"}, "something that varies"),
        ({"demand_deviation": 0.1, "correlation": 0.5}, "something that varies"),
        ({"distribution": "samples"}, "needs samples"),
    ],
)
def test_refuses_an_uncertainty_that_is_wrong_or_would_do_nothing(options, words):
    with pytest.raises(InputError, match=words):
        Problem(square(), Uncertainty(**options))


@pytest.mark.parametrize("options", [{"time": -1}, {"iterations": 1.5}, {"threads": 0}, {"seed": -1}])
def test_refuses_bad_stopping_criteria(options):
    with pytest.raises(InputError, match=next(iter(options))):
        StoppingCriteria(**options)


def test_refuses_arguments_in_the_wrong_order():
    with pytest.raises(InputError, match="uncertainty must be"):
        Problem.of(square(), Objective(), None)


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"deviation": 0.2}, (4, 5, 6)), ({"deviation": 2}, (0, 5, 15)), ({"absolute_deviation": 3}, (5, 5, 8))],
)
def test_relative_deviations_go_both_ways_and_absolute_ones_up(options, expected):
    assert Problem(square(), Uncertainty(**options)).time_range(0, 1) == pytest.approx(expected)


def test_an_arcs_own_range_wins():
    high = square().travel_time.copy()
    high[0, 1] = 20
    assert Problem(square(high=high), Uncertainty(deviation=0.2)).delay[0, :3].tolist() == [0, 15, 1]


def test_the_objective_reprices_the_fleet():
    (kind,) = Problem(square(), objective=Objective(fixed_cost=3)).fleet
    assert (kind.fixed_cost, kind.wait_cost, kind.capacity) == (3, 0, 10)
