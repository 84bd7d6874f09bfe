"""Lanes: a fixed set of numbers for each random quantity, which add up along a route in SIMD registers.

For the late probability a lane is a day. For the index it is the certainty equivalent at one α of a grid.
Either is measured from the mean, which single precision can hold well.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from metavrp.jit import inline, larger, smaller
from metavrp.jit.views import View, make_view
from metavrp.model.basics import Floats

Lanes: TypeAlias = NDArray[np.float32]

MAX_LANES = 4_096
GRID = 32


def _spare_lanes(typing_context: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(types.float32), MAX_LANES)
        data.align = 64
        return make_view(context, builder, signature.return_type, data, list(arguments))

    return View(types.float32, 1)(types.intp), generate


if TYPE_CHECKING:

    def spare_lanes(count: int) -> Lanes:
        """Up to `MAX_LANES` on the stack, not cleared. Threads share an evaluator, so it has no scratch."""

else:
    spare_lanes = intrinsic(_spare_lanes)


@inline
def clear_lanes(total: Lanes) -> None:
    for lane in range(len(total)):
        total[lane] = np.float32(0.0)


@inline
def add(total: Lanes, lanes: Lanes) -> None:
    for lane in range(len(total)):
        total[lane] += lanes[lane]


@inline
def count_beyond(lanes: Lanes, count: int, side: float, limit: float) -> int:
    """How many of the first `count` lanes, times `side`, exceed the limit."""
    found, sign, bar = np.int32(0), np.float32(side), np.float32(limit)
    for lane in range(count):
        found = np.int32(found + (sign * lanes[lane] > bar))
    return int(found)


@inline
def index_between(alphas: Floats, lanes: Lanes, slack: float, reach: float) -> float:
    """The α at which the equivalent is `slack`, which lies between 0 and the worst case `reach`.

    The grid falls. α is nearly proportional to (reach − slack) / slack, so it is interpolated in that.
    """
    above = GRID - count_beyond(lanes, GRID, 1.0, slack)
    if above == GRID:
        return float(alphas[GRID - 1] * (reach - slack) / (reach - smaller(lanes[GRID - 1], slack)))
    at = 1 / slack
    if above == 0:
        first, second = 1 / np.float64(lanes[0]), 1 / np.float64(lanes[1])
        return larger(alphas[0] + (at - first) * (alphas[0] - alphas[1]) / (first - second), alphas[0])
    start = min(max(above - 2, 0), GRID - 4)
    near, grid = lanes[start:], alphas[start:]
    a, b, c, d = at - 1 / near[0], at - 1 / near[1], at - 1 / near[2], at - 1 / near[3]
    ab, bc, cd = _line(a, b, grid[0], grid[1]), _line(b, c, grid[1], grid[2]), _line(c, d, grid[2], grid[3])
    alpha = _line(a, d, _line(a, c, ab, bc), _line(b, d, bc, cd))  # Neville's scheme
    return smaller(larger(alpha, alphas[above]), alphas[above - 1])  # also where lanes coincide


@inline
def _line(from_first: float, from_second: float, first: float, second: float) -> float:
    return (from_first * second - from_second * first) / (from_first - from_second)
