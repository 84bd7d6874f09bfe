from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import metavrp
from metavrp import InputError, Instance, Uncertainty
from metavrp.model.geometry import euclidean
from metavrp.model.result import Milestone
from metavrp.report.canvas import save
from metavrp.report.layout import points_from_distances
from metavrp.report.overview import overview
from metavrp.report.timetable import MAX_ROWS

LINE = Instance.from_arrays([[0, 0], [10, 0], [20, 0]], due=[99, 12, 99])
LATE = metavrp.check(LINE, [[1, 2]], Uncertainty(deviation=0.5, gamma=1), days=0)


def marks(ax, label):
    return next(each for each in ax.collections if each.get_label() == label).get_offsets().tolist()


def test_the_map_marks_the_stop_that_breaks_a_rule_on_the_callers_axes():
    ax = Figure().add_subplot()
    assert metavrp.plot_routes(LATE, ax) is ax
    assert marks(ax, "breaks a rule") == [[10, 0]]


def test_the_timetable_shows_worst_cases():
    ax = metavrp.plot_timetable(LATE)
    assert marks(ax, "worst case, Γ = 1") == [[25, 1], [50, 2]]
    assert marks(ax, "late") == [[15, 0]]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1", "2", "return"]


@pytest.mark.parametrize("routes", [1, 30])
def test_the_timetable_of_a_large_plan_keeps_the_tightest_stop(routes):
    due = np.full(301, 1e6)
    due[177] = 0
    instance = Instance.from_arrays(np.random.default_rng(0).random((301, 2)), due=due)
    ax = metavrp.plot_timetable(metavrp.check(instance, np.arange(1, 301).reshape(routes, -1).tolist()))
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert "177" in labels
    assert len(labels) <= MAX_ROWS
    assert "tightest" in ax.get_title("left")


def test_the_pictures_of_a_large_plan_show_the_stop_that_is_often_late():
    # The last customer has the most slack, but is so far away that only it is ever late.
    places = np.c_[np.r_[0, np.ones(49), 100], np.zeros(51)]
    instance = Instance.from_arrays(places, due=np.r_[1000, np.full(49, 2), 110])
    result = metavrp.check(instance, [[stop] for stop in range(1, 51)], Uncertainty(deviation=0.5), days=200)
    assert [x for x, _ in marks(metavrp.plot_timetable(result), "late on over 5% of days")] == [100]
    assert [text.get_text() for text in metavrp.plot_routes(result).texts] == ["50"]


def test_convergence_runs_to_the_end_of_the_run():
    result = replace(LATE, history=(Milestone(0.1, 1, 50), Milestone(0.5, 9, 40)), seconds=2)
    assert metavrp.plot_convergence(result).lines[0].get_xydata().tolist() == [[0.1, 50], [0.5, 40], [2, 40]]


@pytest.mark.parametrize("plot", [metavrp.plot_convergence, metavrp.plot_timetable])
def test_nothing_to_draw_is_an_error(plot):
    with pytest.raises(InputError, match="there is no"):
        plot(metavrp.check(LINE, []))


@pytest.mark.parametrize("stops", [2, 3, 500])
def test_a_layout_recovers_plane_distances(stops):
    distance = euclidean(np.random.default_rng(stops).random((stops, 2)))
    assert euclidean(points_from_distances(distance)) == pytest.approx(distance, abs=1e-6)


def test_a_plan_over_missing_arcs_and_without_coordinates_is_drawn(tmp_path):
    distance = np.full((4, 4), np.inf)
    distance[0, 1] = distance[1, 2] = 1
    save(overview(metavrp.check(Instance.from_arrays(distance=distance), [[1, 2, 3]])), tmp_path / "a.PDF")
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")


def test_a_label_hides_no_marker_and_no_other_label(tmp_path):
    places = np.array([[0, 0], [50, 50], [55, 52], [58, 50], [100, 100]])
    instance = Instance.from_arrays(places, ids=["depot", "Friedrichshain", "Lichtenberg", "Marzahn", "Far"])
    ax = metavrp.plot_routes(metavrp.check(instance, [instance.ids[1:]]))
    ax.figure.savefig(tmp_path / "map.png")
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 4
    assert not any(box.padded(3).count_contains(ax.transData.transform(places)) for box in boxes)


@pytest.mark.parametrize("name", ["plot_routes", "plot_timetable", "plot_convergence", "write"])
def test_a_bare_plan_is_refused_where_a_result_is_needed(name):
    with pytest.raises(InputError, match="Result, not Plan: solve returns one"):
        getattr(metavrp, name)(metavrp.Plan([[1]]), None)
