"""Routes under moment bounds, factors and weighted sides."""

import math
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import linprog
from support.deadlines import all_plans, ambiguous_problem, five_nodes, least_risk

import metavrp
from metavrp import Exact, InputError, Instance, Objective, Uncertainty, risk
from metavrp.judge.plans import judge
from metavrp.sampling.draws import Draws

INDEX = Objective("lateness-index")
FORMULATIONS = {"lateness-index": ("tree", "rbc", "ro"), "late-probability": ("tree", "rbc", "big-m", "km")}


@pytest.mark.parametrize("kind", FORMULATIONS)
@pytest.mark.parametrize("seed", range(12))
def test_each_exact_method_agrees_with_enumeration(seed, kind):
    problem = ambiguous_problem(seed, kind)
    least, arguments = least_risk(problem), (problem.instance, problem.uncertainty, problem.objective)
    is_small = problem.objective.is_index or 0 < problem.scenarios < 100  # for a row a scenario
    for name in FORMULATIONS[kind][: None if is_small else 2]:
        result = metavrp.solve(*arguments, method=Exact(formulation=name), days=0)
        assert result.status == ("optimal" if least < math.inf else "infeasible"), name
        assert least == math.inf or result.objective == pytest.approx(least, rel=1e-6, abs=1e-6), name


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("max_sd", "alpha"), [(0.5, 1), (1.5, 4), (9, 2)])
def test_the_riskiest_law_is_that_of_a_linear_programme(side, max_sd, alpha):
    values, worst = np.linspace(2, 12, 401), -math.inf
    for mean in 5, 5.5, 6:
        rows = {"A_eq": [values**0, values], "b_eq": [1, mean], "A_ub": [(values - mean) ** 2]}
        found = linprog(-np.exp(side * (values - 6) / alpha), **rows, b_ub=[max_sd**2])
        worst = max(worst, 6 * side + alpha * math.log(-found.fun))
    known = risk.bounded_mean(2, 5, 6, 12, max_sd=max_sd)
    assert risk.certainty_equivalent([known], alpha, weights=[side]) == pytest.approx(worst, abs=1e-3)


def test_the_judge_agrees_with_the_index_of_the_same_sets():
    ambiguity = {
        "mean_deviation": 0.02,
        "max_cv": 0.2,
        "arcs": [
            {"from": 1, "to": 4, "mean": [1.9, 2.2], "max_sd": 0.1},
            {"from": 3, "to": 5, "values": [0.7, 1, 1.3], "moments": [{"power": 2, "most": 1.05}]},
        ],
        "factors": [
            {"range": [-1, 2], "share": 0.1, "loadings": [[4, 2, -0.2]]},
            {"sd": 2, "loadings": [[3, 5, 0.3]]},
        ],
    }
    sets = [
        risk.bounded_mean(1.4, 1.9, 2.2, 2.6, max_sd=0.1),
        risk.bounded_mean(4.2, 5.88, 6.12, 7.8, max_sd=1.2),
        risk.bounded_mean(2.1, 2.94, 3.06, 3.9, max_sd=0.6),
        risk.with_moments([0.7, 1, 1.3], [[0.7, 1, 1.3], [0.49, 1, 1.69]], [0.98, 0], [1.02, 1.05]),
        risk.bounded(-1, 0, 2),
        risk.normal(0, 2),
    ]
    at_3 = risk.index(sets, 14.5, weights=[1, 1, 1, 0, 0.3, 0])
    at_5 = risk.index(sets, 14.5, weights=[1, 1, 1, 1, 0.4, 0.3])
    result = metavrp.check(five_nodes(0.3), [[4, 2, 3]], Uncertainty(ambiguity=ambiguity), INDEX, days=0)
    assert 0 < at_3 < at_5 < math.inf
    assert [each.value for each in result.risks] == pytest.approx([at_3, at_5])


def two_ways(**more):
    """From A to Z by B or by C. Both have the same means, and the way by B has the narrower ranges."""
    mean = np.full((4, 4), math.inf)
    mean[0, 1:3] = mean[1:3, 3] = 5
    reach = np.full((4, 4), 3.0)
    reach[0, 1] = reach[1, 3] = 2
    ends = {"ids": "ABCZ", "destination": "Z", "required": [1, 0, 0, 1], "due": [math.inf] * 3 + [12]}
    return Instance.from_arrays(
        travel_time=mean, low=mean - reach, high=mean + reach, vehicles=1, **ends | more
    )


@pytest.mark.parametrize(
    "ambiguity",
    [
        {"arcs": [{"from": "A", "to": "B", "mean": [5, 6.5]}]},
        {"arcs": [{"from": "A", "to": "C", "max_sd": 0.2}, {"from": "C", "to": "Z", "max_sd": 0.2}]},
        {"factors": [{"range": [-1, 1], "loadings": [["A", "B", 2], ["B", "Z", 2]]}]},
    ],
)
def test_each_kind_of_knowledge_changes_the_route(ambiguity):
    for given, route in (None, ("B",)), (ambiguity, ("C",)):
        result = metavrp.solve(two_ways(), Uncertainty(ambiguity=given), INDEX, iterations=50, days=0)
        assert result.plan.routes == (route,)


def test_a_mean_that_may_be_late_breaks_a_rule():
    result = metavrp.check(two_ways(), [["B"]], Uncertainty(ambiguity={"mean_deviation": 0.25}), INDEX)
    assert "not before its due time 12 at every mean within the bounds" in result.violations[0].message


