"""Text about risks: the two deadline objectives, and stops that are late on simulated days."""

import math
from collections.abc import Iterator

import numpy as np

from metavrp.model.basics import DEPOT
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.result import Result, Risk, visit_risks
from metavrp.model.simulation import StopRisk
from metavrp.report.text import amount, count, spread

_COMBINED = {
    "sum": "summed over the stops",
    "max": "at the riskiest stop",
    "any-vehicle": "of any vehicle at the end of its route",
}


def figure(value: float | None) -> str:
    """A risk as text, with four significant digits, as risks are often small."""
    if value is None or math.isnan(value):
        return "-"
    return "infinite" if math.isinf(value) else f"{value:,.1f}" if value >= 1000 else f"{value:z.4g}"


def objective_name(objective: Objective) -> str:
    if not objective.is_risk:
        return "cost" if objective.kind == "cost" else "objective"
    return objective.kind.replace("-", " ")


def objective_text(objective: Objective, value: float | None) -> str:
    return figure(value) if objective.is_risk else amount(value)


def risk_columns(result: Result) -> dict[str, list[str]]:
    """Each visit's risks as text, by column title. Only the deadline objectives have any."""
    unit = "index" if result.problem.objective.is_index else "probability"
    return {
        f"{side} {unit}": ["" if math.isnan(value) else figure(value) for value in values]
        for side, values in visit_risks(result).items()
    }


def risk_lines(result: Result) -> list[str]:
    """The positive risks, the largest first."""
    risks = sorted((risk for risk in result.risks if risk.value > 0), key=lambda risk: -risk.value)
    return [f"{risk_place(result, risk)}: {risk.kind} {figure(risk.value)}" for risk in risks]


def objective_rows(problem: Problem) -> Iterator[tuple[str, str]]:
    """The summary's rows on what a deadline objective minimises, and what it is computed from."""
    objective, instance = problem.objective, problem.instance
    parts = [f"{objective_name(objective)} {_COMBINED[objective.combine]}"]
    if (instance.weights != 1).any() and objective.combine != "any-vehicle":
        parts.append("weighted by importance")
    if objective.earliness:
        parts.append("one for both sides of a window" if objective.shared_index else "with early arrivals")
    if objective.side_weights != (1, 1):
        parts.append("weights {:g} early and {:g} late".format(*objective.side_weights))
    if problem.weighs_load:
        parts.append("with each route's load")
    yield "Objective", ", ".join(parts)
    yield "Based on", _basis(problem)
    yield from (("Note", note) for note in _notes(problem))


def stop_risks(result: Result) -> tuple[StopRisk, ...]:
    """The simulated statistics of each visit; none without a simulation."""
    return result.simulation.stops if result.simulation else ()


def late_stops(result: Result) -> list[StopRisk]:
    """The visits that were late on some simulated day, the most often late first."""
    return sorted((risk for risk in stop_risks(result) if risk.on_time < 1), key=lambda risk: risk.on_time)


def risk_place(result: Result, risk: Risk | StopRisk) -> str:
    if risk.stop is None:
        return f"route {risk.route}"
    instance = result.problem.instance
    if result.is_day and not instance.is_customer[instance.positions.get(str(risk.stop), DEPOT)]:
        last = [other for other in stop_risks(result) if other.route == risk.route][-1]
        return f"{'the end' if risk is last else f'the reload at {risk.stop}'} of route {risk.route}"
    stop = "the return" if risk.stop == instance.ids[DEPOT] else f"stop {risk.stop}"
    return f"{stop} of route {risk.route}"


def _basis(problem: Problem) -> str:
    uncertainty, distribution = problem.uncertainty, problem.distribution
    if not problem.varies:
        return "certain times: nothing varies"
    if problem.objective.is_index or not problem.scenarios:
        known = {"normal": "normal times", "samples": "each arc's samples, as independent"}
        parts = [known.get(distribution, "means and ranges, for any independent distributions")]
    elif problem.uses_observed_days:
        parts = [count(problem.scenarios, "observed day")]
    else:
        source = distribution if "samples" in distribution else f"{distribution} times"
        parts = [f"{count(problem.scenarios, 'scenario')} of {source}"]
    if times := spread(uncertainty.deviation, uncertainty.absolute_deviation):
        parts.append(f"travel times {times}")
    if problem.weighs_load:
        parts.append(f"demands {spread(uncertainty.demand_deviation, uncertainty.absolute_demand_deviation)}")
    if problem.services_vary:
        parts.append("random service times")
    if uncertainty.correlation:
        parts.append(f"correlation {uncertainty.correlation:g}")
    if problem.ambiguity and problem.ambiguity.bounds_moments:
        parts.append("bounds on moments")
    if problem.ambiguity and problem.ambiguity.factors:
        parts.append(count(len(problem.ambiguity.factors), "common factor"))
    return "; ".join(parts)


def _notes(problem: Problem) -> Iterator[str]:
    objective, instance = problem.objective, problem.instance
    if instance.samples:
        observed = count(instance.samples.count, "observed day")
        yield f"this in-sample figure of {observed} flatters a plan chosen on them: go by the interval"
    elif not objective.is_index and problem.scenarios and problem.varies:
        yield "the figure flatters a plan that was chosen on those same days"
    if instance.samples and "samples" not in problem.distribution:
        yield "of the samples, only means and extremes are used: see --distribution samples"
    if instance.ready[1:].any() and not objective.earliness:
        yield "nobody waits, and ready times do not count: see --earliness"
    if problem.ambiguity and problem.ambiguity.bounds_moments:
        yield "the simulated days follow the stated means and ranges, and not the bounds on moments"
    elif objective.is_index and not problem.is_normal:
        for noun, low, mean, high in (
            ("arc", instance.low, None if instance.high is None else instance.travel_time, instance.high),
            ("service time", instance.service_low, instance.service, instance.service_high),
        ):
            if high is None or mean is None:
                continue
            if number := int(np.count_nonzero((high > mean) & (True if low is None else low == mean))):
                yield (
                    f"the index takes {count(number, noun)} as certain: a time can only exceed its mean "
                    "if it can also fall below it, so give a lower bound"
                )
