"""The features that a problem uses, and the refusal of those that a method, study or writer does not support.

All but the judge and the simulator, which must know every feature, state the set that they support. A new
feature is therefore refused until it is added to a set on purpose.
"""

import math
from collections.abc import Mapping
from enum import Enum
from typing import Any, TypeAlias

import numpy as np

from metavrp.model.basics import MAX_MATRIX_STOPS
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem


class Feature(Enum):
    """Something that a problem may use. Its value names it in messages and in the manual."""

    CAPACITY = "a capacity"
    TIME_WINDOWS = "time windows"
    LIMITED_FLEET = "a limited fleet"
    FIXED_COST = "a fixed cost"
    FEWEST_VEHICLES = "fewest_vehicles"
    LONGEST_ROUTE = "a longest route"
    MISSING_ARCS = "missing arcs"
    DESTINATION = "a destination"
    MIXED_FLEET = "a mixed fleet"
    WAIT_COST = "a waiting cost"
    OPTIONAL_STOPS = "optional stops"
    TRAVEL_BUDGET = "a travel budget (gamma)"
    DEMAND_BUDGET = "a demand budget (demand_gamma)"
    SERVICE_BUDGET = "random service times under gamma"
    ON_TIME = "a target for on_time"
    WITHIN_CAPACITY = "a target for within_capacity"
    SOFT_WINDOWS = "soft windows"
    SPLIT = "split deliveries"
    EMPTY_VISITS = "empty_visits"
    RULE = "a rule of your own"
    COST = "the objective cost"
    LEAST_DURATION = "the objective duration"
    PENALTY = "the objective penalty"
    LATE_PROBABILITY = "the objective late-probability"
    LATENESS_INDEX = "the objective lateness-index"
    EARLINESS = "earliness"
    AMBIGUITY = "moment bounds or factors (ambiguity)"
    DEPOTS = "several depots"
    DEPOT_CHOICE = "a choice of depot"
    OPEN_ROUTES = "open routes"
    SHIFTS = "shifts"
    FLEXIBLE_DEPARTURE = "flexible departures"
    DURATION = "a limit or price on duration"
    ROUTE_LIMITS = "a limit on driving, distance or stops"
    TIME_COSTS = "a price on driving or task time"
    PROFILES = "profiles"
    DIMENSIONS = "several load dimensions"
    SKILLS = "skills"
    SEVERAL_WINDOWS = "several windows"
    SETUP = "setup times"
    BREAKS = "breaks"
    PRIZES = "prizes"
    PRIORITIES = "optional stops without prizes"
    GROUPS = "groups"
    PICKUPS = "pickups"
    BACKHAULS = "backhauls"
    SHIPMENTS = "shipments"
    RELOADS = "reloads"
    RELEASE_TIMES = "release times"
    TRAFFIC = "traffic by time of day"
    MANY_STOPS = f"more than {MAX_MATRIX_STOPS:,} stops"


Features: TypeAlias = frozenset[Feature]
# One set, or one for each of several algorithms, of which any may take the problem.
Support: TypeAlias = Features | Mapping[str, Features]

# Groups that sets of supported features are built from. A new feature joins none of them.
BASIC = frozenset(
    {
        Feature.CAPACITY,
        Feature.TIME_WINDOWS,
        Feature.LIMITED_FLEET,
        Feature.FIXED_COST,
        Feature.LONGEST_ROUTE,
        Feature.MISSING_ARCS,
        Feature.DESTINATION,
    }
)
BUDGETS = frozenset({Feature.TRAVEL_BUDGET, Feature.DEMAND_BUDGET})
COST_OBJECTIVES = frozenset({Feature.COST, Feature.PENALTY, Feature.SOFT_WINDOWS})
DEADLINE_OBJECTIVES = frozenset({Feature.LATE_PROBABILITY, Feature.LATENESS_INDEX, Feature.EARLINESS})

