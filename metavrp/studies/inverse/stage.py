"""`inverse`: its arguments, and the order of its work."""

from __future__ import annotations

from collections.abc import Iterable
from time import perf_counter
from typing import Any

from metavrp.io.tables.fleets import fleet_records
from metavrp.io.text import within
from metavrp.judge.plans import judge
from metavrp.judge.vehicle_types import routes_of
from metavrp.model.arguments import as_list
from metavrp.model.budgeted import require_costed
from metavrp.model.errors import InputError, require_callback, require_flag, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import Plan, PlanLike, Route
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted, Result
from metavrp.model.settings import describe, values_of
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, as_method, run_settings
from metavrp.solvers.run import Progress
from metavrp.solvers.simulate import with_simulation
from metavrp.solvers.sisr.parameters import Search
from metavrp.studies.inverse import defaults
from metavrp.studies.inverse.answer import Inverse, answer_of
from metavrp.studies.inverse.work import Work

DEFAULT_POOL = 1_000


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
    begun, solver = perf_counter(), as_method(method)
    require_costed("inverse", instance, objective)
    problem = _problem(instance, uncertainty, objective, plan is not None)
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
        raise InputError("with a plan and its rivals nothing is searched: leave out method, effort and pool")
    work = Work(problem, pool, progress, Result(problem=problem, status="unknown"))
    if plan is not None:
        if not isinstance(solver, Search):
            raise InputError(f"the method {solver.name} is for stage 1, which a given plan replaces")
        work.chosen = judge(problem, routes_of(problem, plan))
        options["plan"] = values_of(work.chosen.plan)
    if given is not None:
        options["rival"] = [values_of(Plan.from_routes(instance, tours)) for tours in given]
    search = solver, stopping
    if not isinstance(solver, Search):
        search = Search(), defaults.search_effort(stopping, instance.customers)

    if fleet_assumed := problem.instance is not instance:  # other commands assume none
        fleet = problem.instance.fleet
        options |= (
            {"fleet": fleet_records(fleet)} if "fleet" in instance.source else {"vehicles": fleet[0].count}
        )

    def answer(complete: bool) -> Inverse:
        return answer_of(work, complete, fleet_assumed, perf_counter() - begun, describe(problem, **options))

    try:
        if plan is None:
            work.find_plan(solver, stopping, gathers=given is None)
        work.chosen = with_simulation(work.chosen, days, seed)
        if work.chosen.feasible:
            work.take_rivals(given or ())
            if cheap_run:
                work.find_cheap_rivals(*search)
            work.reprice()
            work.challenge(*search, oracle)
    except KeyboardInterrupt:
        raise Interrupted(answer(complete=False)) from None
    return answer(complete=True)


def _problem(
    instance: Instance, uncertainty: Uncertainty | None, objective: Objective | None, has_plan: bool
) -> Problem:
    Problem.of(instance, uncertainty, None)  # refuses what is not an instance, before anything looks into it
    if objective is None:
        objective = defaults.usual_objective(instance, has_plan)
    if has_plan or not isinstance(objective, Objective):
        problem = Problem.of(instance, uncertainty, objective)
    else:
        problem = defaults.first_stage_problem(instance, uncertainty, objective)
    if objective.empty_visits:
        raise InputError("empty_visits is for benchmarks, and does not go with a change of prices")
    return problem


def _given_rivals(problem: Problem, rivals: Iterable[PlanLike]) -> list[list[Route]]:
    plans = []
    for number, rival in enumerate(as_list("rivals", rivals), 1):
        with within(f"rival {number}"):
            plans.append(routes_of(problem, rival))
    return plans
