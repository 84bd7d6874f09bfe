"""From a finished run to a result. Its plan is judged by code that shares nothing with the kernels."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from metavrp.core.packed import unpack
from metavrp.judge.infeasibility import fleet_proofs
from metavrp.judge.plans import judge
from metavrp.model.basics import TOLERANCE
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Milestone, Result, Violation
from metavrp.solvers.empty_visits import take_shortcuts
from metavrp.solvers.run import Run

ROUNDING = 1e-15  # the relative error of a sum of routes' costs


def conclude(
    problem: Problem,
    run: Run,
    start: Sequence[Route] | None = None,
    plans: Iterable[Sequence[Route]] | None = None,
) -> Result:
    """The judged result of a run: its best plan, or `start` if that is better.

    `plans` are forms of the run's plan to take in its place: the first that is feasible.
    """
    if plans is None:
        plans = [] if run.best is None else [unpack(run.best.plan)]
    seconds = run.seconds
    result = Result(problem=problem, status="unknown")
    for routes in plans:
        if problem.objective.empty_visits:
            routes = [take_shortcuts(problem, route) for route in routes]
        if (result := judge(problem, routes)).feasible:
            break
    if start is not None:  # it may hold what a method cannot, such as finer shares
        result = min(result, judge(problem, start), key=rank)
    if not result.feasible:
        result = _without_plan(problem, result, run.bound == math.inf)
    result = replace(
        _with_bound(result, run.bound),
        formulation=run.formulation,
        iterations=run.iterations,
        seconds=seconds,
        history=_history(run, result),
        operators=tuple(operator.count for operator in run.operators),
        log=tuple(run.log),
    )
    return run.extend_result(result) if run.extend_result else result


def method_cost(result: Result) -> float:
    """What a judged plan costs in the methods' units."""
    problem = result.problem
    rate = problem.late_rate if problem.objective.is_soft else 0.0
    harm = result.objective if problem.objective.is_risk else result.lateness
    return (result.transport or 0.0) + rate * (harm or 0.0)


def margin(cost: float) -> float:
    """The optimality tolerance: a plan of this cost is optimal if no other is cheaper by more."""
    return TOLERANCE + 1e-10 * cost


def risk_margin(risk: float) -> float:
    """The optimality tolerance of a deadline objective. Its ties are broken without proof."""
    return TOLERANCE * max(risk, 1.0)


def puts_lateness_first(problem: Problem) -> bool:
    """Whether the transport cost only breaks ties."""
    return not problem.objective.value(1.0, 0.0)


def rank(result: Result) -> tuple[float, float, float]:
    """The priorities and stops left out, the objective with its routes' premiums, and the transport."""
    if result.feasible and result.objective is not None and result.transport is not None:
        problem = result.problem
        served = [problem.instance.positions[str(stop)] for route in result.plan.routes for stop in route]
        forgone = float(np.delete(problem.prizes, served).sum()) if problem.stop_premium else 0.0
        premiums = problem.route_premium * len(result.plan.routes)
        return forgone, round(result.objective, 7) + premiums, round(result.transport, 7)
    return math.inf, math.inf, math.inf


def _without_plan(problem: Problem, attempt: Result, is_proven: bool) -> Result:
    if reasons := fleet_proofs(problem):
        return Result(problem=problem, status="infeasible", violations=tuple(reasons))
    failed = {violation.stop for violation in attempt.violations}
    unserved = tuple(stop for stop in problem.instance.ids[1:] if stop in failed)
    if not is_proven:
        return Result(problem=problem, status="unknown", unserved=unserved)
    whom = "the required" if problem.instance.optional.any() else "all"
    how = " and be on time on average" if problem.objective.is_index else ""
    reason = Violation(
        "fleet", f"every way to serve {whom} customers with this fleet{how} has been ruled out"
    )
    return Result(problem=problem, status="infeasible", violations=(reason,), unserved=unserved)


def _with_bound(result: Result, bound: float) -> Result:
    """The result with a lower bound, given in the methods' units, and `optimal` if that proves it.

    Where lateness comes first, it must be on the lateness alone until the best plan's whole cost is proven.
    """
    problem = result.problem
    if not math.isfinite(bound) or result.status == "infeasible":
        return result
    if problem.route_premium:  # the bound is then for plans with no more routes than this one
        routes = problem.instance.customers if result.objective is None else len(result.plan.routes)
        premiums = routes * problem.route_premium
        bound += ROUNDING * premiums - premiums
    if result.objective is None:
        return replace(result, bound=max(bound * problem.cost_unit, 0.0))
    cost = method_cost(result)
    if problem.objective.is_risk:
        is_proven = bound * problem.cost_unit >= result.objective - risk_margin(result.objective)
    else:
        is_proven = bound >= cost - margin(
            (result.transport or 0.0) if puts_lateness_first(problem) else cost
        )
    if is_proven:
        return replace(result, status="optimal", bound=result.objective)
    return replace(result, bound=max(min(bound * problem.cost_unit, result.objective), 0.0))


def _tie_break(result: Result) -> float:
    """What the methods' cost holds beyond the objective."""
    problem = result.problem
    return (result.transport or 0.0) * problem.cost_unit if puts_lateness_first(problem) else 0.0


def _history(run: Run, result: Result) -> tuple[Milestone, ...]:
    """The run's history, ending when the judged objective was reached."""
    if not result.feasible or result.objective is None:
        return ()
    reached = result.objective + 2 * _tie_break(result)
    earlier = [step for step in run.history[:-1] if step.objective > reached or run.route_premium]
    last = run.history[len(earlier)] if run.history else Milestone(0.0, 0, 0.0)
    return (*earlier, last._replace(objective=result.objective))
