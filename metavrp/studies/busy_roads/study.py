"""The function `busy_roads`: the checks of its arguments, and its steps."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from metavrp.execution.jobs import Job, budgets_of
from metavrp.io.plan_json import result_of
from metavrp.io.text import PathLike, within
from metavrp.judge.plans import judge
from metavrp.model.arguments import as_list
from metavrp.model.basics import Ints
from metavrp.model.errors import InputError, require_choice, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import PlanLike, as_plan
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import describe
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, run_settings
from metavrp.solvers.simulate import with_simulation
from metavrp.studies import arcs
from metavrp.studies.busy_roads import runs
from metavrp.studies.busy_roads.answer import BusyRoads, BusyRoadsRow, SolvedDay
from metavrp.studies.busy_roads.presets import BusyRoadsPreset
from metavrp.studies.runner import StudyProgress, StudyRunner
from metavrp.studies.supports import require_study_support

MAX_SOLVED_DAYS = 1_000_000
MAX_CONTROLS = 1_000


def busy_roads(
    instance: Instance,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    gammas: Iterable[float] | None = None,
    solved_days: int | None = None,
    past_plans: Iterable[PlanLike] | None = None,
    protect: str = "busiest",
    controls: int = 1,
    method: str | Method | None = None,
    preset: str | None = None,
    time: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    threads: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    fresh: bool = False,
    days: int = DEFAULT_DAYS,
    progress: StudyProgress | None = None,
) -> BusyRoads:
    """Count how often good plans use each arc, and find plans that are on time when the busiest are slow.

    Args:
        gammas: How many arcs of the whole network to protect; may be fractional. By default six steps, from
            none to all that were used. With an empty list the arcs are only counted.
        solved_days: How many random days to solve: 100 by default.
        past_plans: Count the arcs of these plans instead. They need not serve every customer.
        protect: Which arcs: the `busiest`, or the `most-delayed`, by high time minus mean.
        controls: How many random orders of the arcs to protect as well, for comparison.
        method: A name, or a method with its parameters. By default "search" (SISR).
        preset: With "paper", a day changes distances along with times, and the defaults are the ant paper's:
            its ants, 200 days, 5,000 iterations and a deviation of 0.5.
        time: Like `iterations`, `patience` and `threads`, this is for each run. Without any limit, a run gets
            a fifth of the time that `solve` would take.
        workers: Runs at a time. Under an iteration limit, the answer is the same for any number. This,
            `scheduler`, `store` and `fresh` are as in `compare`.
        days: Days on which to simulate the plans; 0 for none. All plans see the same days, and none of the
            solved ones.
        progress: Called with the name of the step, its finished runs and their total.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the days and rows that were finished.
    """
    runner = StudyRunner(workers, threads, scheduler, store, fresh, progress)
    setting = BusyRoadsPreset.named(preset)
    problem = Problem.of(instance, setting.uncertainty(uncertainty, instance), objective)
    if problem.uncertainty.gamma:
        raise InputError(
            "gamma is a budget per route, which busy-roads has not: give gammas, such as 0,20,40"
        )
    require_study_support("busy-roads", problem)
    if not problem.times_vary:
        raise InputError(
            "no travel time deviates: give a deviation (0.2 means ±20%), or arcs with high times"
        )
    solver = method if isinstance(method, Method) else setting.solver(method)
    stopping = StoppingCriteria(time, iterations, patience, seed, threads)
    job = Job(problem, solver, setting.stopping(stopping, instance.customers))
    budgets = None if gammas is None else budgets_of(gammas)
    require_choice("protect", protect, ("busiest", "most-delayed"))
    require_whole("controls", controls, most=MAX_CONTROLS)
    require_whole("days", days)
    if past_plans is not None and solved_days is not None:
        raise InputError("give either past plans or a number of days to solve, not both")
    past = [] if past_plans is None else _past_days(instance, past_plans)
    to_solve = 0 if past else setting.solved_days if solved_days is None else solved_days
    require_whole("solved_days", to_solve, least=0 if past else 1, most=MAX_SOLVED_DAYS)
    counted: list[SolvedDay] = list(past)
    rows: dict[int, BusyRoadsRow] = {}

    def steps() -> None:
        nonlocal budgets
        run_day = partial(runs.run_day, job, setting.distances_vary)
        for outcome in runner.run("days", run_day, range(to_solve)):
            found = result_of(outcome.value, problem)
            reason = _reason(outcome.failure, found)
            counted.append(SolvedDay(outcome.index + 1, found.status, found.objective, found.plan, reason))
        if (counts := arcs.counts_of(instance, (day.plan for day in counted))).any():
            budgets = arcs.even_steps(counts) if budgets is None else budgets
            is_busiest = protect == "busiest"
            ranking = (
                arcs.busiest_first(instance, counts) if is_busiest else arcs.longest_delays_first(problem)
            )
            rows.update(_protected_rows(runner, job, ranking, budgets, controls, days))

    def answer(complete: bool) -> BusyRoads:
        options: dict[str, Any] = {
            "gammas": budgets,
            "solved_days": to_solve or None,
            "protect": None if protect == "busiest" else protect,
            "controls": controls,
            "preset": preset,
            **run_settings(solver, job.stopping),
            "days": days,
            "past_plans": [day.plan.routes for day in past] or None,
        }
        ordered = [rows[index] for index in sorted(rows)]
        return BusyRoads(
            problem=problem,
            days=tuple(sorted(counted)),
            rows=tuple(row for row in ordered if not row.control),
            controls=tuple(row for row in ordered if row.control),
            complete=complete,
            seconds=runner.seconds,
            settings=describe(problem, **options),
        )

    return runner.conduct(steps, answer, [partial(runs.warm_up, job)])


def _protected_rows(
    runner: StudyRunner, job: Job, ranking: Ints, gammas: Sequence[float], controls: int, days: int
) -> Iterator[tuple[int, BusyRoadsRow]]:
    """Yield the index and row of each Γ and order of the arcs, judged in the user's own problem."""
    problem, instance, seed = job.problem, job.problem.instance, job.stopping.seed
    needed = math.ceil(max(gammas, default=0))
    orders = [ranking, *(arcs.shuffled(instance, seed, draw)[:needed].copy() for draw in range(controls))]
    tasks = [(gamma, order[: math.ceil(gamma)]) for order in orders for gamma in gammas]
    for outcome in runner.run("plans", partial(runs.run_protected, job), tasks):
        (gamma, chosen), found = tasks[outcome.index], result_of(outcome.value, problem)
        if found.feasible:
            effort = {name: getattr(found, name) for name in ("iterations", "seconds", "operators")}
            result = with_simulation(judge(problem, found.plan.to_routes(problem.instance)), days, seed)
            result = replace(result, settings=describe(problem, days=days, seed=seed), **effort)
        else:
            result = replace(found, bound=None, settings=describe(problem, days=days, seed=seed))
        control, bound = outcome.index // len(gammas), arcs.single_constraint_bound(gamma, len(ranking))
        protected, reason = arcs.end_ids(instance, chosen), _reason(outcome.failure, found)
        yield outcome.index, BusyRoadsRow(gamma, control, protected, bound, result, reason)


def _reason(failure: str | None, found: Result) -> str | None:
    if failure:
        return f"the run failed: {failure}"
    if found.feasible:
        return None
    return "; ".join(each.message for each in found.violations) or "no plan was found within the limits"


def _past_days(instance: Instance, plans: Iterable[PlanLike]) -> list[SolvedDay]:
    days = []
    for number, given in enumerate(as_list("past_plans", plans), 1):
        with within(f"past plan {number}"):
            plan = as_plan(given)
            if arcs.driven(instance, plan).size:
                days.append(SolvedDay(number, "past", None, plan))
            else:
                days.append(SolvedDay(number, "unknown", None, as_plan([]), "the past plan has no routes"))
    if not days:
        raise InputError("there are no past plans to count")
    return days
