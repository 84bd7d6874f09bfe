"""Rows whose items are computed when a kernel indexes them."""

import operator
from typing import TYPE_CHECKING, Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model


class _Row(types.Type):  # type: ignore[misc]
    def __init__(self, function: Any, owner: Any) -> None:
        self.function, self.owner = function, owner
        super().__init__(f"row({function.typing_key.__name__}, {owner})")

    def call_type(self, typing_context: Any) -> Any:
        return self.function.get_call_type(typing_context, (self.owner, types.int64, types.int64), {})


@register_model(_Row)
class _RowModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, row: _Row) -> None:
        super().__init__(manager, row, [("owner", row.owner), ("index", types.int64)])


@infer_global(operator.getitem)
class _RowItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        row, column = arguments
        if isinstance(row, _Row) and isinstance(column, types.Integer):
            return row.call_type(self.context).return_type(row, types.int64)
        return None


@lower_builtin(operator.getitem, _Row, types.Integer)  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row, members = signature.args[0], [builder.extract_value(arguments[0], place) for place in (0, 1)]
    function = context.get_function(row.function, row.call_type(context.typing_context))
    return function(builder, [*members, arguments[1]])


def _computed_row(typing_context: Any, function: Any, owner: Any, index: Any) -> Any:
    row = _Row(function, owner)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.insert_value(context.get_constant_undef(row), arguments[1], 0)
        return builder.insert_value(value, arguments[2], 1)

    return row(function, owner, types.int64), generate


if TYPE_CHECKING:

    def computed_row(function: Any, owner: Any, index: int) -> Any:
        """A row whose item `column` is `function(owner, index, column)`. The function is `inline`."""

else:
    computed_row = intrinsic(_computed_row)
