"""Under the deadline objectives, an arc without observations is uncertain to every method."""

import numpy as np
import pytest
from support.deadlines import least_risk

import metavrp
from metavrp import Exact, Instance, Objective, Uncertainty
from metavrp.io.assembly import with_samples
from metavrp.model.problem import Problem
from metavrp.report.summary import summary

INDEX, CHANCE = Objective("lateness-index"), Objective("late-probability")


@pytest.mark.parametrize(
    "method", ["search", "exact", Exact(formulation="rbc")], ids=["search", "tree", "cuts"]
)
@pytest.mark.parametrize(
    ("objective", "distribution"),
    [(INDEX, "uniform"), (INDEX, "samples"), (CHANCE, "samples"), (CHANCE, "joint-samples")],
)
def test_the_route_that_only_looks_certain_loses(objective, distribution, method):
    # The route 1, 2 is observed and takes 30. The route 2, 1 is not, and takes 33 of the 35 allowed.
    times = [[0, 10, 11], [11, 0, 10], [10, 11, 0]]
    days = 10 * np.array([0.6, 0.8, 1.0, 1.2, 1.4] * 4)
    instance = Instance.from_arrays(travel_time=times, due=[35, np.inf, np.inf], vehicles=1)
    instance = with_samples(instance, dict.fromkeys([(0, 1), (1, 2), (2, 0)], days))
    uncertainty = Uncertainty(distribution=distribution)
    options = {"iterations": 50} if method == "search" else {}
    result = metavrp.solve(instance, uncertainty, objective, method=method, days=0, **options)
    unobserved = metavrp.check(instance, [[2, 1]], uncertainty, objective, days=0)
    assert unobserved.objective >= result.objective > 0
    assert result.objective == pytest.approx(least_risk(Problem(instance, uncertainty, objective)))
    assert result.plan.routes == ((1, 2),) or unobserved.objective == result.objective
    assert "in-sample figure of 20 observed days" in summary(result)
