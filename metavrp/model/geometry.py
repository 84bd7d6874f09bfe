"""Distances from coordinates, and the rounding conventions of the benchmarks."""

import numpy as np

from metavrp.model.basics import Floats

ROUNDINGS = ("exact", "round", "dimacs")
EARTH_RADIUS_KM = 6371.0088


def euclidean(points: Floats) -> Floats:
    x, y = np.ascontiguousarray(points.T)
    distance = np.empty((len(points), len(points)))
    for row in range(len(points)):  # row by row, so that the result is the only large array
        np.hypot(x - x[row], y - y[row], out=distance[row])
    return distance


def great_circle(points: Floats) -> Floats:
    """Kilometres between (longitude, latitude) pairs in degrees."""
    longitude, latitude = np.radians(points.T)
    distance = np.empty((len(points), len(points)))
    for row in range(len(points)):
        along = np.sin((latitude - latitude[row]) / 2) ** 2
        across = np.cos(latitude) * np.cos(latitude[row]) * np.sin((longitude - longitude[row]) / 2) ** 2
        distance[row] = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(along + across, 1.0)))
    return distance


def round_in_place(distance: Floats, rounding: str) -> Floats:
    if rounding == "round":
        distance += 0.5
        np.floor(distance, out=distance)
    elif rounding == "dimacs":
        distance *= 10
        np.floor(distance, out=distance)
        distance /= 10
    return distance
