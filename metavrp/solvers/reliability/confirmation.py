"""The last word on an on-time target, from days that no search has seen."""

from dataclasses import replace

from metavrp.evaluate.checking import simulate_tours
from metavrp.model.plan import Tour
from metavrp.model.result import Result, Violation
from metavrp.model.simulation import Simulation, StopRisk
from metavrp.solvers.reliability.target import Target

MOST_BLAMED = 5


def confirm(result: Result, target: Target, days: int, seed: int) -> Result:
    """A plan reaches the target only if the lower end of its interval does."""
    if not result.feasible:
        return result
    problem = result.problem
    simulation = simulate_tours(problem, result.plan.tours(problem.instance), max(days, target.days), seed)
    if simulation.interval.low >= target.share:
        return replace(result, simulation=simulation)
    message = (
        f"no plan was found that is on time on {100 * target.share:g}% of days: "
        f"the best is on {simulation.on_time:.2%}, and surely on {simulation.interval.low:.2%}"
    )
    missed = Violation("on-time", message, target.share - simulation.interval.low)
    blamed = [_blame(result, target, risk, seed) for risk in _riskiest(simulation)]
    return replace(result, status="unknown", simulation=simulation, violations=(missed, *blamed), history=())


def _riskiest(simulation: Simulation) -> list[StopRisk]:
    least = (1 - simulation.on_time) / 20
    risks = sorted(
        (risk for risk in simulation.stops if 1 - risk.on_time > least), key=lambda risk: risk.on_time
    )
    return risks[:MOST_BLAMED]


def _blame(result: Result, target: Target, risk: StopRisk, seed: int) -> Violation:
    problem, late = result.problem, 1 - risk.on_time
    if not (stop := problem.instance.positions[str(risk.stop)]):
        message = f"route {risk.route} returns late on {late:.1%} of days"
        return Violation("on-time", message, late, risk.route, risk.stop)
    message = f"customer {risk.stop} is served late on {late:.1%} of days"
    if problem.instance.distance[[0, stop], [stop, 0]].max() < float("inf"):
        fastest = max(range(len(problem.fleet)), key=lambda vehicle: problem.fleet[vehicle].speed)
        alone = 1 - simulate_tours(problem, [Tour.whole([stop], fastest)], target.days, seed).stops[0].on_time
        if alone > late / 2:
            message += f", and on {alone:.1%} even as the first stop of a vehicle"
    return Violation("on-time", message, late, risk.route, risk.stop)
