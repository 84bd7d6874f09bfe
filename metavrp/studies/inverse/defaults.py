"""What the stage assumes where the user has not said."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty

SPARE_CAPACITY = 1.2
SEARCH_ITERATIONS_PER_CUSTOMER = 500


def usual_objective(instance: Instance, has_plan: bool, **choices: Any) -> Objective:
    """Windows are soft unless `choices` name a kind, since the rivals that matter are cheap and late."""
    if "kind" in choices:
        return Objective(**choices)
    if not has_plan or "penalty_weight" in choices:
        return Objective("penalty", **choices)
    soft: dict[str, Any] = {"late_cost": 1.0} if np.isfinite(instance.due).any() else {}
    return Objective(**soft | choices)


def first_stage_problem(instance: Instance, uncertainty: Uncertainty | None, objective: Objective) -> Problem:
    """Where the fleet must be fixed and is not, it gets room to spare: a fifth, and a vehicle at least."""
    plain = Problem.of(instance, uncertainty, None)
    if not np.isfinite(instance.due).any():
        raise InputError(
            f"stage 1 looks for the most punctual plan, but no stop of {instance.name} has a due time: "
            "add --windows odd-even, or give your own --plan"
        )
    if not objective.is_soft:
        raise InputError(
            "with hard windows stage 1 would find the cheapest plan, which needs no change: "
            "use the objective penalty, add a late cost, or give your own --plan"
        )
    kind, *others = instance.fleet
    if objective.kind == "penalty" and objective.penalty_weight is None and kind.count is None and not others:
        orders = instance.demand + min(plain.uncertainty.demand_gamma, 1) * plain.demand_deviation
        loads = orders.sum() / kind.capacity
        count = max(math.ceil(SPARE_CAPACITY * loads), math.ceil(loads) + 1, 2)
        instance = replace(instance, fleet=(replace(kind, count=count),))
    return Problem.of(instance, uncertainty, objective)


def search_effort(stopping: StoppingCriteria, customers: int) -> StoppingCriteria:
    """The search's effort beside another method, whose iterations are of another size."""
    if stopping.iterations is None and stopping.patience is None:
        return stopping
    return replace(stopping, iterations=SEARCH_ITERATIONS_PER_CUSTOMER * customers, patience=None)
