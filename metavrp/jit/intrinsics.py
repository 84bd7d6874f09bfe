"""The few machine-level operations that Numba does not offer."""

from typing import TYPE_CHECKING, Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from metavrp.jit.decorators import inline
from metavrp.jit.views import locate

Number = TypeVar("Number", int, float)


@inline
def larger(first: float, second: float) -> float:
    """The maximum in one instruction. `max` also looks for NaN."""
    return first if first > second else second


@inline
def smaller(first: float, second: float) -> float:
    """The minimum in one instruction."""
    return first if first < second else second


def _move(typing_context: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (builder.extract_value(view, 0) for view in arguments[:2])
        item = context.get_abi_sizeof(context.get_data_type(target.dtype))
        cgutils.raw_memmove(builder, to, origin, arguments[2], item)

    if target.dtype == source.dtype:
        return types.void(target, source, types.intp), generate
    return None


def _call(typing_context: Any, address: Any, data: Any, stops: Any, count: Any, vehicle: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [arguments[1], builder.extract_value(arguments[2], 0), *arguments[3:]]
        function = ir.FunctionType(ir.DoubleType(), [value.type for value in values]).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], function), values)

    return types.float64(types.int64, data, stops, types.int64, types.int64), generate


def _exchange(typing_context: Any, flags: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.gep(builder.extract_value(arguments[0], 0), [arguments[1]])
        return builder.atomic_rmw("xchg", address, arguments[2], "seq_cst")

    return types.int64(flags, types.int64, types.int64), generate


def _constant(typing_context: Any, view: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(locate(context, builder, arguments[0], types.int64, arguments[1])[0])
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    return view.dtype(view, types.int64), generate


def _pick(typing_context: Any, condition: Any, chosen: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.select(*arguments)
        value.set_metadata("unpredictable", builder.module.add_metadata([]))
        return value

    kind = typing_context.unify_types(types.unliteral(chosen), types.unliteral(other))
    return kind(types.boolean, kind, kind), generate


def _struct_at(typing_context: Any, like: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[1], arguments[0].type)

    return like(like, types.int64), generate


if TYPE_CHECKING:

    def struct_at(like: Any, address: int) -> Any:
        """The struct at this `address`. It must be of the same type as `like`."""

    def pick(condition: bool, chosen: Number, other: Number) -> Number:
        """`chosen if condition else other`, without a branch that the CPU would have to predict."""

    def constant(view: Any, index: int) -> float:
        """An item of a view that nothing writes to. What follows from it is then computed only once."""

    def move(target: Any, source: Any, count: int) -> None:
        """Copy the first `count` items of one view to another. They may overlap."""

    def call(address: int, data: Any, stops: Any, count: int, vehicle: int) -> float:
        """Call the C function `double f(void *data, int64 *stops, int64 count, int64 vehicle)`."""

    def exchange(flags: Any, index: int, value: int) -> int:
        """Set an item of a view of int64 atomically, and return its old value."""

else:
    constant = intrinsic(_constant)
    pick = intrinsic(_pick)
    struct_at = intrinsic(_struct_at)
    move = intrinsic(_move)
    call = intrinsic(_call)
    exchange = intrinsic(_exchange)
