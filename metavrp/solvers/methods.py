"""The methods, by name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, cast

from metavrp.model.errors import require_choice
from metavrp.solvers.search.parameters import Search

if TYPE_CHECKING:
    from metavrp.evaluate.packed import Packed
    from metavrp.evaluate.setup import Setup
    from metavrp.solvers.run import Run


class Method(Protocol):
    """A frozen dataclass of parameters that knows how to run."""

    name: ClassVar[str]

    def _run(self, setup: Setup, run: Run, start: Packed | None) -> None:
        """Offer plans to `run` until it is over, also on the way out of an interrupt."""


METHODS: dict[str, Any] = {kind.name: kind for kind in (Search,)}


def method_named(name: str, parameters: Mapping[str, Any] | None = None) -> Method:
    require_choice("method", name, METHODS)
    for key in parameters or {}:
        require_choice(f"{name} parameter", key, (field.name for field in fields(METHODS[name])))
    method: Method = METHODS[name](**(parameters or {}))
    return method


def as_method(method: Any) -> Method:
    """A method from its name, or as it is."""
    return cast(Method, method) if type(method) in METHODS.values() else method_named(method)
