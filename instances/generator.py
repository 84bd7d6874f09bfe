"""Seeded instances in the manner of Solomon (1987)."""

import math
from dataclasses import replace

import numpy as np

from metavrp.model.basics import DEPOT, MAX_STOPS, Floats
from metavrp.model.errors import require_choice, require_number, require_whole
from metavrp.model.instance import Instance
from metavrp.model.uncertainty import MAX_DEVIATION

KINDS = {"random": 0.0, "clustered": 1.0, "mixed": 0.5}  # the share of customers that lie in clusters
_SIDE_FOR_100 = 70
_CLUSTER_SIZE = 10
_CLUSTER_SPREAD = 3.0
_MAX_DEMAND = 30
_SERVICE = 10
_WORKING_TIME = 120  # what remains of the day after the longest trip out and back


def generate(
    kind: str = "random",
    customers: int = 100,
    *,
    seed: int = 0,
    capacity: float = 200,
    window: float = 30,
    windowed: float = 1.0,
    deviation: float = 0.5,
) -> Instance:
    """Make an instance with as many vehicles as needed, on an area that grows with the customers.

    Args:
        kind: "random", "clustered" or "mixed".
        customers: How many.
        seed: The same seed and options give the same instance.
        capacity: Of each vehicle. Demands are whole numbers from 1 to 30, and never above this.
        window: The mean width of a time window.
        windowed: The share of customers that have a window.
        deviation: Every customer can be served alone even if all travel takes this share longer.
    """
    require_choice("kind", kind, KINDS)
    require_whole("customers", customers, least=1, most=MAX_STOPS - 1)
    require_whole("seed", seed, most=math.inf)
    require_number("capacity", capacity, least=1)
    require_number("window", window)
    require_number("windowed", windowed, most=1)
    require_number("deviation", deviation, most=MAX_DEVIATION)
    rng = np.random.default_rng(seed)
    points = _places(rng, customers, KINDS[kind])
    demand = rng.integers(1, min(_MAX_DEMAND, int(capacity)), customers + 1, endpoint=True)
    demand[DEPOT] = 0
    # The slowest trip from the depot, under any rounding of distances.
    trip = np.ceil(np.ceil(np.hypot(*(points - points[DEPOT]).T)) * (1 + deviation))
    horizon = 2 * trip.max() + _SERVICE + _WORKING_TIME
    latest = horizon - _SERVICE - trip
    centre, half = rng.uniform(trip, latest), window * rng.uniform(0.25, 0.75, customers + 1)
    has_window = np.concatenate([[False], rng.permutation(customers) < round(windowed * customers)])
    ready = np.where(has_window, np.maximum(np.floor(centre - half), 0), 0)
    due = np.where(has_window, np.minimum(np.ceil(centre + half), latest), latest)
    due[DEPOT] = horizon
    instance = Instance.from_arrays(
        points, demand=demand, ready=ready, due=due, service=_SERVICE, capacity=capacity
    )
    options = f"{seed=:d}, {capacity=:g}, {window=:g}, {windowed=:g}, {deviation=:g}"
    source = {"instance": f"<generate({kind!r}, {customers}, {options})>"}
    return replace(instance, name=f"{kind}-{customers}-{seed}", source=source)


def _places(rng: np.random.Generator, customers: int, clustered: float) -> Floats:
    """Whole coordinates: the depot in the middle, then the customers in random order."""
    side = _SIDE_FOR_100 * math.sqrt(max(customers, 100) / 100)
    points = rng.uniform(0, side, (customers, 2))
    members = round(clustered * customers)
    centres = rng.uniform(0.1 * side, 0.9 * side, (math.ceil(members / _CLUSTER_SIZE), 2))
    points[:members] = rng.normal(centres[np.arange(members) // _CLUSTER_SIZE], _CLUSTER_SPREAD)
    places: Floats = np.vstack([[side / 2, side / 2], np.clip(rng.permutation(points), 0, side)])
    return places.round()
