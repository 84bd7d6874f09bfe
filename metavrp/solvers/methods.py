"""The methods, by name."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Self

from metavrp.model.errors import InputError, require_choice
from metavrp.model.features import (
    BASIC,
    BUDGETS,
    COST_OBJECTIVES,
    DEADLINE_OBJECTIVES,
    DEPOT_RULES,
    GOODS,
    ROUTE_RULES,
    STOP_CHOICE,
    Feature,
    Features,
    Support,
    require_support,
)
from metavrp.model.settings import values_of

if TYPE_CHECKING:
    from metavrp.core.compiled_problem import CompiledProblem
    from metavrp.core.packed import Packed
    from metavrp.model.problem import Problem
    from metavrp.model.stopping import StoppingCriteria
    from metavrp.solvers.run import Run

log = logging.getLogger("metavrp.options")

# Each class lives in the module `parameters` of its package. The first is the default.
METHODS = {"search": "sisr.Search", "ga": "genetic.Genetic", "ants": "aco.Ants", "exact": "exact.Exact"}

# What the route core gives every heuristic. Deadline objectives have a set of their own, as their evaluator
# and their judge add times up without the core's rules.
_FLEETS = BASIC | {Feature.MIXED_FLEET, Feature.RULE}
_FOR_COSTS = {Feature.WAIT_COST, Feature.SERVICE_BUDGET, Feature.SPLIT, Feature.EMPTY_VISITS}
_FOR_COSTS |= {Feature.FEWEST_VEHICLES}
TARGETS = {Feature.ON_TIME, Feature.WITHIN_CAPACITY}
CORE_FEATURES = {
    "costs": _FLEETS | COST_OBJECTIVES | BUDGETS | _FOR_COSTS | TARGETS,
    "deadlines": _FLEETS | DEADLINE_OBJECTIVES,
}
# A planner's day. A user's rule would not see its breaks and departures, and split orders know none of it.
_UNSPLIT = CORE_FEATURES["costs"] - {Feature.SPLIT, Feature.EMPTY_VISITS} | {
    Feature.DEPOTS,
    Feature.DEPOT_CHOICE,
}
ROUTE_FEATURES = CORE_FEATURES | {
    "depots": _UNSPLIT,
    "day": _UNSPLIT - {Feature.RULE} | DEPOT_RULES | ROUTE_RULES,
}
DAY_FEATURES = ROUTE_FEATURES["day"] | STOP_CHOICE | GOODS
# What the core does without any matrix.
LARGE_FEATURES = CORE_FEATURES["costs"] - {Feature.EMPTY_VISITS} | {Feature.MANY_STOPS}

# What can improve the plans of the genetic algorithm and the ants, and the parameters that only SISR reads.
LOCAL_SEARCHES = ("sisr", "descent")
SISR_PARAMETERS = ("improvement_effort", "improvement_temperature", "recombine")


class Method:
    """The base of the methods, each a frozen dataclass of its parameters.

    A subclass overrides `_run`, or its `ENGINE` names a module whose `run_method` does that job.
    That module is loaded on first use, so that making parameters needs no Numba.
    """

    name: ClassVar[str]
    ENGINE: ClassVar[str]
    PRESETS: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    NEEDS: ClassVar[Mapping[str, str]] = {}  # parameters that have no effect unless a flag is on
    SECONDS: ClassVar[float | None] = None  # its time without any limit, if not that of the heuristics
    SUPPORTS: ClassVar[Support] = frozenset()

    @classmethod
    def preset(cls, name: str, /, **changes: Any) -> Self:
        """A named setting, such as `paper`, with some parameters changed."""
        if not cls.PRESETS:
            raise InputError(f"the method {cls.name} has no presets")
        require_choice(f"{cls.name} preset", name, cls.PRESETS)
        cls._require_parameters(changes)
        return cls(**{**cls.PRESETS[name], **changes})

    @classmethod
    def _require_parameters(cls: Any, names: Iterable[str]) -> None:
        for name in names:
            require_choice(f"{cls.name} parameter", name, (field.name for field in fields(cls)))

    def _check(self, problem: Problem, used: Features) -> None:
        """Raise `InputError` unless the method can take the problem, which has the features `used`."""
        others = {name: _class_named(name).SUPPORTS for name in METHODS}
        require_support(f"the method {self.name}", self.SUPPORTS, used, others)

    def _run(self, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
        """Offer plans to `run` until it is over, also on the way out of an interrupt."""
        import_module(self.ENGINE).run_method(self, compiled, run, start)


def method_named(name: str, parameters: Mapping[str, Any] | None = None) -> Method:
    """The method of this name. Among the `parameters`, `preset` names a setting that the others change."""
    require_choice("method", name, METHODS)
    kind = _class_named(name)
    changes = dict(parameters or {})
    preset = changes.pop("preset", None)
    kind._require_parameters(changes)
    method: Method = kind(**changes) if preset is None else kind.preset(preset, **changes)
    for key, flag in method.NEEDS.items():
        # A stored result lists every parameter, so only a value other than the default was asked for.
        if not getattr(method, flag) and getattr(method, key) != getattr(kind, key):
            log.info("Note: %s has no effect without %s.", key, flag)
    return method


def _class_named(name: str) -> Any:
    package, title = METHODS[name].split(".")
    return getattr(import_module(f"metavrp.solvers.{package}.parameters"), title)


def run_settings(method: Method, stopping: StoppingCriteria) -> dict[str, Any]:
    """What a stored answer keeps of how its runs were made."""
    return {"method": method.name, "parameters": values_of(method), **values_of(stopping)}


def as_method(method: Any) -> Method:
    """A method from its name, or as it is."""
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(f"method is the class {method.__name__}: write {method.__name__}()")
    return method if isinstance(method, Method) else method_named(method)
