"""The record of a run's options, from which it can be repeated."""

from dataclasses import fields
from typing import Any

from metavrp.model.arguments import python_scalar
from metavrp.model.functions import name_of
from metavrp.model.problem import Problem


def describe(problem: Problem, **more: Any) -> dict[str, Any]:
    """A run's settings as a flat mapping by flag name. Options that were not set are left out."""
    settings = {**problem.instance.source, "rounding": problem.instance.rounding}
    prices = values_of(problem.objective)
    settings |= values_of(problem.uncertainty) | {"objective": prices.pop("kind")} | prices | more
    return {name: _recorded(value) for name, value in settings.items() if value is not None}


def values_of(options: Any) -> dict[str, Any]:
    """The fields of a dataclass. Unlike `asdict`, this copies nothing."""
    return {field.name: getattr(options, field.name) for field in fields(options)}


def _recorded(value: Any) -> Any:
    """A setting as it is stored. Of a function, only the name is kept."""
    if isinstance(value, dict):
        return {name: _recorded(entry) for name, entry in value.items()}
    return f"<{name_of(value)}>" if callable(value) else python_scalar(value)
