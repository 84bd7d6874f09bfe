"""A result's visits as columns, with each stop's risk under a deadline objective."""

import math
from typing import Any

from metavrp.model.result import Result, Visit


def timetable_columns(result: Result) -> dict[str, list[Any]]:
    columns = {name: [getattr(visit, name) for visit in result.visits] for name in Visit._fields}
    return columns | {f"{side}_risk": values for side, values in visit_risks(result).items()}


def visit_risks(result: Result) -> dict[str, list[float]]:
    """For each side that the objective counts, a value for each visit: NaN where it has no such limit."""
    objective = result.problem.objective
    values = {(risk.kind, risk.route, risk.stop): risk.value for risk in result.risks}
    return {
        side: [values.get((side, visit.route, visit.stop), math.nan) for visit in result.visits]
        for side in ["early"] * objective.earliness + ["late"] * objective.is_risk
    }
