"""The features that each study supports. The method that makes its runs must support them too."""

from metavrp.model.features import (
    BASIC,
    BUDGETS,
    COST_OBJECTIVES,
    DAY_RULES,
    DEADLINE_OBJECTIVES,
    Feature,
    problem_features,
    require_support,
)
from metavrp.model.problem import Problem

_COSTS = BASIC | COST_OBJECTIVES | {Feature.MIXED_FLEET, Feature.WAIT_COST, Feature.SPLIT, Feature.RULE}
_BUDGETS = BUDGETS | {Feature.SERVICE_BUDGET}
_RUNS = _COSTS | _BUDGETS | DAY_RULES | {Feature.EMPTY_VISITS, Feature.MANY_STOPS, Feature.OPTIONAL_STOPS}
# Without prizes a plan that serves less costs less, so a gap in cost would not say which run is better.
_COMPARABLE = (_RUNS | DEADLINE_OBJECTIVES | {Feature.AMBIGUITY}) - {Feature.PRIORITIES}
SUPPORTS = {
    "sweep": _RUNS,
    "busy-roads": _COSTS | {Feature.DEMAND_BUDGET, Feature.EMPTY_VISITS},
    "inverse": _COSTS | _BUDGETS,
    "compare": _COMPARABLE,
    "tune": _COMPARABLE,
}


def require_study_support(study: str, problem: Problem) -> None:
    """Raise `InputError` unless the study supports all the features of the problem."""
    used = problem_features(problem)
    other = "sweep" if Feature.PRIORITIES in used else "compare"
    require_support(study, SUPPORTS[study], used, {f"solve, check or {other}": SUPPORTS[other]})
