"""The instances of Dabia, Ropke, van Woensel and De Kok (2013), in the JSON of Lera-Romero et al. (2020)."""

from typing import Any

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.text import within
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType
from metavrp.model.traffic import Traffic


def recognises(content: Any) -> bool:
    return isinstance(content, dict) and bool({"speed_zones", "cluster_speeds"} & set(content))


def parse(name: str, content: dict[str, Any]) -> Draft:
    """The last vertex is the depot again, so its column has the ways home."""
    with within(name):
        size = len(_array(content, "demands", -1))
        if (content.get("start_depot", 0), content.get("end_depot")) != (0, size - 1) or size < 3:
            raise InputError(
                "start_depot must be the first vertex and end_depot the last, around the customers"
            )
        windows, zones = _array(content, "time_windows", size, 2), _array(content, "speed_zones", -1, 2)
        for period in np.flatnonzero(
            (zones[:, 0] >= zones[:, 1]) | np.r_[False, zones[1:, 0] != zones[:-1, 1]]
        ):
            raise InputError(f"speed_zones[{period}] must begin where the one before ends, and end later")
        graph = content.get("digraph")
        graph = graph if isinstance(graph, dict) else {}
        lengths, classes = (_array(content, key, size, size) for key in ("distances", "clusters"))
        if "arcs" in graph:
            lengths = np.where(_array(graph, "arcs", size, size) > 0, lengths, np.inf)
        lengths, classes = (own[:-1, np.r_[size - 1, 1 : size - 1]] for own in (lengths, classes))
        np.fill_diagonal(lengths, 0.0)
        np.fill_diagonal(classes, 0)
        speeds = _array(content, "cluster_speeds", -1, len(zones))
        if (speeds <= 0).any() or (classes % 1).any():
            raise InputError("all cluster_speeds must be above 0, and all clusters whole numbers")
        traffic = Traffic.of_speeds(zones[1:, 0], speeds, classes)

        def distance(stops: Ints) -> Floats:
            return lengths[np.ix_(stops, stops)]

        return Draft(
            name=name,
            ids=range(size - 1),
            columns={
                "demand": _array(content, "demands", size)[:-1],
                "service": _array(content, "service_times", size)[:-1],
                "ready": windows[:-1, 0],
                "due": windows[np.r_[size - 1, 1 : size - 1], 1],
            },
            lines={},
            coordinates=_array(graph, "coordinates", size, 2)[:-1] if "coordinates" in graph else None,
            distance=distance,
            vehicle=VehicleType(
                count=content.get("vehicle_count"), capacity=float(_array(content, "capacity"))
            ),
            traffic=traffic,
        )


def _array(content: dict[str, Any], key: str, *shape: int) -> Floats:
    """The finite numbers under a key. A length of -1 is any above 0."""
    if key not in content:
        raise InputError(f"the key {key!r} is missing")
    try:
        values = np.array(content[key], float)
    except (TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    fits = values.ndim == len(shape) and all(
        size in (-1, own) for size, own in zip(shape, values.shape, strict=True)
    )
    if not (fits and values.size and np.isfinite(values).all()):
        wanted = " by ".join("n" if size < 0 else str(size) for size in shape)
        raise InputError(f"{key} must be {f'{wanted} numbers' if shape else 'a number'}")
    return values
