import pytest

import metavrp
from metavrp import Instance, Objective, Uncertainty
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.report.summary import summary
from metavrp.report.text import amount, interval_text, percent

LINE = Instance.from_arrays([[0, 0], [10, 0], [20, 0]], ready=[0, 0, 25], due=[99, 10, 99], rounding="round")


def test_the_cost_is_split_into_its_parts():
    text = summary(metavrp.check(LINE, [[1, 2]], objective=Objective(fixed_cost=7, wait_cost=2)))
    assert "57.00 = travel 40.00 + vehicles 7.00 + waiting 10.00" in text
    assert "rounding round" in text


def test_the_gap_is_shown_for_the_nominal_problem():
    assert "gap +25.00%" in summary(metavrp.check(LINE, [[1, 2]]), best_known=32)


@pytest.mark.parametrize(
    ("routes", "uncertainty", "objective"),
    [
        ([[1]], None, None),
        ([[1, 2]], Uncertainty(absolute_demand_deviation=1, demand_gamma=1), None),
        ([[1, 2]], None, Objective(fixed_cost=1)),
    ],
)
def test_no_gap_is_shown_for_a_broken_plan_or_another_problem(routes, uncertainty, objective):
    assert "gap" not in summary(metavrp.check(LINE, routes, uncertainty, objective), best_known=32)


def test_the_riskiest_stop_is_named():
    text = summary(metavrp.check(LINE, [[1, 2]], Uncertainty(absolute_deviation=1)))
    assert "stop 1 of route 1: late on 100.0% of days" in text


def test_a_failed_search_is_not_called_infeasible():
    text = summary(Result(problem=Problem(LINE), status="unknown", unserved=tuple(range(1, 101))))
    assert "none is ruled out" in text
    assert "19, 20, and 80 more" in text
    assert "infeasible" not in text


def test_rounding_never_claims_certainty():
    assert interval_text((1e-9, 1 - 1e-9)) == "0.0% to 100.0%"
    assert [percent(share) for share in (1, 0.9999, 0.5, 0.0001, 0)] == [
        "100.0%",
        "99.99%",
        "50.0%",
        "0.01%",
        "0.0%",
    ]


def test_small_and_unknown_amounts():
    assert [amount(value) for value in (1234.5, 0.001, -1e-12, None)] == ["1,234.50", "0.001", "0.00", "-"]
