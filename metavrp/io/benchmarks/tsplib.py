"""The distances of TSPLIB (Reinelt, 1995), and those that LKH-3 adds."""

from collections.abc import Callable

import numpy as np

from metavrp.model.basics import Floats

# Each layout lists one triangle row by row: (the upper one?, with the diagonal?).
# The columns of a triangle are the rows of its mirror image.
TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}
LAYOUTS = ("FULL_MATRIX", *TRIANGLES)

# TSPLIB's published optima depend on these very digits.
_PI = 3.141592
_EARTH_RADIUS = 6378.388


def weight_count(layout: str, size: int) -> int:
    if layout == "FULL_MATRIX":
        return size * size
    _, diagonal = TRIANGLES[layout]
    return size * (size - 1) // 2 + diagonal * size


def unfold(layout: str, size: int, weights: Floats) -> Floats:
    if layout == "FULL_MATRIX":
        return weights.reshape(size, size)
    upper, diagonal = TRIANGLES[layout]
    matrix, used = np.zeros((size, size)), 0
    for row in range(size):
        start, end = (row + 1 - diagonal, size) if upper else (0, row + diagonal)
        matrix[row, start:end] = matrix[start:end, row] = weights[used : used + end - start]
        used += end - start
    return matrix


def degrees(points: Floats) -> Floats:
    """Decimal degrees from GEO coordinates, which are written as degrees.minutes."""
    whole = np.trunc(points)
    return np.asarray(whole + (points - whole) * 5 / 3)


def _norm(order: float) -> Callable[[Floats, Floats], Floats]:
    return lambda points, start: np.linalg.norm(points - start, order, axis=1)


def _pseudo_euclidean(points: Floats, start: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(points - start).sum(axis=1) / 10))


def _geographical(points: Floats, start: Floats) -> Floats:
    latitudes, longitudes = degrees(points).T * _PI / 180
    latitude, longitude = degrees(start) * _PI / 180
    across = np.cos(longitudes - longitude)
    cosine = (1 + across) * np.cos(latitudes - latitude) - (1 - across) * np.cos(latitudes + latitude)
    return np.asarray(_EARTH_RADIUS * np.arccos(np.clip(cosine / 2, -1, 1)))


def _nearest(lengths: Floats) -> Floats:
    return np.floor(lengths + 0.5)


METRICS: dict[str, tuple[Callable[[Floats, Floats], Floats], Callable[[Floats], Floats]]] = {
    "EUC_2D": (_norm(2), _nearest),
    "EUC_3D": (_norm(2), _nearest),
    "FLOOR_2D": (_norm(2), np.floor),
    "CEIL_2D": (_norm(2), np.ceil),
    "MAN_2D": (_norm(1), _nearest),
    "MAN_3D": (_norm(1), _nearest),
    "MAX_2D": (_norm(np.inf), _nearest),
    "MAX_3D": (_norm(np.inf), _nearest),
    "ATT": (_pseudo_euclidean, np.ceil),
    "GEO": (_geographical, lambda lengths: np.floor(lengths + 1)),
}


def distances(kind: str, points: Floats, scale: float) -> Floats:
    """Lengths in the file's own unit, rounded to multiples of 1/scale."""
    measure, rounded = METRICS[kind]
    matrix = np.empty((len(points), len(points)))
    for row, start in enumerate(points):
        matrix[row] = rounded(scale * measure(points, start)) / scale
    return matrix
