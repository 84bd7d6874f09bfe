"""A result in plain words, for a reader who has not seen the command."""

from metavrp.model.result import Result
from metavrp.report.text import amount, count, percent


def headline(result: Result) -> str:
    if not result.plan.routes and result.objective is None:
        return "No plan exists." if result.status == "infeasible" else "No plan was found."
    if any(violation.rule == "on-time" for violation in result.violations):
        return f"The target of being on time on {100 * result.settings['on_time']:g}% of days was missed."
    if not result.feasible:
        return f"This plan breaks {count(len(result.violations), 'rule')}."
    vehicles = count(_vehicles(result), "vehicle")
    if result.problem.objective.kind == "cost":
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
    name = "Cost" if result.problem.objective.kind == "cost" else "Objective"
    figures = [
        (name, amount(result.objective), proof or f"distance {amount(result.distance)}"),
        ("Vehicles", f"{_vehicles(result):,}", f"for {count(result.problem.instance.customers, 'customer')}"),
    ]
    if days := result.simulation:
        low, high = map(percent, days.interval)
        remark = f"of {count(days.days, 'simulated day')}; 95% interval {low} to {high}"
        figures.append(("On time", percent(days.on_time), remark))
        if result.problem.demands_vary:
            figures.append(("Overloaded", percent(days.overload), "of days, in at least one vehicle"))
    return figures


def _vehicles(result: Result) -> int:
    return sum(map(bool, result.plan.routes))
