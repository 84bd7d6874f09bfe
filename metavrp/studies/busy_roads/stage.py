"""`busy_roads`: its arguments, and the order of its work."""

from __future__ import annotations

from collections.abc import Iterable
from time import perf_counter
from typing import Any

from metavrp.execution.choice import executor_for
from metavrp.execution.executor import Tally
from metavrp.execution.jobs import budgets_of
from metavrp.io.text import PathLike, within
from metavrp.model.arguments import as_list
from metavrp.model.budgeted import require_costed
from metavrp.model.errors import InputError, require_callback, require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import PlanLike, as_plan
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted
from metavrp.model.settings import describe
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, run_settings
from metavrp.studies.busy_roads import arcs
from metavrp.studies.busy_roads.answer import BusyRoads, Day
from metavrp.studies.busy_roads.presets import Preset
from metavrp.studies.busy_roads.runs import Runs
from metavrp.studies.busy_roads.work import Work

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
    progress: Tally | None = None,
) -> BusyRoads:
    """Count how often good plans use each arc, and find plans that are on time when the busiest are slow.

    Args:
        gammas: How many arcs of the whole network to protect; may be fractional. By default six steps, from
            none to all that were used. With an empty list the arcs are only counted.
        solved_days: How many random days to solve: 100 by default.
        past_plans: Count the arcs of these plans instead. They need not serve every customer.
        controls: How many random orders of the arcs to protect as well, for comparison.
        method: A name, or a method with its parameters. By default the search.
        preset: With "paper", a day changes distances along with times, and the defaults are the ant paper's:
            its ants, 200 days, 5,000 iterations and a deviation of 0.5.
        time: Like `iterations`, `patience` and `threads`, this is for each run. Without any limit, a run gets
            a fifth of the time that `solve` would take.
        workers: Runs at a time; by default enough for all cores. Under an iteration limit, the answer is the
            same for any number.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        store: A folder that keeps each run as it ends. Runs that it holds are not done again, unless `fresh`.
        days: Days on which to simulate the plans; 0 for none. All plans see the same days, and none of the
            solved ones.
        progress: Called with the name of the step, its finished runs and their total.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the days and rows that were finished.
    """
    begun, setting = perf_counter(), Preset.named(preset)
    require_costed("busy-roads", instance, objective)
    problem = Problem.of(instance, setting.uncertainty(uncertainty, instance), objective)
    _require_only_ranges(problem)
    solver = method if isinstance(method, Method) else setting.solver(method)
    stopping = setting.stopping(
        StoppingCriteria(time, iterations, patience, seed, threads), instance.customers
    )
    budgets = None if gammas is None else budgets_of(gammas)
    require_whole("controls", controls, most=MAX_CONTROLS)
    require_whole("days", days)
    require_callback("progress", progress)
    if past_plans is not None and solved_days is not None:
        raise InputError("give either past plans or a number of days to solve, not both")
    past = [] if past_plans is None else _past_days(instance, past_plans)
    to_solve = 0 if past else setting.solved_days if solved_days is None else solved_days
    require_whole("solved_days", to_solve, least=0 if past else 1, most=MAX_SOLVED_DAYS)
    work = Work(Runs(problem, solver, stopping, setting.distances_vary), past, progress)

    def answer(complete: bool) -> BusyRoads:
        options: dict[str, Any] = {
            "gammas": budgets,
            "solved_days": to_solve or None,
            "controls": controls,
            "preset": preset,
            **run_settings(solver, stopping),
            "days": days,
            "past_plans": [day.plan.routes for day in past] or None,
        }
        return BusyRoads(
            problem=problem,
            days=work.days,
            rows=tuple(row for row in work.rows if not row.control),
            controls=tuple(row for row in work.rows if row.control),
            complete=complete,
            seconds=perf_counter() - begun,
            settings=describe(problem, **options),
        )

    try:
        with executor_for(workers, threads, scheduler=scheduler, store=store, fresh=fresh) as executor:
            executor.prepare(work.runs.warm_up)
            work.solve_days(executor, to_solve)
            counts = arcs.counts_of(instance, (day.plan for day in work.days))
            if counts.any():
                budgets = arcs.even_steps(counts) if budgets is None else budgets
                work.protect(executor, counts, budgets, controls, days)
    except KeyboardInterrupt:
        raise Interrupted(answer(complete=False)) from None
    return answer(complete=True)


def _require_only_ranges(problem: Problem) -> None:
    if problem.uncertainty.gamma:
        raise InputError(
            "gamma is a budget per route, which this stage has not: give gammas, such as 0,20,40"
        )
    if not problem.times_vary:
        raise InputError(
            "no travel time deviates: give a deviation (0.2 means ±20%), or arcs with high times"
        )


def _past_days(instance: Instance, plans: Iterable[PlanLike]) -> list[Day]:
    days = []
    for number, given in enumerate(as_list("past_plans", plans), 1):
        with within(f"past plan {number}"):
            plan = as_plan(given)
            if arcs.driven(instance, plan).size:
                days.append(Day(number, "past", None, plan))
            else:
                days.append(Day(number, "unknown", None, as_plan([]), "the past plan has no routes"))
    if not days:
        raise InputError("there are no past plans to count")
    return days
