"""Arrays as kernels see them: a pointer and a shape.

A view can be indexed by whole numbers, cut with `[start:]`, and asked for `len` and `shape`. Unlike Numba's
own arrays it has no negative indices and no strides to carry, which makes the inner loops faster and halves
the time to compile them. `NUMBA_BOUNDSCHECK=1` checks every index.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model


class View(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"view({dtype}, {ndim})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "view", (self.dtype, self.ndim)

    def indexed_by(self, index: Any) -> Any:
        """The type of `view[index]`, or `None` if that is not allowed."""
        if isinstance(index, types.SliceType):
            return None if index.has_step else self
        parts = tuple(index) if isinstance(index, types.BaseTuple) else (index,)
        if len(parts) > self.ndim or not all(isinstance(part, types.Integer) for part in parts):
            return None
        return self.dtype if len(parts) == self.ndim else View(self.dtype, self.ndim - len(parts))


@register_model(View)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, view: View) -> None:
        members = [("data", types.CPointer(view.dtype)), ("shape", types.UniTuple(types.intp, view.ndim))]
        super().__init__(manager, view, members)


make_attribute_wrapper(View, "shape", "shape")


def make_view(context: Any, builder: Any, view: View, data: Any, shape: list[Any]) -> Any:
    value = builder.insert_value(context.get_constant_undef(view), data, 0)
    return builder.insert_value(value, cgutils.pack_array(builder, shape), 1)


def locate(context: Any, builder: Any, value: Any, index_type: Any, index: Any) -> tuple[Any, list[Any]]:
    """The address of `value[index]`, and its shape."""
    shape = cgutils.unpack_tuple(builder, builder.extract_value(value, 1))
    if isinstance(index_type, types.SliceType):
        parts = [builder.extract_value(index, 0)]
        rest = [builder.sub(shape[0], parts[0]), *shape[1:]]
    else:
        is_tuple = isinstance(index_type, types.BaseTuple)
        given = zip(cgutils.unpack_tuple(builder, index), index_type, strict=True) if is_tuple else None
        parts = [context.cast(builder, *part, types.intp) for part in given or [(index, index_type)]]
        rest = shape[len(parts) :]
        if context.enable_boundscheck:
            for axis, part in enumerate(parts):
                cgutils.do_boundscheck(context, builder, part, shape[axis], axis)
    offset = parts[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(parts):
            offset = builder.add(offset, parts[axis], flags=["nsw"])
    return builder.gep(builder.extract_value(value, 0), [offset], inbounds=True), rest


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        view, index = arguments
        item = view.indexed_by(index) if isinstance(view, View) else None
        return None if item is None else item(view, index)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        view, index, _ = arguments
        if isinstance(view, View) and view.indexed_by(index) == view.dtype:
            return types.none(view, index, view.dtype)
        return None


@infer_global(len)
class _Length(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.intp(*arguments) if isinstance(arguments[0], View) else None


@lower_builtin(operator.getitem, View, types.Any)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, shape = locate(context, builder, arguments[0], signature.args[1], arguments[1])
    if shape:
        return make_view(context, builder, signature.return_type, address, shape)
    return context.unpack_value(builder, signature.return_type, address)


@lower_builtin(operator.setitem, View, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, _ = locate(context, builder, arguments[0], signature.args[1], arguments[1])
    context.pack_value(builder, signature.args[2], arguments[2], address)
    return context.get_dummy_value()


@lower_builtin(len, View)  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], [1, 0])
