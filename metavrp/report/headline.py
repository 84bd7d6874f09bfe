"""A result in plain words, for a reader who has not seen the command."""

from metavrp.model.result import Result
from metavrp.report.risks import figure, objective_name, objective_text
from metavrp.report.text import amount, count, length, percent


def headline(result: Result) -> str:
    if not result.plan.routes and result.objective is None:
        return "No plan exists." if result.status == "infeasible" else "No plan was found."
    if any(violation.rule == "on-time" for violation in result.violations):
        return f"The target of being on time on {100 * result.settings['on_time']:g}% of days was missed."
    if not result.feasible:
        return f"This plan breaks {count(len(result.violations), 'rule')}."
    vehicles = count(_vehicles(result), "vehicle")
    if (objective := result.problem.objective).is_risk:
        text = f"This plan has a {objective_name(objective)} of {figure(result.objective)} with {vehicles}"
    elif objective.kind == "cost":
        text = f"This plan costs {amount(result.objective)} with {vehicles}"
    else:
        text = f"This plan costs {amount(result.transport)} with {vehicles}"
        text += f", plus a penalty of {amount(result.penalty)} for lateness"
    if result.simulation:
        text += f", and is on time on {percent(result.simulation.on_time)} of days"
    return f"{text}."


def key_figures(result: Result) -> list[tuple[str, str, str]]:
    """Each with its name, its value and a remark."""
    if result.objective is None:
        return []
    proof = "proven to be the least possible" if result.status == "optimal" else ""
    objective, instance = result.problem.objective, result.problem.instance
    name, value = objective_name(objective).capitalize(), objective_text(objective, result.objective)
    served = len({stop for route in result.plan.routes for stop in route})
    whom = f"{served:,} of " * bool(instance.optional.any()) + count(instance.customers, "customer")
    figures = [
        (name, value, proof or f"distance {length(instance, result.distance)}"),
        ("Vehicles", f"{_vehicles(result):,}", f"for {whom}"),
    ]
    if days := result.simulation:
        low, high = map(percent, days.interval)
        remark = f"of {count(days.days, 'simulated day')}; 95% interval {low} to {high}"
        figures.append(("On time", percent(days.on_time), remark))
        if result.problem.demands_vary:
            figures.append(("Overloaded", percent(days.overload), "of days, in at least one vehicle"))
    return figures


def _vehicles(result: Result) -> int:
    return len(result.plan.routes)
