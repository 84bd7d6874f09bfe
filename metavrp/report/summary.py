"""A result in a few lines for people."""

from collections.abc import Iterator, Mapping, Sequence

from metavrp.model.basics import DEPOT, TOLERANCE
from metavrp.model.instance import Instance
from metavrp.model.result import Result
from metavrp.model.simulation import Simulation
from metavrp.model.uncertainty import SAMPLED
from metavrp.report import day, reliability
from metavrp.report.risks import (
    figure,
    late_stops,
    objective_name,
    objective_rows,
    objective_text,
    risk_columns,
    risk_lines,
    risk_place,
)
from metavrp.report.text import (
    amount,
    count,
    first_few,
    interval_text,
    length,
    percent,
    spread,
    stop_name,
    table,
    time_of_day,
    time_span,
)

MAX_LISTED = 20
RISKIEST = 3
LARGEST_RISKS = 5
_HINT = " (see --json)"

Row = tuple[str, str]


def summary(result: Result, best_known: float | None = None) -> str:
    """A result as a table of labelled lines.

    `best_known` is the instance's value at its rounding. It is shown only if the problem is nominal.
    """
    rows = list(_main_rows(result, best_known))
    if result.is_day:
        rows += _listed("Routes", [day.route_line(result.problem.instance, own) for own in result.steps])
    rows += _listed("Left out", day.skipped_lines(result))
    if result.bound is not None and result.status != "optimal":
        bound = objective_text(result.problem.objective, result.bound)
        if result.objective:
            bound += f", so at most {1 - result.bound / result.objective:.2%} can be saved"
        rows.append(("Bound", bound))
    if result.formulation:
        rows.append(("Model", result.formulation))
    if result.simulation:
        rows += _simulation_rows(result, result.simulation)
    label = "Why" if result.objective is None or result.status == "unknown" else "Broken"
    rows += _listed(label, [violation.message for violation in result.violations])
    if result.unserved:
        names = _unserved(result)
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
    rows = list(_main_rows(result, None))
    if result.bound is not None and result.status != "optimal":
        rows.append(("Bound", f"no plan is below {objective_text(result.problem.objective, result.bound)}"))
    if result.formulation:
        rows.append(("Model", result.formulation))
    if result.simulation:
        rows += _basis_rows(result, result.simulation)
    if result.unserved:
        rows.append(("Unserved", _unserved(result)))
    return rows


def side_by_side(results: Mapping[str, Result]) -> str:
    """A table with a row for each plan, and its extra cost over the first."""
    base = next(iter(results.values())).objective
    rows = [["plan", "Γ", "routes", "cost", "extra", "on time", "95% interval"]]
    for name, result in results.items():
        cost, simulation = result.objective, result.simulation
        extra = f"{cost / base - 1:+z.1%}" if base and cost and len(rows) > 1 else ""
        share = percent(simulation.on_time) if simulation else "-"
        interval = interval_text(simulation.interval) if simulation else "-"
        gamma, routes = f"{result.problem.uncertainty.gamma:g}", str(len(result.plan.routes))
        rows.append([name, gamma, routes, amount(cost), extra, share, interval])
    return table(rows, "<>>>>><")


def timetable_text(result: Result) -> str:
    """Each visit's window, its arrival at mean travel times and under a budget, its risks and simulation."""
    instance, objective = result.problem.instance, result.problem.objective
    risks = risk_columns(result) | reliability.arrival_columns(result)
    if result.is_day and result.visits:
        return _steps_text(result, risks)
    fields = {"ready": "ready"} if objective.earliness or not objective.is_risk else {}
    fields |= {"due": "due", "mean arrival" if objective.is_risk else "arrival": "arrival"}
    if result.problem.uncertainty.gamma:
        fields["worst case"] = "worst_arrival"
    rows = [["route", "stop", *fields, *risks, ""]]
    for row, visit in enumerate(result.visits):
        times = [time_of_day(instance, getattr(visit, name)) for name in fields.values()]
        times += [texts[row] for texts in risks.values()]
        late = f"late by {time_span(instance, visit.lateness)}{' on average' * objective.is_risk}"
        stop = stop_name(instance, visit.stop)
        if visit.stop != instance.arrival_ids[DEPOT] and visit.share != 1:
            stop += f" ({visit.share:.0%})"
        rows.append([str(visit.route), stop, *times, late if visit.lateness else ""])
    return table(rows, "><" + ">" * (len(fields) + len(risks)) + "<")


