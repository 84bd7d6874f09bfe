"""The features that each study supports. The method that makes its runs must support them too."""

from metavrp.model.features import (
    BASIC,
    BUDGETS,
    COST_OBJECTIVES,
    DEADLINE_OBJECTIVES,
    Feature,
    problem_features,
    require_support,
)
from metavrp.model.problem import Problem

_COSTS = BASIC | COST_OBJECTIVES | {Feature.MIXED_FLEET, Feature.WAIT_COST, Feature.SPLIT, Feature.RULE}
_BUDGETS = BUDGETS | {Feature.SERVICE_BUDGET}
_SWEPT = _COSTS | _BUDGETS | {Feature.EMPTY_VISITS, Feature.MANY_STOPS}
_COMPARABLE = _SWEPT | DEADLINE_OBJECTIVES | {Feature.OPTIONAL_STOPS, Feature.AMBIGUITY}
SUPPORTS = {
    "sweep": _SWEPT,
    "busy-roads": _COSTS | {Feature.DEMAND_BUDGET, Feature.EMPTY_VISITS},
    "inverse": _COSTS | _BUDGETS,
    "compare": _COMPARABLE,
    "tune": _COMPARABLE,
}


def require_study_support(study: str, problem: Problem) -> None:
    """Raise `InputError` unless the study supports all the features of the problem."""
    alternatives = {"solve, check or compare": SUPPORTS["compare"]}
    require_support(study, SUPPORTS[study], problem_features(problem), alternatives)
