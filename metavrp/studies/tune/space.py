"""The settings that a tuning may try."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from optuna import Trial

from metavrp.io.text import within
from metavrp.model.errors import InputError, require_choice
from metavrp.model.settings import values_of
from metavrp.solvers.methods import SISR_PARAMETERS, Method
from metavrp.solvers.plugins import operator_names
from metavrp.studies.tune.dimensions import (
    Dimension,
    OperatorChoices,
    OperatorOption,
    OptunaParams,
    ParameterRange,
    operators_from,
    values_from,
)
from metavrp.studies.tune.parameters import (
    OPERATOR_KINDS,
    OPERATOR_VALUES,
    VALUES,
    values_in_effect,
    work_parameters,
)


@dataclass(frozen=True)
class SearchSpace:
    """The dimensions to tune. Other parameters keep the start's value; `held` do so for equal work."""

    start: Method
    dimensions: Mapping[str, Dimension]
    held: tuple[str, ...]

    @classmethod
    def of(cls, start: Method, changes: Any, only: Iterable[str] | None, by_time: bool) -> Self:
        if start.name not in VALUES:
            raise InputError(f"the method {start.name} cannot be tuned: choose {', '.join(VALUES)}")
        if not isinstance(changes, Mapping):
            raise InputError(f"space must be a table of parameters and their values, not {changes!r:.60}")
        values, held = values_in_effect(start), () if by_time else work_parameters(start)
        named = [*changes, *(only or ())]
        for name in named:
            require_choice(f"{start.name} parameter", name, values)
            if name in held and changes.get(name) != values[name]:
                raise InputError(
                    f"{name} sets how much work an iteration is, so it can be tuned only under a time "
                    "limit, without iterations or patience"
                )
        # Going without improvement is so much worse that trials are not spent on it unasked.
        excluded = {*held, *(["improve"] if values.get("improve") else [])}
        if values.get("local_search") == "descent" and "local_search" not in named:
            excluded.update(SISR_PARAMETERS)
            for name in set(named) & set(SISR_PARAMETERS):
                raise InputError(f"{name} has no effect with the local search descent")
        known = [*VALUES[start.name], *(kind for kind in OPERATOR_KINDS if kind in values)]
        dimensions = {
            name: _given(start, name, changes[name]) if name in changes else _default_dimension(start, name)
            for name in dict.fromkeys([*known, *named])
            if name in named or (only is None and name in known and name not in excluded)
        }
        for name, flag in start.NEEDS.items():
            is_unused = True not in (dimensions[flag].examples() if flag in dimensions else [values[flag]])
            if is_unused and dimensions.pop(name, None) is not None and name in named:
                raise InputError(f"{name} has no effect without {flag}")
        if not dimensions:
            raise InputError("there is nothing to tune: name some parameters")
        return cls(start, dimensions, held)

    @property
    def defaults(self) -> Method:
        """The method's defaults, at the start's work per iteration if iterations are the limit."""
        plain, values = type(self.start)(), values_of(self.start)
        held = {name: values[name] for name in self.held}
        return type(plain)(**held) if held else plain

    def draw(self, trial: Trial) -> Method:
        """Draw a setting for the trial. Raise `InputError` if its values do not go together."""
        values, needs = values_of(self.start), self.start.NEEDS
        for name, dimension in self.dimensions.items():  # flags come before what needs them
            if name not in needs or values[needs[name]]:
                values[name] = dimension.draw(trial, name)
        return type(self.start)(**values)

    def start_points(self) -> dict[str, OptunaParams]:
        """For each parameter, where the start is. Empty if it is outside the space."""
        values = values_in_effect(self.start)
        return {name: dimension.point(name, values[name]) for name, dimension in self.dimensions.items()}


def _default_dimension(start: Method, name: str) -> Dimension:
    """The default dimension of a parameter, widened to take in the start."""
    value = values_in_effect(start)[name]
    if name not in VALUES[start.name] and name not in OPERATOR_KINDS:
        raise InputError(f"{name} has no usual range: give it one in space")
    dimension = _parsed(start, name, VALUES[start.name].get(name) or operator_names(name))
    if isinstance(dimension, OperatorChoices) and not dimension.point(name, value):
        return OperatorChoices((*dimension.options, OperatorOption(value, {})))
    if isinstance(dimension, ParameterRange) and (value > 0 or not dimension.log):
        return replace(dimension, low=min(dimension.low, value), high=max(dimension.high, value))
    return dimension


def _given(start: Method, name: str, given: Any) -> Dimension:
    with within("space"):
        dimension = _parsed(start, name, given)
        # One temperature limits the other, which may vary too.
        names = ["start_temperature", "end_temperature"]
        for value in dimension.examples():
            type(start)(**values_of(start) | dict.fromkeys(names if name in names else [name], value))
    return dimension


def _parsed(start: Method, name: str, given: Any) -> Dimension:
    if name in OPERATOR_KINDS:
        return operators_from(name, given, OPERATOR_VALUES.get(name, {}))
    kind = next(field.type for field in fields(start) if field.name == name)  # type: ignore[arg-type]
    return values_from(name, given, whole=kind in (int, int | None))