# The rules of a planner's day: those of one route, the choice of stops, and goods that come on board.
DEPOT_RULES = frozenset({Feature.DEPOTS, Feature.DEPOT_CHOICE, Feature.OPEN_ROUTES})
ROUTE_RULES = frozenset(
    {
        *(Feature.SHIFTS, Feature.FLEXIBLE_DEPARTURE, Feature.DURATION, Feature.ROUTE_LIMITS),
        *(Feature.TIME_COSTS, Feature.PROFILES, Feature.DIMENSIONS, Feature.SKILLS),
        *(Feature.SEVERAL_WINDOWS, Feature.SETUP, Feature.BREAKS),
        *(Feature.TRAFFIC, Feature.LEAST_DURATION),
    }
)
STOP_CHOICE = frozenset({Feature.OPTIONAL_STOPS, Feature.PRIZES, Feature.PRIORITIES, Feature.GROUPS})
GOODS = frozenset(
    {Feature.PICKUPS, Feature.BACKHAULS, Feature.SHIPMENTS, Feature.RELOADS, Feature.RELEASE_TIMES}
)
DAY_RULES = DEPOT_RULES | ROUTE_RULES | GOODS | (STOP_CHOICE - {Feature.OPTIONAL_STOPS})

_OBJECTIVES = {
    "cost": Feature.COST,
    "duration": Feature.LEAST_DURATION,
    "penalty": Feature.PENALTY,
    "late-probability": Feature.LATE_PROBABILITY,
    "lateness-index": Feature.LATENESS_INDEX,
}


def instance_features(instance: Instance) -> Features:
    """The features of an instance by itself."""
    unstated = {Feature.PRIORITIES} if instance.priority is None else set()  # that depends on the objective
    return problem_features(Problem(instance)) - {Feature.COST} - unstated


def problem_features(problem: Problem) -> Features:
    """The features of a problem. Targets are not among them: they are arguments of `solve`."""
    instance, fleet, objective = problem.instance, problem.fleet, problem.objective
    can_wait = (
        instance.ready.max() > instance.ready[instance.terminals[:, 0]].min() or instance.gaps is not None
    )
    is_used = {
        Feature.CAPACITY: any(kind.capacity < math.inf for kind in fleet),
        Feature.TIME_WINDOWS: can_wait or np.isfinite(instance.due).any(),
        Feature.LIMITED_FLEET: any(kind.count is not None for kind in fleet),
        Feature.FIXED_COST: any(kind.fixed_cost for kind in fleet),
        Feature.FEWEST_VEHICLES: objective.fewest_vehicles,
        Feature.LONGEST_ROUTE: any(kind.longest_route < math.inf for kind in fleet),
        Feature.MISSING_ARCS: instance.has_missing_arcs,
        Feature.MANY_STOPS: len(instance.ids) > MAX_MATRIX_STOPS,
        Feature.DESTINATION: instance.destination is not None,
        Feature.MIXED_FLEET: len(fleet) > 1,
        Feature.WAIT_COST: can_wait and any(kind.wait_cost for kind in fleet),
        Feature.OPTIONAL_STOPS: instance.optional.any(),
        Feature.TRAVEL_BUDGET: problem.uncertainty.gamma > 0,
        Feature.DEMAND_BUDGET: problem.uncertainty.demand_gamma > 0,
        Feature.SERVICE_BUDGET: problem.uncertainty.gamma > 0 and problem.services_vary,
        Feature.SOFT_WINDOWS: objective.is_soft and not objective.is_risk,
        Feature.SPLIT: objective.split,
        Feature.EMPTY_VISITS: objective.empty_visits,
        Feature.RULE: objective.rule is not None,
        Feature.EARLINESS: objective.earliness,
        Feature.AMBIGUITY: problem.ambiguity is not None,
        _OBJECTIVES[objective.kind]: True,
    }
    return frozenset(feature for feature, used in (is_used | _day_features(problem)).items() if used)


