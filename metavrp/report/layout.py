"""The positions at which stops are drawn."""

import numpy as np

from metavrp.io.tables.instance_tables import instance_points
from metavrp.model.basics import DEPOT, Floats
from metavrp.model.instance import Instance

MAX_LANDMARKS = 200


def stop_points(instance: Instance) -> Floats:
    """The coordinates, or else points in the plane that keep the distances as well as they can.

    A destination has a last row of its own. The open end of routes is no place, and gets the first depot's.
    """
    if (end := instance.open_end) is not None:
        given = instance.coordinates
        real = points_from_distances(instance.distance[:end, :end]) if given is None else given[:end]
        return np.vstack([real, real[DEPOT]])
    if (points := instance_points(instance)) is not None:
        return points
    if not instance.destination:
        return points_from_distances(instance.distance)
    distance = np.pad(instance.distance, (0, 1), constant_values=np.inf)
    distance[:, -1], distance[:, DEPOT] = distance[:, DEPOT], np.inf
    np.fill_diagonal(distance, 0)
    return points_from_distances(distance)


def end_place(instance: Instance) -> int:
    """The row of the points at which routes end."""
    return len(instance.ids) if instance.destination else DEPOT


def places(instance: Instance) -> dict[str, int]:
    """Each stop's row of the points, by the text of its id."""
    return {**instance.positions, str(instance.arrival_ids[DEPOT]): end_place(instance)}


def points_from_distances(distance: Floats) -> Floats:
    """Landmark multidimensional scaling (de Silva and Tenenbaum, 2004): linear in the number of stops."""
    landmarks = np.linspace(0, len(distance) - 1, min(len(distance), MAX_LANDMARKS)).astype(int)
    squares = _lengths_from(distance, landmarks) ** 2
    among = squares[:, landmarks]
    means = among.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh((means + means.T - among - among.mean()) / 2)
    values, vectors = values[:-3:-1], vectors[:, :-3:-1]
    scale = np.divide(1, np.sqrt(np.abs(values)), out=np.zeros(2), where=values > 1e-9 * values[0])
    points: Floats = (means - squares).T @ vectors * scale / 2
    return points


def _lengths_from(distance: Floats, landmarks: np.ndarray) -> Floats:
    """Each landmark's distances: the shorter direction, or the shortest path where arcs are missing."""
    lengths: Floats = np.minimum(distance[landmarks], distance[:, landmarks].T)
    if np.isfinite(lengths).all():
        return lengths
    from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

    lengths = dijkstra(csgraph_from_dense(distance, null_value=np.inf), directed=False, indices=landmarks)
    lengths[np.isinf(lengths)] = 1.5 * lengths[np.isfinite(lengths)].max()
    return lengths
