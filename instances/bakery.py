"""An invented bakery's day: two depots, vans and a lorry, chilled goods, shifts and lunch breaks."""

from dataclasses import replace

import numpy as np

from metavrp.model.errors import require_seed, require_whole
from metavrp.model.fleet import VehicleType
from metavrp.model.geometry import euclidean
from metavrp.model.instance import Instance
from metavrp.model.units import MINUTES_PER_HOUR as HOUR

_DEPOTS = {"Bakery": (6.0, 8.0), "Store": (22.0, 14.0)}
_TOWN = (28.0, 22.0)  # kilometres
_DETOUR, _SPEED = 1.3, 28.0
# Each kind of customer: its window in hours, its usual number of crates, and its skills.
_CUSTOMERS = {
    "Shop": (6.5, 9.0, 12, ""),
    "Cafe": (8.0, 11.0, 6, "chilled"),
    "Canteen": (10.0, 11.5, 14, ""),
    "Grocer": (7.0, 13.0, 18, ""),
    "Hotel": (12.5, 14.0, 8, "chilled"),
    "Kiosk": (12.0, 14.5, 4, ""),
}
_CUSTOMERS_PER_VAN = 8


def bakery(customers: int = 24, *, seed: int = 0) -> Instance:
    """A seeded day of an invented bakery, in kilometres, minutes, kilograms and crates."""
    require_whole("customers", customers, least=1, most=500)
    require_seed(seed)
    rng, depots = np.random.default_rng(seed), len(_DEPOTS)
    kinds = [list(_CUSTOMERS)[index % len(_CUSTOMERS)] for index in range(customers)]
    opens, closes, usual, skills = zip(*(_CUSTOMERS[kind] for kind in kinds), strict=True)
    points = np.vstack([*_DEPOTS.values(), rng.uniform(0, _TOWN, (customers, 2)).round(1)])
    crates = np.ceil(np.array(usual) * rng.uniform(0.6, 1.4, customers))
    distance = (_DETOUR * euclidean(points)).round(1)
    count = -(-customers // _CUSTOMERS_PER_VAN)
    van = VehicleType(
        name="Van",
        count=count,
        capacity_weight=500,  # type: ignore[call-arg]
        capacity_crates=60,
        fixed_cost=60,
        distance_cost=0.5,
        shift_start=6 * HOUR,
        shift_end=15 * HOUR,
        break_earliest=11 * HOUR,
        break_latest=13 * HOUR,
        break_length=30,
    )
    fleet = [
        van,
        replace(van, name="Chilled van", start="Store", skills=frozenset({"chilled"}), fixed_cost=75),
        replace(
            van,
            name="Lorry",
            count=1,
            start="Bakery",
            capacities=(("weight", 1500), ("crates", 140)),
            fixed_cost=90,
            distance_cost=0.8,
        ),
    ]
    instance = Instance.from_arrays(
        points,
        distance=distance,
        travel_time=(distance * HOUR / _SPEED).round(1),
        ids=[*_DEPOTS, *(f"{kind} {index // len(_CUSTOMERS) + 1}" for index, kind in enumerate(kinds))],
        depots=list(_DEPOTS),
        ready=HOUR * np.r_[[6] * depots, opens],
        due=HOUR * np.r_[[16] * depots, closes],
        service=np.r_[[0] * depots, 6 + crates // 2],
        demand_weight=np.r_[[0] * depots, (crates * rng.uniform(6, 11, customers)).round()],
        demand_crates=np.r_[[0] * depots, crates],
        skills=[""] * depots + list(skills),
        fleet=fleet,
        name=f"bakery-{customers}-{seed}",
    )
    return replace(instance, clock=True)
