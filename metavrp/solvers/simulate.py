"""`simulate`: any plan on random days."""

import logging
import math
from dataclasses import replace

from metavrp.judge.routes import judge_route, with_choices
from metavrp.judge.vehicle_types import routes_of
from metavrp.model.errors import InputError, require_choice, require_seed, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import PlanLike
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.simulation import DEFAULT_DAYS, LEVELS, Simulation
from metavrp.model.uncertainty import SAMPLED, Uncertainty
from metavrp.simulation.estimates import simulate_routes

log = logging.getLogger("metavrp.simulation")


def simulate(
    instance: Instance,
    plan: PlanLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    on_time_per: str = "plan",
    days: int = DEFAULT_DAYS,
    seed: int = 0,
) -> Simulation:
    """Drive a plan on random days, and see how often it is late or overloaded.

    The routes are driven as they are: use `check` to learn whether they serve every customer.
    Plans that are simulated with one seed see the same days. Under a deadline objective nobody waits.
    `on_time_per` names the level that `service_level` gives. The plan is taken not to be fitted to the
    instance's observations.
    """
    require_choice("on_time_per", on_time_per, LEVELS)
    problem = Problem.of(instance, uncertainty, objective)
    simulation = simulate_plan(problem, plan, days, seed, on_time_per)
    log_notes(problem, simulation)
    return simulation


def simulate_plan(problem: Problem, plan: PlanLike, days: int, seed: int, per: str = "plan") -> Simulation:
    """`simulate` for a validated problem."""
    instance = problem.instance
    require_whole("days", days, least=1)
    require_seed(seed)
    routes = routes_of(problem, plan)
    if not routes:
        raise InputError("the plan has no routes to simulate")
    for number, route in enumerate(routes, 1):
        path = route.path(instance)
        if problem.seen_by(route.vehicle).instance.lengths[path[:-1], path[1:]].max() == math.inf:
            raise InputError(judge_route(problem, route, number).violations[0].message)
    routes = [with_choices(problem, route) for route in routes]
    return simulate_routes(problem, routes, days, seed, per)


def with_simulation(
    result: Result, days: int, seed: int, per: str = "plan", is_fitted: bool = True
) -> Result:
    """Add a simulation, if days are asked for, something varies, and there is a plan that can be driven.

    `is_fitted` says whether the plan was made for this problem, and so has seen its observations.
    """
    problem = result.problem
    if not (days and problem.varies and result.plan.routes) or result.distance == math.inf:
        return result
    routes = result.plan.to_routes(problem.instance)
    seen = "all" if is_fitted else "none"
    return replace(result, simulation=simulate_routes(problem, routes, days, seed, per, seen))


def log_notes(problem: Problem, simulation: Simulation | None, target: float | None = None) -> None:
    for note in simulation.notes(target, is_sampled=problem.distribution in SAMPLED) if simulation else ():
        log.info("Note: %s", note)
