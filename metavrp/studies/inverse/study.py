"""The function `inverse`: the checks of its arguments, and its steps."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.fleet_records import fleet_records
from metavrp.io.plan_json import plan_object
from metavrp.io.text import within
from metavrp.judge.plans import judge
from metavrp.judge.vehicle_types import routes_of
from metavrp.model.arguments import as_list
from metavrp.model.errors import InputError, require_callback, require_flag, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Plan, PlanLike, Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, as_method, run_settings
from metavrp.solvers.run import Progress
from metavrp.solvers.simulate import with_simulation
from metavrp.solvers.sisr.parameters import Search
from metavrp.studies.inverse.answer import Inverse
from metavrp.studies.inverse.stages import InverseStages
from metavrp.studies.runner import StudyRunner
from metavrp.studies.supports import require_study_support

DEFAULT_POOL = 1_000
SPARE_CAPACITY = 1.2
SEARCH_ITERATIONS_PER_CUSTOMER = 500


def inverse(
    instance: Instance,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    plan: PlanLike | None = None,
    rivals: Iterable[PlanLike] | None = None,
    cheap_run: bool | None = None,
    oracle: int = 0,
    pool: int = DEFAULT_POOL,
    method: str | Method = "search",
    time: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    threads: int = 1,
    days: int = DEFAULT_DAYS,
    progress: Progress | None = None,
) -> Inverse:
    """Find the most punctual plan, and the least change of arc prices after which no rival costs less.

    Args:
        objective: What stage 1 minimises, and which plans are allowed. By default the penalty for lateness.
        plan: Take this plan in place of stage 1's.
        rivals: Take these in place of the plans that stage 1 passes through. Those that break a rule are
            left out, and listed.
        cheap_run: Whether a search for low transport cost adds rivals. It does unless some are given.
        oracle: Up to this many times, search for plans that cost less at the new prices, and reprice.
        pool: The most rivals that one run adds. The cheapest are kept.
        method: Of stage 1. A name, or a method with its parameters.
        time: Like `iterations`, `patience` and `threads`, this is for each run.
        days: Days on which to simulate the plan; 0 for none.
        progress: As in `solve`, for one run after the other.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the best plan, and the last prices if there are any.
    """
    runner, solver = StudyRunner(), as_method(method)
    problem = _problem(instance, uncertainty, objective, plan is not None)
    require_study_support("inverse", problem)
    limits = StoppingCriteria(time, iterations, patience, seed, threads)
    cheap_run = rivals is None if cheap_run is None else cheap_run
    require_flag("cheap_run", cheap_run)
    require_whole("oracle", oracle)
    require_whole("pool", pool, least=1)
    require_whole("days", days)
    require_callback("progress", progress)
    given = None if rivals is None else _given_rivals(problem, rivals)
    options: dict[str, Any] = {"cheap_run": cheap_run, "oracle": oracle, "seed": seed, "days": days}
    stopping = limits.or_default(instance.customers)
    if plan is None or cheap_run or oracle:
        options |= {"pool": pool, **run_settings(solver, stopping)}
    elif given is None:
        raise InputError("the plan has no rivals: give some, or allow the cheap run or the oracle")
    elif (solver, limits, pool) != (Search(), StoppingCriteria(seed=seed), DEFAULT_POOL):
        raise InputError("with a plan and its rivals nothing is searched: leave out method, limits and pool")
    stages = InverseStages(problem, pool, progress, Result(problem=problem, status="unknown"))
    if plan is not None:
        if not isinstance(solver, Search):
            raise InputError(f"the method {solver.name} is for stage 1, which a given plan replaces")
        stages.chosen = judge(problem, routes_of(problem, plan))
        if stages.chosen.plan.departures:
            raise InputError("inverse does not support a plan with departures of its own: use check")
        options["plan"] = plan_object(stages.chosen.plan)
    if given is not None:
        options["rival"] = [plan_object(Plan.from_routes(instance, routes)) for routes in given]
    search = solver, stopping
    if not isinstance(solver, Search):
        search = Search(), _sisr_stopping(stopping, instance.customers)

    if fleet_assumed := problem.instance is not instance:  # other commands assume none
        fleet = problem.instance.fleet
        has_table = "fleet" in instance.source
        options |= {"fleet": fleet_records(fleet)} if has_table else {"vehicles": fleet[0].count}

    def steps() -> None:
        if plan is None:
            stages.find_plan(solver, stopping, collects_rivals=given is None)
        stages.chosen = with_simulation(stages.chosen, days, seed, is_fitted=plan is None)
        if stages.chosen.feasible:
            stages.take_rivals(given or ())
            if cheap_run:
                stages.find_cheap_rivals(*search)
            stages.reprice()
            stages.run_oracle(*search, oracle)

    def answer(complete: bool) -> Inverse:
        return Inverse(
            chosen=stages.chosen,
            left_out=tuple(stages.left_out),
            searches=stages.searches,
            settled=stages.settled,
            fleet_assumed=fleet_assumed,
            complete=complete,
            seconds=runner.seconds,
            settings=describe(problem, **options),
            _rivals=tuple(stages.rivals[: len(stages.repricing.after) - 1]) if stages.repricing else (),
            _repricing=stages.repricing,
        )

    return runner.conduct(steps, answer)


def default_objective(instance: Instance, has_plan: bool, **choices: Any) -> Objective:
    """The objective of `choices`, soft unless they name a kind: the rivals that matter are cheap and late."""
    if "kind" in choices:
        return Objective(**choices)
    if not has_plan or "penalty_weight" in choices:
        return Objective("penalty", **choices)
    soft: dict[str, Any] = {"late_cost": 1.0} if np.isfinite(instance.due).any() else {}
    return Objective(**soft | choices)


def _first_stage_problem(plain: Problem, objective: Objective) -> Problem:
    """Stage 1's problem. A fleet that must be fixed gets room to spare: a fifth, and a vehicle at least."""
    instance = plain.instance
    if not np.isfinite(instance.due).any():
        raise InputError(
            f"stage 1 looks for the most punctual plan, but no stop of {instance.name} has a due time: "
            "add --windows odd-even, or give your own --plan"
        )
    if not objective.is_soft:
        raise InputError(
            "with hard windows stage 1 would find the cheapest plan, which needs no change: "
            "use the objective penalty, add a late cost, or give your own --plan"
        )
    kind, *others = instance.fleet
    if objective.kind == "penalty" and objective.penalty_weight is None and kind.count is None and not others:
        orders = instance.demand + min(plain.uncertainty.demand_gamma, 1) * plain.demand_deviation
        loads = orders.sum() / kind.capacity
        count = max(math.ceil(SPARE_CAPACITY * loads), math.ceil(loads) + 1, 2)
        instance = replace(instance, fleet=(replace(kind, count=count),))
    return Problem(instance, plain.uncertainty, objective)


def _sisr_stopping(stopping: StoppingCriteria, customers: int) -> StoppingCriteria:
    """The stopping criteria of SISR beside another method, whose iterations are of another size."""
    if stopping.iterations is None and stopping.patience is None:
        return stopping
    return replace(stopping, iterations=SEARCH_ITERATIONS_PER_CUSTOMER * customers, patience=None)


def _problem(
    instance: Instance, uncertainty: Uncertainty | None, objective: Objective | None, has_plan: bool
) -> Problem:
    plain = Problem.of(instance, uncertainty, None)  # checks the types, before anything looks into them
    objective = default_objective(instance, has_plan) if objective is None else objective
    if has_plan or not isinstance(objective, Objective) or objective.is_risk:
        return Problem.of(instance, uncertainty, objective)
    require_study_support("inverse", plain)
    return _first_stage_problem(plain, objective)


def _given_rivals(problem: Problem, rivals: Iterable[PlanLike]) -> list[list[Route]]:
    plans = []
    for number, rival in enumerate(as_list("rivals", rivals), 1):
        with within(f"rival {number}"):
            plans.append(routes_of(problem, rival))
    return plans
