"""A plan together with all that was found out about it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from metavrp.model.basics import StopId
from metavrp.model.errors import require_type
from metavrp.model.features import has_day_rules
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.simulation import Simulation
from metavrp.model.steps import RouteStep, step_columns, steps_of

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
SIMULATED_ARRIVALS = ("arrival_low", "arrival_median", "arrival_high")


@dataclass(frozen=True)
class Violation:
    """A rule that a plan breaks, or that every plan would. Routes are numbered from 1."""

    rule: str
    message: str
    size: float | None = None
    route: int | None = None
    stop: StopId | None = None


class TakenBreak(NamedTuple):
    """A break in the timetable: the vehicle's break number `index`, after so many of the route's visits."""

    route: int
    after: int
    index: int  # type: ignore[assignment]
    start: float
    end: float
    worst_start: float


class SkippedStop(NamedTuple):
    """An optional stop that a plan leaves out, and why."""

    stop: StopId
    reason: str


class Visit(NamedTuple):
    """A line of the timetable. Times are at mean travel times, except for the worst case under Γ."""

    route: int
    vehicle: int
    stop: StopId
    share: float
    quantity: float
    ready: float
    due: float
    arrival: float
    waiting: float
    start: float
    departure: float
    worst_arrival: float
    lateness: float


@dataclass(frozen=True)
class Risk:
    """The index or the probability of being `late` or `early` at a stop, or of a route's `overload`."""

    kind: str
    route: int
    stop: StopId | None
    value: float


class Milestone(NamedTuple):
    """The best objective so far, at a point of a run."""

    seconds: float
    iterations: int
    objective: float


@dataclass(frozen=True)
class OperatorCount:
    """How often a run called an operator, and how often that led to an improvement."""

    kind: str
    name: str
    calls: int
    improvements: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The answer of `solve` or `check`.

    Attributes:
        status: `optimal` and `infeasible` only when proven, `unknown` when no plan was found.
        plan: Without routes when no plan was found.
        objective: The plan's value under the objective; `None` without a plan.
        transport: What distance, vehicles, time and the user's rule cost, with the `prizes`.
        prizes: Those of the stops that are left out.
        route_costs: What each route adds to `transport`.
        departures: When each route leaves.
        breaks: The breaks of all routes.
        skipped: The optional stops that the plan leaves out.
        on_board: For each visit, the load with which the vehicle leaves, in each dimension.
        penalty: What lateness costs, where windows are soft.
        risks: What a deadline objective is made of.
        bound: A proven lower bound, where the method gives one.
        formulation: The model that `exact` used, or `tree` if `search` handed the problem to the tree.
        violations: The rules that a checked plan breaks, or the reasons why no plan exists.
        unserved: The customers that the best attempt left out, when no plan was found.
        simulation: `None` when nothing varies, or when no days were asked for.
        history: The run's improvements.
        operators: What each operator achieved, for the methods that have operators.
        log: The method's own records, such as DEAP's logbook. `pandas.DataFrame` takes them as they are.
        settings: All that is needed to repeat the run.
    """

    problem: Problem
    status: Status
    plan: Plan = field(default_factory=lambda: Plan([], vehicles=[]))
    objective: float | None = None
    bound: float | None = None
    formulation: str | None = None
    transport: float | None = None
    penalty: float | None = None
    distance: float | None = None
    waiting: float | None = None
    lateness: float | None = None
    visits: tuple[Visit, ...] = ()
    risks: tuple[Risk, ...] = ()
    violations: tuple[Violation, ...] = ()
    unserved: tuple[StopId, ...] = ()
    simulation: Simulation | None = None
    iterations: int = 0
    seconds: float = 0.0
    history: tuple[Milestone, ...] = ()
    operators: tuple[OperatorCount, ...] = ()
    log: tuple[Mapping[str, Any], ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    prizes: float = 0.0
    route_costs: tuple[float, ...] = ()
    departures: tuple[float, ...] = ()
    breaks: tuple[TakenBreak, ...] = ()
    skipped: tuple[SkippedStop, ...] = ()
    on_board: tuple[tuple[float, ...], ...] = ()

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    @cached_property
    def is_day(self) -> bool:
        """Whether the problem has rules of a planner's day, or the plan departures or reloads of its own."""
        return has_day_rules(self.problem) or bool(self.plan.departures or self.plan.reloads)

    @cached_property
    def steps(self) -> list[list[RouteStep]]:
        """For each route, all that happens from its start to its end. For metavrp's own use."""
        return steps_of(self)

    def timetable(self) -> pd.DataFrame:
        """One row per visit, and one per return to the depot.

        With a simulation it has the 5%, 50% and 95% quantiles of each arrival (`arrival_low`,
        `arrival_median`, `arrival_high`) and the share of days `on_time`. A planner's day also has a row for
        each start, break, reload and skipped stop, which the column `event` tells apart.
        """
        import pandas as pd

        columns = timetable_columns(self)
        if not self.is_day:
            return pd.DataFrame(columns)
        # Left to pandas, whole numbers beside empty cells would become floats.
        kinds = dict.fromkeys(("route", "vehicle"), "Int64")
        kinds |= dict.fromkeys(("vehicle_name", "stop", "note"), "object")
        return pd.DataFrame(
            {name: pd.Series(cells, dtype=kinds.get(name)) for name, cells in columns.items()}
        )

    def __repr__(self) -> str:
        return f"Result({self.status}, objective={self.objective}, routes={len(self.plan.routes)})"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` holds the best plan, or the part of a study, found until then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def require_result(result: object) -> None:
    hint = ": solve returns one, check makes one of a plan, and a study has its own write and plot"
    require_type("result", result, Result, hint)


def timetable_columns(result: Result) -> dict[str, list[Any]]:
    columns = visit_columns(result)
    return step_columns(result, columns) if result.is_day else columns


def visit_columns(result: Result) -> dict[str, list[Any]]:
    columns = {name: [getattr(visit, name) for visit in result.visits] for name in Visit._fields}
    columns |= {f"{side}_risk": values for side, values in visit_risks(result).items()}
    if result.simulation:
        stops = result.simulation.stops
        columns |= {
            name: [getattr(stop, name) for stop in stops] for name in (*SIMULATED_ARRIVALS, "on_time")
        }
    return columns


def visit_risks(result: Result) -> dict[str, list[float]]:
    """For each side that the objective counts, a value for each visit: NaN where it has no such limit."""
    objective = result.problem.objective
    values = {(risk.kind, risk.route, risk.stop): risk.value for risk in result.risks}
    return {
        side: [values.get((side, visit.route, visit.stop), math.nan) for visit in result.visits]
        for side in ["early"] * objective.earliness + ["late"] * objective.is_risk
    }
