"""Tests of `LANES` numbers at once, by vector instructions. Each gives the bits of the lanes that pass."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16


def aligned(shape: tuple[int, ...], dtype: Any) -> Any:
    """An empty array of 8-byte items that begins with a cache line."""
    size = math.prod(shape)
    items = np.empty(size + 8, dtype)
    return items[-items.ctypes.data % 64 // 8 :][:size].reshape(shape)


def _test(kind: Any, compare: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(context: Any, lanes: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = ir.VectorType(arguments[1].type, LANES)
            items = builder.load(
                builder.bitcast(builder.extract_value(arguments[0], 0), vector.as_pointer()), align=8
            )
            single = builder.insert_element(vector(ir.Undefined), arguments[1], ir.IntType(32)(0))
            spread = builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))
            passed = builder.bitcast(compare(builder, items, spread), ir.IntType(LANES))
            return builder.zext(passed, ir.IntType(64))

        return (types.int64(lanes, kind), generate) if lanes.dtype == kind else None

    return intrinsic(typed)


if TYPE_CHECKING:

    def at_most(lanes: Any, value: float) -> int:
        """The lanes that do not exceed the value."""

    def disjoint(lanes: Any, word: int) -> int:
        """The lanes that share no bit with the word."""

else:
    at_most = _test(types.float64, lambda builder, items, value: builder.fcmp_ordered("<=", items, value))
    disjoint = _test(
        types.int64,
        lambda builder, items, word: builder.icmp_unsigned("==", builder.and_(items, word), items.type(None)),
    )
