import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.deadlines import five_nodes, risk_problem
from support.files import ORLIB, SOLOMON, SPLIT, contents, save

from metavrp import InputError, Instance, VehicleType, instances, read, write_instance
from metavrp.model.instance_data import ARC_ARRAYS, STOP_ARRAYS


@pytest.mark.parametrize("ending", [".vrp", ".csv", ".xlsx"])
def test_instances_come_back_whole(tmp_path, ending):
    for instance in (
        instances.generate("mixed", 12),
        *(read(save(tmp_path, text)) for text in (SOLOMON, ORLIB)),
    ):
        write_instance(instance, path := tmp_path / f"copy{ending}")
        assert contents(read(path)) == contents(instance)


@pytest.mark.parametrize("text", [SOLOMON, SPLIT], ids=["windows", "no windows"])
@pytest.mark.parametrize("rounding", ["exact", "round", "dimacs"])
def test_vrplib_keeps_any_rounding(tmp_path, text, rounding):
    write_instance(instance := read(save(tmp_path, text), rounding=rounding), path := tmp_path / "copy.vrp")
    assert contents(read(path)) == contents(instance)


@pytest.mark.parametrize(
    ("options", "ending", "lost"),
    [
        ({"fleet": [VehicleType(), VehicleType(capacity=1)]}, ".csv", "a mixed fleet: use .xlsx"),
        ({"fleet": [VehicleType(fixed_cost=1)]}, ".vrp", "a fixed cost: use .xlsx"),
        ({"fleet": [VehicleType(speed=2)]}, ".csv", "fleet"),
        ({"fleet": [VehicleType(speed=2)]}, ".vrp", "fleet"),
        ({"distance": [[0, np.inf], [1, 0]]}, ".vrp", "missing arcs: use .xlsx"),
        ({"rounding": "round"}, ".csv", "distances"),
        ({"ids": ["a", "b"]}, ".vrp", "ids"),
        ({"high": [[0, 9], [9, 0]]}, ".vrp", "ranges"),
        ({"required": [1, 0]}, ".vrp", "optional stops"),
        ({"importance": [1, 2]}, ".vrp", "importance"),
        ({"least_served": 1}, ".vrp", "least number"),
        ({"service_high": 3}, ".vrp", "ranges of service"),
        ({"geographic": True}, ".vrp", "latitudes"),
    ],
)
def test_an_ending_that_would_lose_something_is_refused(tmp_path, options, ending, lost):
    with pytest.raises(InputError, match=f"(does not support|cannot hold this instance's) {lost}"):
        write_instance(Instance.from_arrays([[0, 0], [1, 1]], **options), tmp_path / f"copy{ending}")
    assert not list(tmp_path.iterdir())


def _same(copy, instance):
    arrays = [*STOP_ARRAYS, *ARC_ARRAYS, "optional"]
    for name in set(arrays) - {"required"}:
        found, wanted = getattr(copy, name), getattr(instance, name)
        assert found is wanted is None or np.array_equal(found, wanted), name
    for name in ("ids", "destination", "least_served", "fleet"):
        assert getattr(copy, name) == getattr(instance, name)


@pytest.mark.parametrize("seed", range(8))
def test_a_workbook_holds_a_network(tmp_path, seed):
    instance = risk_problem(seed, distribution="uniform").instance
    write_instance(instance, path := tmp_path / "copy.xlsx")
    _same(read(path), instance)


def test_two_csv_files_hold_a_network(tmp_path):
    instance, stops, arcs = five_nodes(0.3), tmp_path / "stops.csv", tmp_path / "arcs.csv"
    with pytest.raises(InputError, match="name a second file for the arcs"):
        write_instance(instance, stops)
    with pytest.raises(InputError, match="need two files"):
        write_instance(instance, stops, arcs=stops)
    with pytest.raises(InputError, match="there is no folder"):
        write_instance(instance, stops, arcs=tmp_path / "nowhere" / "arcs.csv")
    assert not list(tmp_path.iterdir())
    write_instance(instance, stops, arcs=arcs)
    _same(read(stops, arcs=arcs), instance)


def test_a_workbook_keeps_samples_an_sd_and_text(tmp_path):
    stops, path = pd.DataFrame({"id": ["=1+1", "007"]}), tmp_path / "copy.xlsx"
    ends = {"from": ["=1+1", "007"], "to": ["007", "=1+1"]}
    write_instance(read(stops, arcs=pd.DataFrame(ends | {"mon": [1, 2], "tue": [0.1 + 0.2, 5]})), path)
    assert read(path).samples.times[0, 1].tolist() == [1, 0.1 + 0.2]
    write_instance(read(stops, arcs=pd.DataFrame(ends | {"mean": [1, 9], "sd": [0.5, 0.1]})), path)
    assert (read(path).ids, read(path).normal, read(path).high[0, 1]) == (("=1+1", "007"), True, 3)
    assert openpyxl.load_workbook(path)["stops"]["A2"].data_type == "s"


def test_a_workbook_keeps_the_nominal_times_of_sampled_arcs(tmp_path):
    stops = pd.DataFrame({"id": ["a", "b", "c"], "x": [0, 10, 30], "y": 0})
    instance = read(stops, samples=pd.DataFrame({"from": "a", "to": "b", "time": [15, 25]}))
    write_instance(instance, path := tmp_path / "copy.xlsx")
    _same(copy := read(path), instance)
    assert copy.samples.nominal == {(0, 1): 10}
    assert copy.samples.ratio_range == (1, 2.5)
