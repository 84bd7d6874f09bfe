"""Whether anybody's plan meets an on-time target."""

import math
from dataclasses import replace

from metavrp.evaluate.checking import simulate_tours
from metavrp.model.result import Result, Violation
from metavrp.solvers.reliability.target import Target


def against_target(checked: Result, share: float) -> Result:
    """It takes the days and the rule that confirm a solved plan: the interval must lie above the target."""
    problem, settings = checked.problem, {**checked.settings, "on_time": share}
    target = Target.of(problem, share)
    if not checked.plan.routes or checked.distance == math.inf:
        return replace(checked, settings=settings)
    days = max(settings["days"], target.days)
    simulation = simulate_tours(problem, checked.plan.tours(problem.instance), days, settings["seed"])
    checked = replace(checked, simulation=simulation, settings=settings)
    if (low := simulation.interval.low) >= share:
        return checked
    message = (
        f"the plan is not shown to be on time on {100 * share:g}% of days: "
        f"it reaches {simulation.on_time:.2%}, and its interval starts at {low:.2%}"
    )
    missed = Violation("on-time", message, share - low)
    return replace(checked, status="infeasible", violations=(*checked.violations, missed))
