"""`check`: any plan against the rules, and against an on-time target."""

from dataclasses import replace

from metavrp.judge.departures import cautious_departures
from metavrp.judge.plans import judge
from metavrp.judge.vehicle_types import routes_of
from metavrp.model.errors import require_seed, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Plan, PlanLike, as_plan
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.chance_constrained.target import Target
from metavrp.solvers.simulate import log_notes, with_simulation


def check(
    instance: Instance,
    plan: PlanLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    on_time: float | None = None,
    on_time_per: str = "plan",
    within_capacity: float | None = None,
    days: int = DEFAULT_DAYS,
    seed: int = 0,
) -> Result:
    """Judge a plan: its cost, its timetable with worst-case arrivals, and each rule that it breaks.

    Args:
        plan: A `Plan`, or lists of customer ids. If it names no vehicle types, the routes get those that
            break the fewest rules and then cost least. Depots, departures and the places of breaks are
            taken as given, and chosen if it has none.
        on_time: A share of days, such as 0.95. The plan breaks a rule unless its whole interval reaches
            that share, on as many days as `solve` takes to confirm it. With observations it breaks one only
            if the whole interval lies below; `simulation.confirmed` tells the rest.
        on_time_per: What that share is of: `plan`, each `route`, each `stop`, or `delivery`.
        within_capacity: The like share of days on which the plan, or each route, is not overloaded.
        days: How many days to simulate, if anything varies; 0 for none.
        seed: Chooses the days. Plans that are checked with one seed see the same days.
    """
    problem = Problem.of(instance, uncertainty, objective)
    require_whole("days", days)
    require_seed(seed)
    target = Target.of(problem, on_time, on_time_per, within_capacity)
    if target.share and (problem.is_flexible or any(kind.breaks for kind in problem.fleet)):
        plan = _with_cautious_choices(problem, as_plan(plan))
    result = check_plan(problem, plan, max(days, target.days), seed, target.per)
    result = replace(result, settings=describe(problem, days=days, seed=seed, **target.settings))
    if target and result.simulation:
        simulation, missed = target.judged(result.simulation, "the plan is not shown to be", "it")
        status = "infeasible" if missed else result.status
        result = replace(
            result, status=status, simulation=simulation, violations=(*result.violations, *missed)
        )
    log_notes(problem, result.simulation, target.share)
    return result


def check_plan(problem: Problem, plan: PlanLike, days: int, seed: int, per: str = "plan") -> Result:
    """`check` for a validated problem, without a target."""
    result = with_simulation(judge(problem, routes_of(problem, plan)), days, seed, per, is_fitted=False)
    return replace(result, settings=describe(problem, days=days, seed=seed))


def _with_cautious_choices(problem: Problem, plan: Plan) -> Plan:
    """The plan with the breaks and departures that it leaves open chosen for an on-time target."""
    routes = routes_of(problem, plan)
    chosen = cautious_departures(problem, routes)
    if plan.departures is not None:
        chosen = [own._replace(departure=given.departure) for own, given in zip(chosen, routes, strict=True)]
    return Plan.from_routes(problem.instance, chosen)
