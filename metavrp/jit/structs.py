"""Bundles of arrays and numbers that kernels pass around as one pointer.

Numba spreads a tuple of arrays over hundreds of arguments, in every nested call. That made the search slow to
compile and slow to run.
"""

import hashlib
import struct
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from metavrp.jit.views import View, make_view

_WORD = ir.IntType(64)


@dataclass_transform(eq_default=False)
class Struct:
    """Subclasses are frozen dataclasses of contiguous arrays, numbers and other structs.

    In a kernel the arrays appear as views. Their contents may change; the fields cannot. Kernels do not see
    a tuple: it keeps alive the structs whose `address` they are given.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        members: list[tuple[str, Any, int]] = []
        words: list[int] = []
        for field in fields(self):  # type: ignore[arg-type]
            if isinstance(value := getattr(self, field.name), tuple):
                continue
            kind, encoded = _encode(value)
            members.append((field.name, kind, len(words)))
            words += encoded
        block = np.array(words, np.int64)
        vars(self).update(
            _block=block, _address=block.ctypes.data, _numba_type_=_struct_type(type(self), tuple(members))
        )

    @property
    def address(self) -> int:
        return int(vars(self)["_address"])


def frozen(array: Any) -> Any:
    """The array as a contiguous, read-only one, which threads may share."""
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array


def _encode(value: Any) -> tuple[Any, list[int]]:
    if isinstance(value, Struct):
        return vars(value)["_numba_type_"], vars(value)["_block"].tolist()  # in line, to save a pointer
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("the arrays of a struct must be contiguous")
        return _view_type(value.dtype, value.ndim), [value.ctypes.data, *value.shape]
    if isinstance(value, float):
        return types.float64, list(struct.unpack("q", struct.pack("d", value)))
    return types.boolean if isinstance(value, bool) else types.int64, [value.__index__()]


class StructType(types.Type):  # type: ignore[misc]
    def __init__(self, owner: type, members: tuple[tuple[str, Any, int], ...]) -> None:
        self.instance_class = owner
        self.members = {name: (kind, offset) for name, kind, offset in members}
        layout = hashlib.sha256(repr((owner.__module__, members)).encode()).hexdigest()[:12]
        super().__init__(f"{owner.__name__}_{layout}")


_struct_type: Callable[..., StructType] = cache(StructType)


@cache
def _view_type(dtype: np.dtype[Any], ndim: int) -> View:
    return View(numba.from_dtype(dtype), ndim)


register_model(StructType)(models.OpaqueModel)


@unbox(StructType)  # type: ignore[untyped-decorator]
def _unbox(kind: StructType, value: Any, unboxing: Any) -> Any:
    address = unboxing.pyapi.object_getattr_string(value, "_address")
    pointer = unboxing.pyapi.long_as_voidptr(address)
    unboxing.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        return owner.members[name][0] if name in owner.members else None


@lower_getattr_generic(StructType)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, owner: StructType, pointer: Any, name: str) -> Any:
    kind, offset = owner.members[name]
    block = builder.bitcast(pointer, _WORD.as_pointer())

    def read(index: int, machine_type: Any) -> Any:
        address = builder.gep(block, [_WORD(offset + index)], inbounds=True)
        value = builder.load(builder.bitcast(address, machine_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # may be kept in a register
        return value

    if isinstance(kind, StructType):
        return builder.bitcast(builder.gep(block, [_WORD(offset)], inbounds=True), pointer.type)
    if isinstance(kind, View):
        data = read(0, context.get_data_type(kind.dtype).as_pointer())
        return make_view(context, builder, kind, data, [read(1 + axis, _WORD) for axis in range(kind.ndim)])
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", read(0, _WORD), _WORD(0))
    return read(0, context.get_value_type(kind))
