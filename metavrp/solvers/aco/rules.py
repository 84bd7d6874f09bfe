"""Calls of the visibility and deposit rules. These may be anybody's code, so their answers are checked."""

from typing import Any

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.solvers.aco.pheromone import MIN_WEIGHT, Pheromone, update
from metavrp.solvers.aco.swarm import Swarm
from metavrp.solvers.plugins import Operator


def visibility_matrix(visibility: Operator, instance: Instance, exponent: float) -> Floats:
    """Visibility to its exponent, each row scaled to at most 1. Only arcs that cannot be driven get 0."""
    answer = visibility(instance)
    matrix, shape = _numbers(answer), instance.distance.shape
    if matrix is None or matrix.shape != shape:
        found = f"one of shape {matrix.shape}" if matrix is not None and matrix.ndim else f"{answer!r:.60}"
        raise InputError(f"{visibility} must return a matrix of numbers of shape {shape}, not {found}")
    closed = np.isinf(instance.distance)
    np.fill_diagonal(closed, True)
    matrix[closed] = 0.0
    if not 0 <= matrix.min() <= matrix.max() < np.inf:
        start, end = np.argwhere(~np.isfinite(matrix) | (matrix < 0))[0]
        raise InputError(
            f"{visibility} must return finite numbers of at least 0, not {matrix[start, end]:g}"
            f" for the arc from {instance.ids[start]} to {instance.ids[end]}"
        )
    matrix /= np.maximum(matrix.max(axis=1, keepdims=True), MIN_WEIGHT)
    matrix **= exponent
    np.maximum(matrix, MIN_WEIGHT, out=matrix)
    matrix[closed] = 0.0
    return matrix


def apply_deposit(deposit: Operator, trail: Pheromone, swarm: Swarm, age: int) -> None:
    answer, plans = deposit(swarm.costs, age), len(swarm.costs)
    weights = _numbers(answer)
    if weights is None or weights.ndim != 1 or len(weights) > plans or not update(trail, swarm, weights):
        raise InputError(
            f"{deposit} must return a list of up to {plans} finite weights of at least 0, not {answer!r:.60}"
        )


def _numbers(answer: Any) -> Floats | None:
    try:
        array = np.asarray(answer)
    except ValueError:  # rows of different lengths
        return None
    return array.astype(np.float64, order="C") if array.dtype.kind in "biuf" else None
