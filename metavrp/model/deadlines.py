"""Which problems the deadline objectives take."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metavrp.model.errors import InputError

if TYPE_CHECKING:
    from metavrp.model.problem import Problem

DEFAULT_SCENARIOS = 1_000


def check_deadlines(problem: Problem) -> None:
    instance, uncertainty, objective = problem.instance, problem.uncertainty, problem.objective
    name = f"the objective {objective.kind}"
    if uncertainty.gamma or uncertainty.demand_gamma:
        raise InputError(f"{name} takes the place of a budget: leave out gamma and demand_gamma")
    if any(kind.wait_cost for kind in problem.fleet):
        raise InputError(f"under {name} nobody waits: set the wait cost to 0")
    if objective.combine == "any-vehicle" and np.isinf(instance.due[0]):
        raise InputError(f"any-vehicle needs a due time at {instance.arrival_ids[0]}, where the routes end")
    earliest, latest = problem.deadlines
    if objective.earliness and np.isinf(earliest).all():
        raise InputError(f"nothing can be early, as no stop of {instance.name} has a ready time")
    if np.isinf(latest).all() and np.isinf(earliest).all() and not problem.weighs_load:
        raise InputError(f"nothing can be late, as no stop of {instance.name} has a due time")
    if not (instance.least_visits or instance.destination):
        raise InputError("every stop is optional, so the safest plan would stay at home: add --least-served")
    if objective.is_index:
        _check_index(problem, name)


def _check_index(problem: Problem, name: str) -> None:
    uncertainty = problem.uncertainty
    if problem.distribution == "joint-samples":
        raise InputError(f"{name} takes each arc's samples by themselves: use the distribution samples")
    if uncertainty.correlation and not problem.is_normal:
        raise InputError(f"{name} takes a correlation only with the distribution normal")
    one_sided = (uncertainty.absolute_deviation and not uncertainty.deviation) or (
        uncertainty.absolute_demand_deviation and not uncertainty.demand_deviation
    )
    if one_sided and not problem.is_normal:
        raise InputError(
            f"{name} needs the mean inside the range, and an absolute deviation goes only upward: "
            "give a relative one"
        )
