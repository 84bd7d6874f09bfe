"""A small day with most rules, and a plan for it, for the tests of what metavrp writes and shows."""

import math
from dataclasses import replace

from metavrp import Break, Instance, Plan, VehicleType

_NO = math.nan
# id, x, y, weight, volume, pickup, ready, due, ready_2, due_2, prize, skills
_STOPS = [
    ("North", 0, 30, 0, 0, 0, 360, 1080, _NO, _NO, 0, ""),
    ("South", 0, -30, 0, 0, 0, 360, 1080, _NO, _NO, 0, ""),
    ("Café", 40, 30, 60, 2, 0, 480, 540, _NO, _NO, 0, ""),
    ("School", 40, 60, 30, 1, 10, 400, 450, 540, 600, 0, ""),
    ("=Inn", -30, 70, 80, 3, 0, 0, math.inf, _NO, _NO, 0, ""),
    ("<b>Deli", -40, -30, 200, 5, 0, 450, 600, _NO, _NO, 0, "chilled"),
    ("Kiosk $1$", -40, 0, 100, 4, 0, 0, 700, _NO, _NO, 0, ""),
    ("Farm", 90, -60, 10, 1, 0, 0, math.inf, _NO, _NO, 5, ""),
    ("Ices", 20, -10, 10, 1, 0, 0, math.inf, _NO, _NO, 50, "frozen"),
]
_VAN = VehicleType(
    name="Van",
    count=2,
    capacities={"weight": 100, "volume": 4},
    max_duration=480,
    breaks=[Break(length=30, windows=[(570, 700)], name="lunch")],
    reloads=1,
)
_LORRY = VehicleType(
    name="Lorry", count=1, start="South", end="none", shift_start=420, skills="chilled", capacity=500
)
PLAN = Plan(
    [["Café", "School", "=Inn"], ["<b>Deli", "Kiosk $1$"]],
    vehicles=[0, 1],
    departures=[450 + 1 / 7, 425.5],
    breaks=[[3], []],
    depots=["North", "South"],
    reloads=[[(2, "North")], []],
)


def bakery(**changes):
    """Two depots, vans that choose theirs, reload and take a break, and a lorry that does not return."""
    ids, x, y, *columns = zip(*_STOPS, strict=True)
    names = (
        "demand_weight",
        "demand_volume",
        "pickup_weight",
        "ready",
        "due",
        "ready_2",
        "due_2",
        "prize",
        "skills",
    )
    instance = Instance.from_arrays(
        list(zip(x, y, strict=True)),
        ids=ids,
        depots=["North", "South"],
        fleet=[_VAN, _LORRY],
        service=[15, 15, *[10] * 7],
        name="bakery",
        **dict(zip(names, map(list, columns), strict=True)),
    )
    return replace(instance, **{"clock": True} | changes)
