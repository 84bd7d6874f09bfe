"""A result in a few lines for people."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

from metavrp.model.basics import TOLERANCE
from metavrp.model.instance import Instance
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.simulation import Simulation
from metavrp.report.risks import aim_rows, figure, objective_name, objective_text, risk_columns, risk_lines
from metavrp.report.text import amount, count, length, percent, spread, table, time_of_day, time_span

MAX_LISTED = 20
RISKIEST = 3
LARGEST_RISKS = 5

Row = tuple[str, str]


def summary(result: Result, best_known: float | None = None) -> str:
    """`best_known` is the instance's value at its rounding. It is left out if the problem is another."""
    rows = [*_problem_rows(result), ("Status", _status(result))]
    if result.objective is not None:
        rows += _cost_rows(result, result.objective, best_known)
    if result.bound is not None and result.status != "optimal":
        gap = (
            f", so at most {1 - result.bound / result.objective:.2%} can be saved" if result.objective else ""
        )
        rows.append(("Bound", objective_text(result.problem.objective, result.bound) + gap))
    if result.formulation:
        rows.append(("Model", result.formulation))
    if result.simulation:
        rows += _simulation_rows(result.simulation, result.problem)
    rows += _listed(
        "Why" if result.objective is None or result.status == "unknown" else "Broken",
        [each.message for each in result.violations],
    )
    if result.unserved:
        names = ", ".join(_first([str(stop) for stop in result.unserved]))
        rows.append(("Unserved", f"{count(len(result.unserved), 'customer')} in the best attempt: {names}"))
    if result.iterations:
        rows.append(("Effort", f"{count(result.iterations, 'iteration')} in {result.seconds:.2f} s"))
    counts = [
        f"{each.kind} {each.name}: {count(each.calls, 'call')}, {count(each.improvements, 'improvement')}"
        for each in result.operators
    ]
    return table(rows + _listed("Operators", counts), "<<")


def facts(result: Result) -> list[Row]:
    """The rows of the summary that a page has no better place for."""
    rows = [*_problem_rows(result), ("Status", _status(result))]
    if result.objective is not None:
        rows += _cost_rows(result, result.objective, None)
    if result.bound is not None and result.status != "optimal":
        rows.append(("Bound", f"no plan is below {objective_text(result.problem.objective, result.bound)}"))
    if result.formulation:
        rows.append(("Model", result.formulation))
    if result.unserved:
        rows.append(("Unserved", ", ".join(_first([str(stop) for stop in result.unserved]))))
    return rows


def side_by_side(results: Mapping[str, Result]) -> str:
    """Plans in rows, each with its extra cost over the first."""
    base = next(iter(results.values())).objective
    rows = [["plan", "Γ", "routes", "cost", "extra", "on time", "95% interval"]]
    for name, result in results.items():
        cost, simulation = result.objective, result.simulation
        extra = f"{cost / base - 1:+z.1%}" if base and cost and len(rows) > 1 else ""
        share = percent(simulation.on_time) if simulation else "-"
        interval = " to ".join(map(percent, simulation.interval)) if simulation else "-"
        gamma, routes = f"{result.problem.uncertainty.gamma:g}", str(len(result.plan.routes))
        rows.append([name, gamma, routes, amount(cost), extra, share, interval])
    return table(rows, "<>>>>><")


def timetable_text(result: Result) -> str:
    """Each visit's window, and its arrival at mean travel times and under a budget, or else its risk."""
    instance, objective, risks = result.problem.instance, result.problem.objective, risk_columns(result)
    fields = {"ready": "ready", "due": "due", "arrival": "arrival"}
    if result.problem.uncertainty.gamma:
        fields["worst case"] = "worst_arrival"
    if objective.is_risk:
        fields = ({"ready": "ready"} if objective.earliness else {}) | {
            "due": "due",
            "mean arrival": "arrival",
        }
    rows = [["route", "stop", *fields, *risks, ""]]
    for row, visit in enumerate(result.visits):
        times = [
            *(time_of_day(instance, getattr(visit, name)) for name in fields.values()),
            *(own[row] for own in risks.values()),
        ]
        late = f"late by {time_span(instance, visit.lateness)}{' on average' * objective.is_risk}"
        stop = "return" if visit.stop == instance.ids[0] else str(visit.stop)
        if visit.stop != instance.arrival_ids[0] and visit.share != 1:
            stop += f" ({visit.share:.0%})"
        rows.append([str(visit.route), stop, *times, late if visit.lateness else ""])
    return table(rows, "><" + ">" * (len(fields) + len(risks)) + "<")


