"""Instances that hold coordinates in place of matrices, against twins that hold the matrices."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from metavrp.instances import catalogue, generate

import metavrp
from metavrp import InputError, Instance, Objective, Uncertainty
from metavrp.core.evaluators import scenarios
from metavrp.core.problem_data import ProblemData
from metavrp.core.travel import MatrixTravel, arc_rows, travel_of
from metavrp.execution.digest import Digester
from metavrp.jit import kernel
from metavrp.judge import infeasibility, time_bounds
from metavrp.judge.time_bounds import TimeBounds
from metavrp.model import geometry
from metavrp.model.geometry import ROUNDINGS, PointArcs
from metavrp.model.problem import Problem
from metavrp.report import driver_sheets, page_tables

BUDGET = Uncertainty(deviation=0.2, gamma=2)


@pytest.fixture(autouse=True)
def _no_matrices(monkeypatch):
    """Every instance counts as large, and building a matrix fails."""
    monkeypatch.setattr(geometry, "MAX_STOPS_TABULATED", 0)
    monkeypatch.setattr(geometry, "MAX_MATRIX_STOPS", 0)


def dense(instance):
    return replace(instance, distance=instance.lengths[:, :], travel_time=instance.times[:, :])


def points(geographic, rng):
    if geographic:  # a town, and the world
        return np.r_[rng.normal((4, 52), 0.3, (25, 2)), rng.uniform((-180, -90), (180, 90), (15, 2))]
    return rng.integers(0, 25, (40, 2)) / 10  # many lengths end in 5, or nearly


@kernel
def fill_arcs(travel, out):
    for stop in range(out.shape[1]):
        arcs = arc_rows(travel, stop)
        for other in range(out.shape[1]):
            out[0, stop, other], out[1, other, stop] = arcs.distance_out[other], arcs.distance_in[other]
            out[2, stop, other], out[3, other, stop] = arcs.time_out[other], arcs.time_in[other]


@pytest.mark.parametrize("geographic", [False, True])
@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("destination", [None, 7])
def test_kernels_and_model_agree_to_the_last_bit(monkeypatch, geographic, rounding, destination):
    places = points(geographic, np.random.default_rng(1))
    options = {"geographic": geographic, "rounding": rounding, "destination": destination}
    lazy = Instance.from_arrays(places, **options)
    lazy = replace(lazy, times=lazy.lengths * 1.7)
    monkeypatch.undo()
    matrix = Instance.from_arrays(places, **options).lengths
    travel, found = travel_of(Problem(lazy)), np.empty((4, *matrix.shape))
    fill_arcs(travel, found)
    assert np.array_equal(found, [matrix, matrix, matrix * 1.7, matrix * 1.7])
    some = np.array([3, 0, 5])
    for key in (
        2,
        (0, 0),
        (slice(None), 0),
        (some, some[::-1]),
        (some[:, None], some),
        (slice(2), some),
        some,
    ):
        assert np.array_equal(lazy.lengths[key], matrix[key])
    assert np.array_equal(travel.times(some[:, None], some), matrix[some[:, None], some] * 1.7)
    twin = MatrixTravel.of(Problem(dense(lazy)))
    assert np.array_equal(
        travel.neighbours(lazy.customers, lazy.customers), twin.neighbours(lazy.customers, lazy.customers)
    )
    few = [each.neighbours(lazy.customers, 5)[1:] for each in (travel, twin)]
    assert np.array_equal(*(matrix[rows[:, :1], rows] for rows in few))  # they may break the last tie apart


def test_great_circles_are_the_haversines():
    places = points(True, np.random.default_rng(2))
    east, north = np.radians(places.T)
    along, across = (np.sin((angle[:, None] - angle) / 2) ** 2 for angle in (north, east))
    angles = np.arcsin(np.sqrt(along + np.outer(np.cos(north), np.cos(north)) * across))
    assert PointArcs.of(places, True)[:, :] == pytest.approx(2 * geometry.EARTH_RADIUS_KM * angles, rel=1e-11)


def test_a_stop_is_its_own_first_neighbour_in_a_crowd():
    travel = travel_of(Problem(Instance.from_arrays(np.zeros((30, 2)))))
    assert travel.neighbours(29, 3)[:, 0].tolist() == list(range(30))


def test_the_matrix_is_built_when_asked_for_and_not_passed_on(monkeypatch):
    instance = generate(customers=200)
    with pytest.raises(InputError, match=r"201 stops are more than the limit .* for a matrix"):
        instance.distance  # noqa: B018
    monkeypatch.undo()
    key = Digester().key(instance)
    assert instance.distance is instance.travel_time
    assert not instance.distance.flags.writeable
    assert np.array_equal(instance.distance, generate(customers=200).distance)
    assert len(pickle.dumps(instance)) < instance.distance.nbytes / 10
    assert Digester().key(pickle.loads(pickle.dumps(instance))) == key
    assert Digester().key(replace(instance, times=instance.times * 2)) != key
    slow = replace(instance, travel_time=2 * instance.distance)
    assert np.array_equal(travel_of(Problem(slow)).time, 2 * instance.distance)


def test_the_search_finds_the_same_plans_and_all_else_needs_no_matrix(tmp_path):
    lazy = generate(customers=60, seed=3)
    for objective in (Objective(), Objective(split=True)):
        result, twin = (
            metavrp.solve(each, BUDGET, objective, iterations=300, days=50) for each in (lazy, dense(lazy))
        )
        assert result.feasible
        assert (result.plan, result.objective) == (twin.plan, twin.objective)
        assert result.simulation.on_time == twin.simulation.on_time
    assert metavrp.check(lazy, result.plan, BUDGET, objective).feasible
    assert catalogue.fingerprint(lazy) == catalogue.fingerprint(dense(lazy))
    metavrp.write_report(result, tmp_path / "report.html")
    for name in ("stops.vrp", "stops.csv"):
        metavrp.write_instance(lazy, tmp_path / name)
        assert np.array_equal(metavrp.read(tmp_path / name, speed=30).times[5], 2 * lazy.lengths[5])


def test_sampled_arcs_are_found_without_a_matrix(monkeypatch):
    monkeypatch.setattr(scenarios, "MAX_ARCS", 1)
    lazy = Instance.from_arrays(np.random.default_rng(0).random((50, 2)), due=9)
    problems = [Problem(each, Uncertainty(deviation=0.2)) for each in (lazy, dense(lazy))]
    days, twin = (scenarios.Scenarios.of(each, ProblemData.of(each), 0, [1, 0]) for each in problems)
    assert not days.rows.size
    assert not twin.rows.all()
    assert [
        [scenarios._row(days, tail, head) for head in range(50)] for tail in range(50)
    ] == twin.rows.tolist()
    assert np.array_equal(days.times, twin.times)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("service", [0, 0.3, 2])
def test_the_quick_time_bounds_never_exceed_the_searched_ones(monkeypatch, rounding, service):
    places = np.random.default_rng(4).uniform(0, 12, (60, 2))
    instance = Instance.from_arrays(places, rounding=rounding, service=service, ready=np.full(60, 3), due=99)
    problem, names = Problem(instance, BUDGET), ("outward", "homeward", "arrivals", "returns")
    searched = [getattr(TimeBounds(problem, 1.0), name) for name in names]
    monkeypatch.setattr(time_bounds, "MAX_MATRIX_STOPS", 0)
    for name, bound in zip(names, searched, strict=True):
        quick = getattr(TimeBounds(problem, 1.0), name)
        assert (quick <= bound + 1e-9).all()
        if service == 2:
            assert quick == pytest.approx(bound, rel=0.15)


def test_a_small_fleet_is_proven_among_some_customers(monkeypatch):
    monkeypatch.setattr(infeasibility, "CLIQUE_CANDIDATES", 20)
    demand = np.r_[0, np.ones(40), np.full(6, 60)]
    instance = Instance.from_arrays(np.ones((47, 2)), demand=demand, due=50, capacity=100, vehicles=5)
    (proof,) = infeasibility.fleet_proofs(Problem(instance))
    assert "41, 42, 43, 44, 45, 46" in proof.message


def test_what_needs_matrices_is_refused_by_name():
    instance = generate(customers=20_000)
    for method in ("exact", "ants", "ga"):
        with pytest.raises(InputError, match="does not support more than 20,000 stops: use search"):
            metavrp.solve(instance, method=method)
    with pytest.raises(InputError, match="more than 20,000 stops"):
        metavrp.solve(instance, Uncertainty(deviation=0.2), Objective("lateness-index"))
    with pytest.raises(InputError, match="more than 20,000 stops"):
        metavrp.busy_roads(instance, Uncertainty(deviation=0.2))


def test_a_page_says_which_timetables_it_leaves_out(monkeypatch, tmp_path):
    monkeypatch.setattr(page_tables, "MAX_VISITS", 4)
    monkeypatch.setattr(driver_sheets, "MAX_STEPS", 8)
    result = metavrp.check(generate(customers=6), [[1, 2], [3, 4], [5, 6]])
    metavrp.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "the first 2 of 3 routes" in page
    assert "Route 2:" in page
    assert "Route 3:" not in page
