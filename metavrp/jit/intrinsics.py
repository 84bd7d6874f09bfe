"""The few machine-level operations that Numba does not offer."""

from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from metavrp.jit.decorators import inline


@inline
def larger(first: float, second: float) -> float:
    """The maximum in one instruction. `max` also looks for NaN."""
    return first if first > second else second


@inline
def smaller(first: float, second: float) -> float:
    return first if first < second else second


def _move(typing_context: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (builder.extract_value(view, 0) for view in arguments[:2])
        item = context.get_abi_sizeof(context.get_data_type(target.dtype))
        cgutils.raw_memmove(builder, to, origin, arguments[2], item)

    if target.dtype == source.dtype:
        return types.void(target, source, types.intp), generate
    return None


def _call(typing_context: Any, address: Any, stops: Any, count: Any, vehicle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.extract_value(arguments[1], 0)
        word = ir.IntType(64)
        function = ir.FunctionType(ir.DoubleType(), [data.type, word, word]).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), [data, *arguments[2:]])

    return types.float64(types.int64, stops, types.int64, types.int64), generate


if TYPE_CHECKING:

    def move(target: Any, source: Any, count: int) -> None:
        """Copy the first `count` items of one view to another. They may overlap."""

    def call(address: int, stops: Any, count: int, vehicle: int) -> float:
        """Call the C function `double f(int64 *stops, int64 count, int64 vehicle)`."""

else:
    move = intrinsic(_move)
    call = intrinsic(_call)