def _problem_rows(result: Result) -> Iterator[Row]:
    problem, target = result.problem, result.settings.get("on_time")
    instance, uncertainty = problem.instance, problem.uncertainty
    yield "Instance", f"{instance.name}, {_stops(instance)}, rounding {instance.rounding}"
    if problem.objective.is_risk:
        yield from aim_rows(problem)
        return
    if not problem.varies:
        yield "Budget", "none: nominal travel times and demands"
    if problem.times_vary:
        times = spread(uncertainty.deviation, uncertainty.absolute_deviation) or "within their arcs' ranges"
        if target:
            yield "Target", f"on time on {100 * target:g}% of days, travel times {times}"
        elif uncertainty.gamma:
            yield "Budget", f"Γ = {uncertainty.gamma:g} slow arcs per route, travel times {times}"
        else:
            yield "Variation", f"travel times {times}, on the simulated days only"
    if problem.demands_vary:
        demands = spread(uncertainty.demand_deviation, uncertainty.absolute_demand_deviation)
        if uncertainty.demand_gamma:
            label = "" if problem.times_vary and uncertainty.gamma and not target else "Budget"
            yield label, f"Γ = {uncertainty.demand_gamma:g} large orders per route, demands {demands}"
        else:
            label = "" if problem.times_vary and not (uncertainty.gamma or target) else "Variation"
            yield label, f"demands {demands}, on the simulated days only"


def _stops(instance: Instance) -> str:
    text = count(instance.customers, "customer")
    remarks = [f"{optional:,} optional"] if (optional := int(instance.optional.sum())) else []
    remarks += [f"at least {instance.least_served:,} to serve"] if instance.least_served else []
    text += f" ({', '.join(remarks)})" if remarks else ""
    return text + (f", from {instance.ids[0]} to {instance.destination.id}" if instance.destination else "")


def _status(result: Result) -> str:
    uncertainty = result.problem.uncertainty
    if (target := result.settings.get("on_time")) and result.plan.routes:
        if result.feasible:
            unseen = " that the search never saw" if "method" in result.settings else ""
            return f"feasible, and on time on at least {100 * target:g}% of days{unseen}"
        if result.status == "unknown":
            return "unknown: the target was missed. This is the most punctual plan that was found"
    if result.feasible and result.lateness and not result.problem.objective.is_risk:
        return (
            f"{result.status}, with {count(sum(visit.lateness > 0 for visit in result.visits), 'late visit')}"
        )
    if result.feasible:
        has_budget = uncertainty.gamma or uncertainty.demand_gamma
        return result.status + (", in every case that the budget allows" if has_budget else "")
    if result.status == "unknown":
        return "unknown: no plan was found, but none is ruled out. More time or vehicles may help"
    if result.objective is None:
        return "infeasible: no plan exists"
    return f"infeasible: the plan breaks {count(len(result.violations), 'rule')}"