def has_day_rules(problem: Problem) -> bool:
    """Whether a problem is more than a textbook's. Optional stops alone do not make it so."""
    unstated = {Feature.PRIORITIES} if problem.instance.priority is None else set()
    return any(used for feature, used in _day_features(problem).items() if feature not in unstated)


def _day_features(problem: Problem) -> dict[Feature, Any]:
    instance, fleet = problem.instance, set(problem.fleet)

    def any_above_0(values: Any) -> bool:
        return values is not None and bool(values.any())

    return {
        Feature.DEPOTS: instance.depots - (instance.open_end is not None) > 1,
        Feature.DEPOT_CHOICE: len(problem.fleet) > len(instance.fleet),
        Feature.OPEN_ROUTES: instance.open_end is not None,
        Feature.SHIFTS: any(kind.shift_start or kind.shift_end < math.inf for kind in fleet),
        Feature.FLEXIBLE_DEPARTURE: problem.is_flexible,
        Feature.DURATION: any(kind.duration_cost or kind.max_duration < math.inf for kind in fleet),
        Feature.ROUTE_LIMITS: any(
            min(kind.max_drive, kind.max_distance) < math.inf or kind.max_stops is not None for kind in fleet
        ),
        Feature.TIME_COSTS: any(kind.drive_cost or kind.task_cost for kind in fleet),
        Feature.PROFILES: any(kind.profile is not None for kind in fleet),
        Feature.DIMENSIONS: len(instance.dimensions) > 1,
        Feature.SKILLS: (instance.skills is not None and any(instance.skills))
        or any(kind.serves is not None for kind in fleet),
        Feature.SEVERAL_WINDOWS: instance.gaps is not None,
        Feature.SETUP: any_above_0(instance.setup),
        Feature.BREAKS: any(kind.breaks for kind in fleet),
        Feature.PRIZES: instance.prize is not None and instance.optional.any(),
        Feature.PRIORITIES: instance.optional.any()
        and instance.prize is None
        and not problem.objective.is_risk,
        Feature.GROUPS: instance.one_of is not None
        and (instance.groups != np.arange(len(instance.ids))).any(),
        Feature.PICKUPS: instance.pickups is not None and instance.pickups[instance.partners < 0].any(),
        Feature.BACKHAULS: instance.backhauls,
        Feature.SHIPMENTS: instance.deliver_to is not None,
        Feature.RELOADS: any(kind.reloads for kind in fleet),
        Feature.RELEASE_TIMES: any_above_0(instance.release),
        Feature.TRAFFIC: instance.traffic is not None,
    }


def require_support(
    subject: str, support: Support, used: Features, alternatives: Mapping[str, Support] | None = None
) -> None:
    """Raise `InputError` unless `subject` supports all the features that are used.

    The message names what it lacks, and those of the `alternatives` that lack nothing.
    """
    lacking = _lacking(support, used)
    if not lacking[0]:
        return
    by_all = frozenset.intersection(*lacking)
    names = _names(by_all, " or ") if by_all else _names(_clash(lacking), " together with ")
    able = " or ".join(name for name, other in (alternatives or {}).items() if not _lacking(other, used)[0])
    raise InputError(f"{subject} does not support {names}" + (f": use {able}" if able else ""))


def _lacking(support: Support, used: Features) -> list[Features]:
    """What each algorithm lacks, the fewest first."""
    sets = support.values() if isinstance(support, Mapping) else [support]
    return sorted((used - features for features in sets), key=len)


def _clash(lacking: list[Features]) -> Features:
    """Features of which each algorithm lacks one, and of which none can be spared for that."""
    clash = frozenset().union(*lacking)
    for feature in reversed(Feature):
        if all(each & (clash - {feature}) for each in lacking):
            clash -= {feature}
    return clash


def _names(features: Features, joint: str) -> str:
    return joint.join(feature.value for feature in Feature if feature in features)
