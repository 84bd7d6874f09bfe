import math
from dataclasses import replace

import numpy as np
import pytest
from support.problems import random_problem, square
from support.twins import optimum

from metavrp.judge import infeasibility as module
from metavrp.judge import time_bounds
from metavrp.judge.infeasibility import fleet_proofs, infeasibility_proofs
from metavrp.model.features import problem_features
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty


def tight_problem(seed):
    """About half of these have no plan, for all sorts of reasons."""
    problem, rng = random_problem(seed, customers=4), np.random.default_rng([seed, 1])
    instance = problem.instance
    missing = (rng.random((5, 5)) < rng.choice([0, 0, 0.3])) & ~np.eye(5, dtype=bool)
    ready = instance.ready * rng.uniform(0.2, 1)
    due = (
        ready + (instance.due - instance.ready) * np.r_[rng.uniform(0.3, 1), np.full(4, rng.uniform(0.3, 1))]
    )
    fleet = tuple(
        replace(
            kind,
            count=int(rng.integers(1, 4)),
            capacity=kind.capacity * rng.uniform(0.4, 1),
            longest_route=kind.longest_route * rng.uniform(0.4, 1),
        )
        for kind in instance.fleet
    )
    arcs = {name: np.where(missing, np.inf, getattr(instance, name)) for name in ("distance", "travel_time")}
    service = np.r_[rng.choice([0, 3]), instance.service[1:]]
    return replace(
        problem, instance=replace(instance, ready=ready, due=due, fleet=fleet, service=service, **arcs)
    )


@pytest.fixture(scope="module")
def enumerated():
    problems = [tight_problem(seed) for seed in range(500)]
    return [(problem, optimum(problem) < math.inf) for problem in problems]


@pytest.mark.parametrize("as_if_large", [False, True])
def test_proofs_are_never_wrong_and_mostly_found(enumerated, monkeypatch, as_if_large):
    if as_if_large:
        monkeypatch.setattr(module, "MAX_STOPS_FOR_ALL_PAIRS", 0)
        monkeypatch.setattr(time_bounds, "MAX_STOPS_SETTLED", 0)
    rules, proven, by_clique_alone = set(), 0, 0
    for problem, has_plan in enumerated:
        quick, slow = infeasibility_proofs(problem), fleet_proofs(problem)
        assert not (has_plan and quick + slow)
        rules |= {violation.rule for violation in quick}
        proven += bool(quick + slow)
        by_clique_alone += bool(slow and not quick)
    without_plan = sum(not has_plan for _, has_plan in enumerated)
    assert 100 < without_plan < 400
    assert proven > 0.7 * without_plan
    assert by_clique_alone > 10
    assert rules == {"window", "return", "capacity", "longest-route", "missing-arc", "fleet"}


def summary(problem):
    return [(found.rule, found.stop, found.size) for found in infeasibility_proofs(problem)]


def test_names_who_is_late_under_the_budget_and_by_how_much():
    instance = square(due=[100, 6, 30, 10, 30])
    assert summary(Problem(instance)) == []
    problem = Problem(instance, Uncertainty(deviation=0.5, gamma=1))
    assert summary(problem) == [("window", 1, 1.5)]
    assert "customer 1 cannot be reached in time under gamma 1" in infeasibility_proofs(problem)[0].message


def test_a_late_return_counts_the_waiting():
    assert summary(Problem(square(due=[25, 10, 30, 10, 30]))) == [("return", 2, 1)]


def test_a_customer_late_on_the_direct_arc_may_be_reached_through_another():
    times = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]
    assert summary(Problem(Instance.from_arrays(travel_time=times, due=[99, 99, 2]))) == []
    assert summary(Problem(Instance.from_arrays(travel_time=times, due=[99, 99, 1.5]))) == [
        ("window", 2, 0.5)
    ]


def test_an_order_is_held_against_the_largest_vehicle():
    instance = square(
        demand=[0, 10, 1, 1, 1], capacity=None, fleet=[VehicleType(capacity=c) for c in (5, 11)]
    )
    assert summary(Problem(instance, Uncertainty(demand_deviation=0.5, demand_gamma=0.5))) == [
        ("capacity", 1, 1.5)
    ]


def test_vehicle_types_may_fail_for_different_reasons():
    fleet = [VehicleType(capacity=5), VehicleType(speed=0.4)]
    (found,) = infeasibility_proofs(Problem(square(demand=[0, 6, 1, 1, 1], capacity=None, fleet=fleet)))
    assert "with type 0, customer 1 orders 6" in found.message
    assert "with type 1, customer 1 cannot be reached" in found.message


def test_total_demand_above_the_fleet():
    assert summary(Problem(square(vehicles=1))) == [("fleet", None, 6)]


def test_customers_due_at_once_need_a_vehicle_each():
    problem = Problem(square(vehicles=1, capacity=99))
    assert infeasibility_proofs(problem) == []
    (found,) = fleet_proofs(problem)
    assert "customers 1, 3 can share" in found.message
    assert fleet_proofs(Problem(square(vehicles=2))) == []


def test_a_feature_that_a_proof_does_not_name_silences_it(monkeypatch):
    problem = Problem(square(vehicles=1, due=[100, 1, 30, 10, 30]))
    assert [found.rule for found in infeasibility_proofs(problem)] == ["window", "fleet"]
    assert fleet_proofs(problem)
    monkeypatch.setattr(module, "problem_features", lambda problem: problem_features(problem) | {"reloads"})
    assert infeasibility_proofs(problem) == fleet_proofs(problem) == []


def test_optional_stops_need_no_capacity():
    assert summary(Problem(square(vehicles=1, required=[1, 1, 1, 0, 0]))) == []
