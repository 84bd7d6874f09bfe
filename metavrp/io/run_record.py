"""What is kept of one run among many. It leaves out what `check` can work out again from the plan."""

from typing import Any, TypeAlias

from metavrp.io.plan_json import plain
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.result import Milestone, OperatorCount, Result, Violation

Record: TypeAlias = dict[str, Any]

_SIMPLE = ("status", "objective", "bound", "formulation", "iterations", "seconds")
_NESTED = ("plan", "violations", "unserved", "history", "operators")


def record_of(result: Result) -> Record:
    return {name: plain(getattr(result, name)) for name in (*_SIMPLE, *_NESTED)}


def result_of(record: Record | None, problem: Problem) -> Result:
    """A run that failed has no record, and found no plan."""
    if record is None:
        return Result(problem=problem, status="unknown")
    return Result(
        problem=problem,
        plan=Plan(**record["plan"]),
        violations=tuple(Violation(**entry) for entry in record["violations"]),
        unserved=tuple(record["unserved"]),
        history=tuple(Milestone(*entry) for entry in record["history"]),
        operators=tuple(OperatorCount(**entry) for entry in record["operators"]),
        **{name: record[name] for name in _SIMPLE},
    )
