"""A user's own route rule: what it is given, and how its answer is read."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.functions import failure, load_function, name_of, wanted
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem


class Schedule(NamedTuple):
    """A route's times and loads, with one value for each customer."""

    start: Floats  # of service, at mean travel times
    worst_start: Floats  # under the budget Γ
    load: Floats  # on board on arrival, at nominal demands; a split order counts whole


class InstanceArrays(NamedTuple):
    """An instance as a compiled rule gets it. Without a map, `coordinates` has no rows."""

    customers: int
    demand: Floats
    ready: Floats
    due: Floats
    service: Floats
    distance: Floats
    travel_time: Floats
    coordinates: Floats

    @classmethod
    def of(cls, instance: Instance) -> "InstanceArrays":
        values: dict[str, Any] = {name: getattr(instance, name) for name in cls._fields}
        if instance.coordinates is None:
            values["coordinates"] = np.zeros((0, 2))
        return cls(**values)


class Rule:
    """The objective's rule. A call gives a route's extra cost, which is infinite if it is forbidden."""

    def __init__(self, problem: Problem) -> None:
        given, instance = problem.objective.rule, problem.instance
        assert given is not None
        self.function = load_function(given) if isinstance(given, str) else given
        self.is_compiled = hasattr(self.function, "py_func")
        self.takes_schedule = bool(wanted(self.function, {"schedule": None}))
        self._context = wanted(
            self.function, {"instance": InstanceArrays.of(instance) if self.is_compiled else instance}
        )

    def __str__(self) -> str:
        return f"the rule {name_of(self.function)!r}"

    def __call__(self, stops: Ints, vehicle: int, schedule: Schedule | None = None) -> float:
        """`schedule` is needed only if `takes_schedule`."""
        context = self._context | {"schedule": schedule} if self.takes_schedule else self._context
        try:
            answer = self.function(stops, vehicle, **context)
        except Exception as error:
            raise failure(str(self), error) from error
        if isinstance(answer, bool | np.bool_):
            return 0.0 if answer else math.inf
        if not (isinstance(answer, Real) and float(answer) >= 0):
            raise InputError(f"{self} must return True, False or a cost of at least 0, not {answer!r:.60}")
        return float(answer)
