"""The values that one parameter may take: a range, a list, or operators with parameters of their own.

Each kind can draw a value for a trial, and can say what Optuna would have drawn to give a value.
"""

import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from optuna import Trial

from metavrp.model.errors import InputError
from metavrp.model.functions import name_of, wanted
from metavrp.solvers.plugins import Spec, find_operator, parse_spec

OptunaParams: TypeAlias = dict[str, Any]  # in Optuna's terms

_NUMBER = r"-?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d{1,2})?"
_RANGE = re.compile(rf"\s*({_NUMBER})\s*\.\.\s*({_NUMBER})\s*(log)?\s*")


@dataclass(frozen=True)
class ParameterRange:
    low: float
    high: float
    log: bool
    whole: bool

    def draw(self, trial: Trial, name: str) -> float:
        if self.whole:
            return trial.suggest_int(name, int(self.low), int(self.high), log=self.log)
        value = trial.suggest_float(name, self.low, self.high, log=self.log)
        return min(max(float(f"{value:.3g}"), self.low), self.high)  # more digits would only be noise

    def point(self, name: str, value: Any) -> OptunaParams:
        is_inside = isinstance(value, Real) and self.low <= float(value) <= self.high
        return {name: value} if is_inside and not (self.whole and value % 1) else {}

    def examples(self) -> list[Any]:
        return [int(end) if self.whole else end for end in (self.low, self.high)]


@dataclass(frozen=True)
class ParameterChoices:
    values: tuple[Any, ...]

    def draw(self, trial: Trial, name: str) -> Any:
        return self.values[trial.suggest_categorical(name, range(len(self.values)))]

    def point(self, name: str, value: Any) -> OptunaParams:
        return {name: self.values.index(value)} if value in self.values else {}

    def examples(self) -> list[Any]:
        return list(self.values)


class OperatorOption(NamedTuple):
    """An operator, and those of its own parameters that vary."""

    spec: Spec
    parameters: Mapping[str, ParameterRange | ParameterChoices]

    def with_values(self, values: Mapping[str, Any]) -> Spec:
        if not values:
            return self.spec
        if not isinstance(self.spec, str):
            return partial(self.spec, **values)
        name, fixed = parse_spec(self.spec)
        return call_text(name, {**fixed, **values})


@dataclass(frozen=True)
class OperatorChoices:
    options: tuple[OperatorOption, ...]

    def draw(self, trial: Trial, name: str) -> Spec:
        index = trial.suggest_categorical(name, range(len(self.options)))
        values = {key: each.draw(trial, full) for key, full, each in self._parameters(name, index)}
        return self.options[index].with_values(values)

    def point(self, name: str, value: Spec) -> OptunaParams:
        for index, option in enumerate(self.options):
            if option.spec == value or (option.parameters and _bare(option.spec) == _bare(value)):
                point = {name: index}
                for key, full, each in self._parameters(name, index):
                    parameter = inspect.signature(find_operator(name, value)).parameters[key]
                    point |= each.point(full, parameter.default)
                return point
        return {}

    def examples(self) -> list[Any]:
        return [option.spec for option in self.options]

    def _parameters(
        self, kind: str, index: int
    ) -> Iterator[tuple[str, str, ParameterRange | ParameterChoices]]:
        """An operator's parameters, each with a name unique in the space, such as `mutation.swap.pairs`."""
        labels = [label_of(option.spec) for option in self.options]
        label = labels[index] if labels.count(labels[index]) == 1 else f"{labels[index]}#{index + 1}"
        for key, dimension in self.options[index].parameters.items():
            yield key, f"{kind}.{label}.{key}", dimension


Dimension: TypeAlias = ParameterRange | ParameterChoices | OperatorChoices


def values_from(name: str, given: Any, whole: bool | None = None) -> ParameterRange | ParameterChoices:
    """Parse a range such as `0.01..1 log`, a list, or one value. `whole` is by default as spelt."""
    if isinstance(given, str) and ".." in given:
        return _range(name, given, whole)
    if isinstance(given, Mapping):
        raise InputError(f"{name} takes a range such as '1..5', a list or one value, not {given!r:.60}")
    return ParameterChoices(tuple(_listed(name, given)))


def operators_from(kind: str, given: Any, defaults: Mapping[str, Mapping[str, str]]) -> OperatorChoices:
    """Parse a table of operators and their parameters, or a list, whose `defaults` parameters vary."""
    if isinstance(given, Mapping):
        pairs = [(spec, given[spec]) for spec in _listed(kind, list(given))]
    else:
        specs = _listed(kind, given)
        pairs = [(spec, defaults.get(spec, {}) if isinstance(spec, str) else {}) for spec in specs]
    return OperatorChoices(tuple(_option(kind, spec, own) for spec, own in pairs))


def label_of(spec: Spec) -> str:
    return parse_spec(spec)[0].rpartition(":")[2] if isinstance(spec, str) else name_of(spec)


def call_text(name: str, values: Mapping[str, Any]) -> str:
    """The reverse of `parse_spec`."""
    return f"{name}({', '.join(f'{key}={value!r}' for key, value in values.items())})" if values else name


def _option(kind: str, spec: Spec, own: Any) -> OperatorOption:
    function = find_operator(kind, spec)
    what = f"the {kind} {label_of(spec)!r}"
    if not isinstance(own, Mapping):
        raise InputError(f"{what} takes a table of its parameters, which may be empty, not {own!r:.60}")
    for key in own:
        if key not in wanted(function, own):
            raise InputError(f"{what} has no parameter {key!r}")
    return OperatorOption(spec, {key: values_from(f"{key} of {what}", values) for key, values in own.items()})


def _range(name: str, text: str, whole: bool | None) -> ParameterRange:
    if not (match := _RANGE.fullmatch(text)):
        raise InputError(f"cannot read the range {text!r:.60} of {name}: write it as 1..5 or '0.01..1 log'")
    low, high, log = float(match[1]), float(match[2]), bool(match[3])
    if whole is None:
        whole = all(end.lstrip("-").isdigit() for end in match.group(1, 2))
    if low >= high:
        raise InputError(f"the range of {name} must rise, and {text!r} does not")
    if log and low <= 0:
        raise InputError(f"the range of {name} is logarithmic, so it must begin above 0")
    if whole and (low % 1 or high % 1):
        raise InputError(f"{name} is a whole number, so its range cannot be {text!r}")
    return ParameterRange(low, high, log, whole)


def _listed(name: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | range) else [given]
    if not values:
        raise InputError(f"there are no values for {name} to choose from")
    return values


def _bare(spec: Spec) -> Any:
    if isinstance(spec, str):
        return parse_spec(spec)[0]
    return spec.func if isinstance(spec, partial) else spec
