"""The confirmation of an on-time target, on days that no search has seen."""

from dataclasses import replace

from metavrp.model.basics import DEPOT, StopId
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result, Violation
from metavrp.model.simulation import Simulation, StopRisk
from metavrp.simulation.estimates import simulate_routes
from metavrp.solvers.chance_constrained.target import Target

MAX_REPORTED = 5


def confirm(result: Result, target: Target, days: int, seed: int) -> Result:
    """Simulate the result. It reaches the target only if the lower end of its interval does."""
    if not result.feasible:
        return result
    problem = result.problem
    simulation = simulate_routes(
        problem, result.plan.to_routes(problem.instance), max(days, target.days), seed
    )
    if target.is_reached_by(simulation):
        return replace(result, simulation=simulation)
    missed = target.violation(simulation, "no plan was found that is on time", "the best")
    late_stops = [_late_stop(result, target, risk, seed) for risk in _riskiest(simulation)]
    return replace(
        result, status="unknown", simulation=simulation, violations=(missed, *late_stops), history=()
    )


def _riskiest(simulation: Simulation) -> list[StopRisk]:
    least = (1 - simulation.on_time) / 20
    risks = sorted(
        (risk for risk in simulation.stops if 1 - risk.on_time > least), key=lambda risk: risk.on_time
    )
    return risks[:MAX_REPORTED]


def _late_stop(result: Result, target: Target, risk: StopRisk, seed: int) -> Violation:
    """The violation for a late stop. A return is put down to the last customer, if that alone is late."""
    problem, late = result.problem, 1 - risk.on_time
    is_return = risk.stop == problem.instance.arrival_ids[DEPOT]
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
    """The late shares of the visit and the return, on a trip of its own. 0 if it lacks an arc."""
    stop = problem.instance.positions[str(customer)]
    if problem.instance.distance[[DEPOT, stop], [stop, DEPOT]].max() == float("inf"):
        return [0.0, 0.0]
    fastest = max(range(len(problem.fleet)), key=lambda vehicle: problem.fleet[vehicle].speed)
    return [
        1 - risk.on_time
        for risk in simulate_routes(problem, [Route.whole([stop], fastest)], days, seed).stops
    ]