def _steps_text(result: Result, risks: Mapping[str, Sequence[str]]) -> str:
    instance, steps = result.problem.instance, [step for own in result.steps for step in own]
    columns = {"route": [str(step.route) for step in steps]}
    columns |= day.step_texts(result, steps, without=("delivers", "picks up"))
    columns |= {title: day.by_step(steps, texts) for title, texts in risks.items()}
    columns[""] = [
        f"late by {time_span(instance, step.lateness)}"
        if step.lateness
        else day.vehicle_name(instance, step.vehicle) * (step.event == "start")
        for step in steps
    ]
    return table([list(columns), *zip(*columns.values(), strict=True)], "><" + ">" * (len(columns) - 3) + "<")


def _main_rows(result: Result, best_known: float | None) -> Iterator[Row]:
    yield from _problem_rows(result)
    yield "Status", _status(result)
    if result.objective is not None:
        yield from _cost_rows(result, result.objective, best_known)


def _problem_rows(result: Result) -> Iterator[Row]:
    problem, instance = result.problem, result.problem.instance
    yield "Instance", f"{instance.name}, {_stops(instance)}, rounding {instance.rounding}"
    for label in dict.fromkeys(label for label, _ in instance.understood):
        yield from _listed(label, [line for other, line in instance.understood if other == label])
    if problem.objective.is_risk:
        yield from objective_rows(problem)
        return
    if not problem.varies:
        yield "Budget", "none: nominal travel times and demands"
    rows = list(_uncertainty_rows(result))
    for label in dict.fromkeys(label for label, _ in rows):
        yield from _listed(label, [line for other, line in rows if other == label])


def _uncertainty_rows(result: Result) -> Iterator[Row]:
    """What varies, and how the plan is protected against it: for times, then for demands."""
    problem, uncertainty, targets = result.problem, result.problem.uncertainty, reliability.targets(result)
    travel = spread(uncertainty.deviation, uncertainty.absolute_deviation) or "within their arcs' ranges"
    if problem.distribution in SAMPLED:
        travel = "as observed" if problem.distribution == "joint-samples" else "as observed, arc by arc"
        if others := spread(uncertainty.deviation, uncertainty.absolute_deviation):
            travel += f", or else {others}"
    if problem.has_factors:
        travel += ", plus common factors"
    parts = {
        "arcs": f"travel times {travel}" * problem.times_vary,
        "services": "random service times" * problem.services_vary,
    }
    if times := ", ".join(filter(None, parts.values())):
        if "on-time" in targets:
            yield "Target", f"{targets['on-time']}, {times}"
        elif uncertainty.gamma:
            slow = " or ".join(noun for noun, text in parts.items() if text)
            yield "Budget", f"Γ = {uncertainty.gamma:g} slow {slow} per route, {times}"
        else:
            yield "Variation", f"{times}, on the simulated days only"
    if problem.demands_vary:
        demands = f"demands {spread(uncertainty.demand_deviation, uncertainty.absolute_demand_deviation)}"
        if "within-capacity" in targets:
            yield "Target", f"{targets['within-capacity']}, {demands}"
        if uncertainty.demand_gamma:
            yield "Budget", f"Γ = {uncertainty.demand_gamma:g} large orders per route, {demands}"
        elif "within-capacity" not in targets:
            yield "Variation", f"{demands}, on the simulated days only"


def _stops(instance: Instance) -> str:
    text = count(instance.customers, "customer")
    remarks = [f"{optional:,} optional"] if (optional := int(instance.optional.sum())) else []
    remarks += [f"at least {instance.least_served:,} to serve"] if instance.least_served else []
    text += f" ({', '.join(remarks)})" if remarks else ""
    if (depots := instance.depots - (instance.open_end is not None)) > 1:
        text += f", {depots:,} depots"
    text += ", times in seconds" * instance.seconds
    end = instance.destination
    return f"{text}, from {instance.ids[DEPOT]} to {end.id}" if end else text


def _status(result: Result) -> str:
    if result.feasible:
        status = _feasible_status(result)
        if reliability.targets(result) and result.simulation:
            status += f", {reliability.verdict(result, result.simulation)}"
        return status
    if result.status == "unknown" and reliability.missed_targets(result):
        return "unknown: the target was missed. This is the most reliable plan that was found"
    if result.status == "unknown":
        return "unknown: no plan was found, but none is ruled out. More time or vehicles may help"
    if result.objective is None:
        return "infeasible: no plan exists"
    return f"infeasible: the plan breaks {count(len(result.violations), 'rule')}"


