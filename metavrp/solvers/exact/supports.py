"""The features that each exact formulation supports."""

from metavrp.model.features import BASIC, BUDGETS, COST_OBJECTIVES, DEADLINE_OBJECTIVES, Feature, Features

_DEADLINES = BASIC | {Feature.OPTIONAL_STOPS, Feature.EARLINESS, Feature.AMBIGUITY}

# `auto` takes the first that supports the problem.
FORMULATIONS: dict[str, Features] = {
    "pricing": BASIC
    | BUDGETS
    | {Feature.COST, Feature.MIXED_FLEET, Feature.FEWEST_VEHICLES}
    | {Feature.DEPOTS, Feature.DEPOT_CHOICE, Feature.OPEN_ROUTES}
    | {Feature.DIMENSIONS, Feature.SKILLS, Feature.OPTIONAL_STOPS, Feature.PRIZES},
    "compact": BASIC
    | BUDGETS
    | COST_OBJECTIVES
    | {Feature.MIXED_FLEET, Feature.WAIT_COST, Feature.SPLIT, Feature.EMPTY_VISITS},
    "tree": _DEADLINES | DEADLINE_OBJECTIVES,
    "rbc": _DEADLINES | DEADLINE_OBJECTIVES,
    "ro": _DEADLINES | {Feature.LATENESS_INDEX},
    "big-m": _DEADLINES | {Feature.LATE_PROBABILITY},
    "km": _DEADLINES | {Feature.LATE_PROBABILITY},
}
