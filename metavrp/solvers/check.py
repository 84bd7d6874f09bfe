"""`check`: any plan against the rules, and against an on-time target."""

from dataclasses import replace

from metavrp.judge.plans import judge
from metavrp.judge.vehicle_types import routes_of
from metavrp.model.errors import require_seed, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import PlanLike
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.chance_constrained.target import Target
from metavrp.solvers.simulate import with_simulation


def check(
    instance: Instance,
    plan: PlanLike,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    on_time: float | None = None,
    days: int = DEFAULT_DAYS,
    seed: int = 0,
) -> Result:
    """Judge a plan: its cost, its timetable with worst-case arrivals, and each rule that it breaks.

    Args:
        plan: A `Plan`, or lists of customer ids. If it names no vehicle types, the routes get those that
            break the fewest rules and then cost least.
        on_time: A share of days, such as 0.95. The plan breaks a rule unless its whole interval reaches
            that share, on as many days as `solve` takes to confirm it.
        days: How many days to simulate, if anything varies; 0 for none.
        seed: Chooses the days. Plans that are checked with one seed see the same days.
    """
    problem = Problem.of(instance, uncertainty, objective)
    require_whole("days", days)
    require_seed(seed)
    if on_time is None:
        return check_plan(problem, plan, days, seed)
    target = Target.of(problem, on_time)
    result = check_plan(problem, plan, max(days, target.days), seed)
    result = replace(result, settings=describe(problem, days=days, seed=seed, on_time=target.share))
    if result.simulation is None or target.is_reached_by(result.simulation):
        return result
    missed = target.violation(result.simulation, "the plan is not shown to be on time", "it")
    return replace(result, status="infeasible", violations=(*result.violations, missed))


def check_plan(problem: Problem, plan: PlanLike, days: int, seed: int) -> Result:
    """`check` for a validated problem, without a target."""
    result = with_simulation(judge(problem, routes_of(problem, plan)), days, seed)
    return replace(result, settings=describe(problem, days=days, seed=seed))
