"""The confirmation of an on-time target, on days that no search has seen."""

from dataclasses import replace

from metavrp.model.basics import DEPOT, StopId
from metavrp.model.features import DAY_RULES, problem_features
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result, Violation
from metavrp.model.simulation import Simulation, StopRisk
from metavrp.simulation.estimates import simulate_routes
from metavrp.solvers.chance_constrained.target import Target

MAX_REPORTED = 5


def confirm(result: Result, target: Target, days: int, seed: int) -> Result:
    """Simulate the result, and hold it against the target."""
    if not (result.feasible and result.plan.routes):
        return result
    problem, routes = result.problem, result.plan.to_routes(result.problem.instance)

    def judged(seen: str) -> tuple[Simulation, list[Violation]]:
        simulation = simulate_routes(problem, routes, max(days, target.days), seed, target.per, seen)
        return target.judged(simulation, "no plan was found that is", "the best")

    simulation, missed = judged("part" if target.holds_out(problem) else "all")
    if target.holds_out(problem) and not (missed or simulation.confirmed):
        # The days that the search saw flatter the plan, so they can refute it, but not confirm it.
        simulation, missed = on_all if (on_all := judged("all"))[1] else (simulation, missed)
    if not missed:
        return replace(result, simulation=simulation)
    riskiest = _riskiest(simulation) if missed[0].rule == "on-time" else []
    violations = (*missed, *(_late_stop(result, target, risk, seed) for risk in riskiest))
    return replace(result, status="unknown", simulation=simulation, violations=violations, history=())


def _riskiest(simulation: Simulation) -> list[StopRisk]:
    least = (1 - simulation.service_level) / 20
    risks = [risk for risk in simulation.stops if 1 - risk.on_time > least]
    return sorted(risks, key=lambda risk: risk.on_time)[:MAX_REPORTED]


def _late_stop(result: Result, target: Target, risk: StopRisk, seed: int) -> Violation:
    """The violation for a late stop. A return is put down to the last customer, if that alone is late."""
    problem, late = result.problem, 1 - risk.on_time
    is_return = risk.stop == [visit.stop for visit in result.visits if visit.route == risk.route][-1]
    customer = (
        [visit.stop for visit in result.visits if visit.route == risk.route][-2] if is_return else risk.stop
    )
    alone = _late_alone(problem, customer, target.days, seed)[is_return]
    if is_return:
        message = f"route {risk.route} returns late on {late:.1%} of days"
        remark = f", and on {alone:.1%} even with customer {customer} as its only stop"
    else:
        message = f"customer {customer} is served late on {late:.1%} of days"
        remark = f", and on {alone:.1%} even as the first stop of a vehicle"
    if alone > late / 2:
        return Violation("on-time", message + remark, late, risk.route, customer)
    return Violation("on-time", message, late, risk.route, risk.stop)


def _late_alone(problem: Problem, customer: StopId, days: int, seed: int) -> list[float]:
    """The late shares of the visit and the return, on a trip of its own. 0 if that is not plain."""
    stop = problem.instance.positions[str(customer)]
    if problem_features(problem) & DAY_RULES or problem.instance.lengths[
        [DEPOT, stop], [stop, DEPOT]
    ].max() == float("inf"):
        return [0.0, 0.0]
    fastest = max(range(len(problem.fleet)), key=lambda vehicle: problem.fleet[vehicle].speed)
    return [
        1 - risk.on_time
        for risk in simulate_routes(problem, [Route.whole([stop], fastest)], days, seed).stops
    ]