def test_simulated_days_carry_the_factors():
    factors = [{"range": [-1, 3], "share": 0.1}, {"sd": 0.5, "loadings": [["A", "B", 1], ["A", "C", -1]]}]
    uncertainty = Uncertainty(distribution="two-point", ambiguity={"factors": factors})
    problem = metavrp.check(two_ways(), [["B"]], uncertainty, INDEX, days=0).problem
    times = Draws.of_arcs(problem, np.array([0, 0]), np.array([1, 2]), 0).on_days(0, 200_000)
    assert times.mean(axis=1) == pytest.approx([5, 5], abs=0.03)
    assert np.cov(times) == pytest.approx(np.array([[4 + 1, 0.5], [0.5, 9 + 1]]), abs=0.08)


@pytest.mark.parametrize("kind", FORMULATIONS)
def test_the_sides_count_by_their_weights(kind):
    for seed in 1, 7, 9:
        problem = ambiguous_problem(seed, kind)
        weights = dict(zip(("early", "late"), problem.objective.side_weights, strict=True))
        importance = dict(zip(problem.instance.arrival_ids, problem.instance.weights, strict=True))
        for plan in islice(all_plans(problem), 5):
            result, terms = judge(problem, plan), {}
            for each in result.risks:
                value = each.value * (1 if each.stop is None else weights[each.kind] * importance[each.stop])
                terms.setdefault((each.route, each.stop), []).append(value)
            both_sides = max if problem.objective.shared_index else sum
            assert result.objective == pytest.approx(sum(map(both_sides, terms.values())))
    leg = [risk.normal(15, 5)]
    assert risk.index(leg, 20, ready=13, early_weight=2, late_weight=3) == pytest.approx(25 / 2 + 7.5)


@pytest.mark.parametrize("method", ["search", "ga", "ants"])
@pytest.mark.parametrize("kind", FORMULATIONS)
def test_the_heuristics_heed_the_weights(method, kind):
    """B before C risks being early at B, and the other order risks being late there."""
    times = np.full((3, 3), 10.0)
    instance = Instance.from_arrays(distance=times, ready=[0, 9, 0], due=[99, 21, 99], ids="ABC", vehicles=1)
    for side, route in ("early_weight", ("C", "B")), ("late_weight", ("B", "C")):
        aim = Objective(kind, earliness=True, **{side: 10})
        result = metavrp.solve(
            instance, Uncertainty(deviation=0.4), aim, method=method, iterations=20, days=0
        )
        assert result.plan.routes == (route,)


def test_a_dense_network_is_planned_with_its_factors():
    instance = metavrp.read("r101_20", vehicles=6)
    known = Uncertainty(deviation=0.1, ambiguity={"factors": [{"range": [-1, 2], "share": 0.3}]})
    blind = metavrp.solve(instance, Uncertainty(deviation=0.1), INDEX, iterations=1000, days=0)
    found = metavrp.solve(instance, known, INDEX, iterations=1000, days=0)
    assert found.objective < metavrp.check(instance, blind.plan, known, INDEX, days=0).objective


@pytest.mark.parametrize(
    ("ambiguity", "message"),
    [
        ("file.toml", "must be a dict"),
        ({"max_sd": 1}, "max_cv"),
        ({"mean_deviation": -1}, "mean_deviation"),
        ({"arcs": {}}, "arcs must be a list"),
        ({"arcs": [{"from": "A"}]}, "entry 1 needs from and to"),
        ({"arcs": [{"from": "B", "to": "C"}]}, "no arc from B to C"),
        ({"arcs": [{"from": "B", "to": "A"}]}, "no arc from B to A"),
        ({"arcs": [{"from": "A", "to": "B"}] * 2}, "entry 2: the arc from A to B is listed twice"),
        ({"arcs": [{"from": "A", "to": "B", "mean": [6, 7]}]}, "has the mean 5"),
        ({"arcs": [{"from": "A", "to": "B", "mean": [5, 8]}]}, "8 is outside"),
        ({"arcs": [{"from": "A", "to": "B", "values": [6, 7]}]}, "from A to B: no distribution"),
        ({"arcs": [{"from": "A", "to": "B", "moments": []}]}, "need the values"),
        ({"factors": [{"share": 1}]}, "either a range"),
        ({"factors": [{"range": [0, 1], "share": 1}]}, "has the mean 0"),
        ({"factors": [{"sd": 1}]}, "moves no arc"),
        ({"factors": [{"sd": 1, "loadings": [["A", "B"]]}]}, r"must be \[from, to, loading\]"),
    ],
)
def test_bad_knowledge_is_refused(ambiguity, message):
    with pytest.raises(InputError, match=message):
        metavrp.solve(two_ways(), Uncertainty(ambiguity=ambiguity), INDEX, iterations=10)


def test_what_cannot_use_it_says_so():
    bounds, factors = {"max_cv": 0.1}, {"factors": [{"sd": 1, "share": 0.1}]}
    for uncertainty, objective, message in (
        (Uncertainty(ambiguity=bounds), Objective("late-probability"), "need the objective lateness-index"),
        (Uncertainty(ambiguity=bounds), INDEX, "need ranges"),
        (Uncertainty(deviation=0.1, distribution="normal", ambiguity=bounds), INDEX, "are for ranges"),
        (Uncertainty(deviation=0.1, gamma=1, ambiguity=factors), None, "gamma takes only the ranges"),
        (Uncertainty(ambiguity=factors), None, "does not support.*factors"),
    ):
        with pytest.raises(InputError, match=message):
            metavrp.solve(metavrp.read("r101_20"), uncertainty, objective)
    with pytest.raises(InputError, match="add earliness"):
        Objective("lateness-index", early_weight=2)
