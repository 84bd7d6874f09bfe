"""A planner's day in the summary, the pictures and the page."""

import re

import numpy as np
import pytest
from support.bakery import PLAN, bakery

import metavrp
from metavrp import Uncertainty
from metavrp.report.page_tables import riskiest_stops
from metavrp.report.summary import summary, timetable_text


@pytest.fixture(scope="module")
def result():
    return metavrp.check(bakery(), PLAN, Uncertainty(deviation=0.2, gamma=1), days=0)


def words(text):
    return " ".join(text.split())


def test_the_summary_tells_each_route_and_why_stops_are_skipped(result):
    text = words(summary(result))
    assert "7 customers (2 optional), 2 depots" in text
    assert "345.00 = travel 290.00 + prizes 55.00" in text
    assert (
        "1: Van, 3 stops; starts at 7:30 (North); ends at 12:35 (North); break at 10:15; "
        "reload at 10:00 (North); carries up to 90 of 100 weight and 3 of 4 volume"
    ) in text
    assert "2: Lorry, 2 stops; starts at 7:05 (South); ends at 8:36 (its last stop)" in text  # 7:05:30
    assert all(f"{stop}: {reason}" in text for stop, reason in result.skipped)


def test_the_timetable_has_windows_breaks_and_loads(result):
    text = words(timetable_text(result))
    assert "1 School 6:40 to 7:30, 9:00 to 10:00 8:50 8:58 9:10 10 / 0" in text
    assert "1 break (lunch) 9:30 to 11:40 10:15 10:25 10:45 80 / 3" in text
    assert "none" not in text


def test_a_shipment_names_its_other_end_and_the_end_of_a_route_its_shift():
    instance = metavrp.Instance.from_arrays(
        [[0, 0], [10, 0], [20, 0]],
        pickup=[0, 3, 0],
        deliver_to=[None, 2, None],
        fleet=[metavrp.VehicleType(shift_end=50)],
    )
    assert words(timetable_text(metavrp.check(instance, [[1, 2]]))).endswith(
        "1 start at depot 0 0.00 0 1 1 10.00 10.00 to 2 3 "
        "1 2 20.00 20.00 from 1 0 1 end at depot 0 by 50.00 40.00"
    )


def test_a_late_reload_is_told_from_a_late_end():
    fleet = [metavrp.VehicleType(reloads=1)]
    instance = metavrp.Instance.from_arrays([[0, 0], [10, 0], [1, 0]], due=[21, 99, 99], fleet=fleet)
    plan = metavrp.Plan([[1, 2]], reloads=[[(1, 0)]])
    result = metavrp.check(instance, plan, Uncertainty(deviation=0.5), days=100)
    assert re.findall(r"(the [\w ]+) of route 1: late", summary(result)) == ["the end", "the reload at 0"]
    assert [row[0] for row in riskiest_stops(result).rows[1:]] == ["end at depot 0", "reload at depot 0"]


def test_seconds_stay_seconds():
    text = words(summary(metavrp.check(bakery(clock=False, seconds=True), PLAN)))
    assert "times in seconds" in text
    assert "waiting time 9.86 s" in text
    assert "starts at 450 (North); ends at 755 (North);" in text


@pytest.mark.parametrize("has_points", [True, False])
def test_the_map_shows_depots_vehicles_and_no_place_for_an_open_end(has_points):
    ax = metavrp.plot_routes(metavrp.check(bakery() if has_points else bakery(coordinates=None), PLAN))
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert legend >= {"depot", "reload", "break", "open end", "skipped", "2: Lorry, leaves 7:05"}
    (depots,) = (each.get_offsets() for each in ax.collections if each.get_label() == "depot")
    assert np.hypot(*(depots[0] - depots[1])) == pytest.approx(60)
    labels = {text.get_text() for text in ax.texts}
    assert {"North", "South"} <= labels
    assert "none" not in labels
    lines = [line for each in ax.collections if hasattr(each, "get_segments") for line in each.get_segments()]
    assert sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines) == pytest.approx(290)


def test_the_picture_of_the_timetable_has_a_row_for_each_step(result):
    ax = metavrp.plot_timetable(result)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels[:5] == ["start at North", "Café", "School", "reload at North", "break (lunch)"]
    bars = {(bar.get_x(), bar.get_width(), round(bar.get_center()[1])) for bar in ax.patches}
    assert bars >= {(400, 50, 2), (540, 60, 2), (600, 15, 3), (615, 30, 4)}
    assert {"route 2\nLorry", "weight\non board", "300"} <= {text.get_text() for text in ax.texts}


def test_the_page_has_the_reasons_and_a_sheet_for_each_driver(tmp_path, result):
    metavrp.write_report(result, path := tmp_path / "plan.html")
    page = path.read_text("utf-8")
    assert "<b>Deli" not in page
    planner, van, lorry = (words(re.sub("<[^>]*>", " ", part)) for part in page.split("<article"))
    assert "Why it is skipped Farm" in planner
    assert "Route 1: Van, 3 stops" in van
    assert "2 School 6:40 to 7:30, 9:00 to 10:00 8:50 9:10 30 / 1 10 / 0 10 / 0 ☐ reload at North" in van
    assert "&lt;b&gt;Deli" in lorry
    assert "School" not in lorry