def _cost_rows(result: Result, value: float, best_known: float | None) -> Iterator[Row]:
    problem, objective = result.problem, result.problem.objective
    if objective.is_risk:
        yield objective_name(objective).capitalize(), figure(value)
        lines = risk_lines(result)
        rest = [f"and {len(lines) - LARGEST_RISKS:,} smaller (see --json)"] * (len(lines) > LARGEST_RISKS)
        yield from _listed("Risks", lines[:LARGEST_RISKS] + rest)
        if result.transport != result.distance:
            yield "Transport", _itemised(result, result.transport or 0.0, 0.0)
    elif objective.kind == "cost":
        yield "Cost", _itemised(result, value, result.penalty or 0.0)
    else:
        if (weight := objective.penalty_weight) is not None:
            yield "Objective", f"{amount(value)} = {weight:g} × penalty + {1 - weight:g} × transport"
        yield "Penalty", amount(result.penalty)
        yield "Transport", _itemised(result, result.transport or 0.0, 0.0)
    if best_known and result.feasible and problem.is_nominal:
        rule = " (that value allows empty visits)" if objective.split and not objective.empty_visits else ""
        yield "Best known", f"{amount(best_known)}, gap {(value - best_known) / best_known:+z.2%}{rule}"
    plan = [count(len(result.plan.routes), "route"), f"distance {length(problem.instance, result.distance)}"]
    if (result.waiting or 0) > TOLERANCE:
        plan.append(f"waiting time {time_span(problem.instance, result.waiting)}")
    if objective.is_soft and not objective.is_risk:
        lateness = time_span(problem.instance, result.lateness)
        plan.append(f"{'worst-case ' if problem.uncertainty.gamma else ''}lateness {lateness}")
    yield "Plan", ", ".join(plan)
    if problem.instance.optional.any():
        yield "Served", _served(result)
    if objective.split:
        shares = [share for route in result.plan.shares or () for share in route]
        empty = f", {count(shares.count(0), 'empty visit')} as shortcuts" if 0 in shares else ""
        yield "Split", count(len(result.plan.split_orders()), "order") + " shared by several routes" + empty


def _served(result: Result) -> str:
    instance, served = result.problem.instance, {stop for route in result.plan.routes for stop in route}
    skipped = [str(stop) for stop in compress(instance.ids, instance.optional) if stop not in served]
    text = f"{len(served):,} of {count(instance.customers, 'customer')}"
    if len(skipped) > MAX_LISTED:
        return f"{text}; {len(skipped):,} optional ones are skipped"
    return f"{text}; skipped: {', '.join(skipped)}" if skipped else text


def _itemised(result: Result, cost: float, penalty: float) -> str:
    problem = result.problem
    parts = {
        "vehicles": sum(
            problem.fleet[tour.vehicle].fixed_cost for tour in result.plan.to_routes(problem.instance)
        ),
        "waiting": sum(problem.fleet[visit.vehicle].wait_cost * visit.waiting for visit in result.visits),
        "lateness": penalty,
    }
    others = "".join(f" + {name} {amount(part)}" for name, part in parts.items() if part)
    travel = "travel" if problem.objective.rule is None else "travel and rule"
    return amount(cost) + (f" = {travel} {amount(cost - sum(parts.values()))}{others}" if others else "")


def _simulation_rows(simulation: Simulation, problem: Problem) -> Iterator[Row]:
    low, high = map(percent, simulation.interval)
    days = count(simulation.days, "simulated day")
    if problem.objective.is_index:  # its own row names no distribution
        days += f" with the distribution {problem.distribution}"
    yield "On time", f"{percent(simulation.on_time)} of {days} (95% interval {low} to {high})"
    if problem.demands_vary:
        yield "Overloaded", f"{percent(simulation.overload)} of days"
    depot = problem.instance.ids[0]
    risks = sorted((risk for risk in simulation.stops if risk.on_time < 1), key=lambda risk: risk.on_time)
    lines = [
        f"{'the return' if risk.stop == depot else f'stop {risk.stop}'} of route {risk.route}: "
        f"late on {percent(1 - risk.on_time)} of days"
        for risk in risks[:RISKIEST]
    ]
    yield from _listed("Most often late" if problem.objective.is_risk else "Riskiest", lines)


def _listed(label: str, lines: Sequence[str]) -> list[Row]:
    return [("" if index else label, line) for index, line in enumerate(_first(lines))]


def _first(items: Sequence[str]) -> list[str]:
    rest = len(items) - MAX_LISTED
    return [*items[:MAX_LISTED], f"and {rest:,} more (see --json)"] if rest > 1 else list(items)
