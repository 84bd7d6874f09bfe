"""Sizes that are refused before they are allocated, and a user without a home folder."""

import io
import zipfile

import pandas as pd
import platformdirs
import pytest

from metavrp import InputError, Objective, Uncertainty, VehicleType, check, read
from metavrp.io import store
from metavrp.io.tables import workbook
from metavrp.jit import cache as disk_cache
from metavrp.judge import vehicle_types
from metavrp.risk import sources

STOPS = pd.DataFrame({"id": [0, 1, 2], "x": [0, 1, 2], "y": 0, "demand": [0, 1, 1], "due": 9})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</cellXfs>", b"<xf/>" * 400_000 + b"</cellXfs>", "100 times its size"),
        (b'<row r="4"', b'<row r="900000000"', "limit of 50 rows"),
    ],
    ids=["styles", "a far row"],
)
def test_a_small_workbook_cannot_stand_for_a_huge_one(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr(workbook, "MAX_ROWS", 50)
    STOPS.to_excel(plain := io.BytesIO(), index=False)
    path = tmp_path / "stops.xlsx"
    with zipfile.ZipFile(plain) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name in parts.namelist():
            book.writestr(name, parts.read(name).replace(old, new))
    with pytest.raises(InputError, match=message):
        read(path)


def test_only_scarce_vehicle_types_need_a_matching(monkeypatch):
    monkeypatch.setattr(vehicle_types, "MAX_MATCHES", 7)
    dear = VehicleType(capacity=5, fixed_cost=10)
    assert check(read(STOPS, fleet=[dear, VehicleType(capacity=5)]), [[1], [2]]).objective == 6
    with pytest.raises(InputError, match="name them in the plan"):
        check(read(STOPS, fleet=[dear, VehicleType(capacity=5, count=1)]), [[1], [2]])


def test_the_scenarios_of_a_route_must_fit(monkeypatch):
    monkeypatch.setattr(sources, "MAX_TIMES", 30)
    with pytest.raises(InputError, match="at most 10 scenarios"):
        check(read(STOPS), [[1, 2]], Uncertainty(deviation=0.2), Objective("late-probability", scenarios=11))


def test_a_user_needs_no_home(monkeypatch, tmp_path):
    def homeless(*_, **__):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.setattr(platformdirs, "user_cache_path", homeless)
    monkeypatch.setenv("METAVRP_CACHE", str(tmp_path))
    monkeypatch.delenv("METAVRP_STORE", raising=False)
    assert disk_cache.cache_folder.__wrapped__().is_relative_to(tmp_path)
    with pytest.raises(InputError, match="no home folder"):
        store.usual_folder()