def _feasible_status(result: Result) -> str:
    uncertainty = result.problem.uncertainty
    if result.lateness and not result.problem.objective.is_risk:
        late = sum(visit.lateness > 0 for visit in result.visits)
        return f"{result.status}, with {count(late, 'late visit')}"
    has_budget = uncertainty.gamma or uncertainty.demand_gamma
    return result.status + (", in every case that the budget allows" if has_budget else "")


def _cost_rows(result: Result, value: float, best_known: float | None) -> Iterator[Row]:
    problem, objective = result.problem, result.problem.objective
    if objective.is_risk:
        yield objective_name(objective).capitalize(), figure(value)
        lines = risk_lines(result)
        rest = [f"and {len(lines) - LARGEST_RISKS:,} smaller (see --json)"] * (len(lines) > LARGEST_RISKS)
        yield from _listed("Risks", lines[:LARGEST_RISKS] + rest)
        if result.transport != result.distance:
            yield "Transport", _itemised(result, result.transport or 0.0, 0.0)
    elif objective.is_cost:
        yield (
            "Cost" if objective.kind == "cost" else "Objective",
            _itemised(result, value, result.penalty or 0.0),
        )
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


def _unserved(result: Result) -> str:
    return ", ".join(first_few(list(map(str, result.unserved)), MAX_LISTED, _HINT))


def _served(result: Result) -> str:
    instance, served = result.problem.instance, {stop for route in result.plan.routes for stop in route}
    skipped = [str(each.stop) for each in result.skipped]
    text = f"{len(served):,} of {count(instance.customers, 'customer')}"
    if instance.priority is not None and instance.priority.any():
        reached = instance.priority[[instance.positions[str(stop)] for stop in served]].sum()
        text += f", with priority {reached:,.0f}"
    if len(skipped) > MAX_LISTED:
        return f"{text}; {len(skipped):,} optional ones are skipped"
    return f"{text}; skipped: {', '.join(skipped)}" if skipped else text


def _itemised(result: Result, cost: float, penalty: float) -> str:
    problem = result.problem
    routes = result.plan.to_routes(problem.instance)
    parts = {
        "vehicles": sum(problem.fleet[route.vehicle].fixed_cost for route in routes),
        "waiting": sum(problem.fleet[visit.vehicle].wait_cost * visit.waiting for visit in result.visits),
        "prizes": result.prizes,
        "lateness": penalty,
    }
    travel = "travel" if problem.objective.rule is None else "travel and rule"
    prices = (
        (kind.wait_cost, kind.task_cost, kind.duration_cost, kind.overtime_cost) for kind in problem.fleet
    )
    if result.is_day and any(map(any, prices)):  # a break may fill a wait, so the visits do not show its cost
        del parts["waiting"]
        travel = "travel and time" if problem.objective.rule is None else "travel, time and rule"
        travel = "duration" if problem.objective.kind == "duration" else travel
    others = "".join(f" + {name} {amount(part)}" for name, part in parts.items() if part)
    return amount(cost) + (f" = {travel} {amount(cost - sum(parts.values()))}{others}" if others else "")


def _simulation_rows(result: Result, simulation: Simulation) -> Iterator[Row]:
    problem = result.problem
    # The row of an index names no distribution.
    source = f" with the distribution {problem.distribution}" * problem.objective.is_index
    figures = reliability.on_time_figures(result, simulation)
    yield from _listed(
        "On time", [f"{share} {of}{source} (95% interval {ends})" for share, of, ends in figures]
    )
    yield from _basis_rows(result, simulation)
    yield from (("Note", note) for note in reliability.notes(result))
    if problem.demands_vary:
        yield "Overloaded", " ".join(reliability.overload_figure(result, simulation))
    risks = late_stops(result)[:RISKIEST]
    lines = [f"{risk_place(result, risk)}: late on {percent(1 - risk.on_time)} of days" for risk in risks]
    yield from _listed("Most often late" if problem.objective.is_risk else "Riskiest", lines)


def _basis_rows(result: Result, simulation: Simulation) -> list[Row]:
    basis = reliability.basis(result, simulation)
    return [("Evidence", basis)] if basis else []


def _listed(label: str, lines: Sequence[str]) -> list[Row]:
    return [("" if index else label, line) for index, line in enumerate(first_few(lines, MAX_LISTED, _HINT))]
