"""From a problem to a checked result, whatever the method."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from metavrp.evaluate.checking import tours_of, with_simulation
from metavrp.evaluate.obstacles import obstacles
from metavrp.evaluate.packed import pack
from metavrp.evaluate.setup import Setup
from metavrp.evaluate.shortcuts import with_shortcuts
from metavrp.model.effort import Effort
from metavrp.model.errors import require_whole
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.plan import PlanLike, as_plan
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted, Result
from metavrp.model.settings import describe, values_of
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.conclusion import conclude
from metavrp.solvers.methods import Method, as_method
from metavrp.solvers.run import Candidate, Progress, Run


def solve(
    instance: Instance,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    method: str | Method = "search",
    time: float | None = None,
    iterations: int | None = None,
    patience: int | None = None,
    seed: int = 0,
    threads: int = 1,
    start: PlanLike | None = None,
    days: int = DEFAULT_DAYS,
    progress: Progress | None = None,
) -> Result:
    """Find a cheap plan that holds under the budgets of `uncertainty`.

    Args:
        method: A name, or a method with its parameters, such as `Search(removals=15)`.
        time: Seconds to run. Without any limit: one per 50 customers, from 1 to 60; 60 for `exact`.
        iterations: Iterations to run, over all threads. With a seed, this repeats exactly.
        patience: Stop after this many iterations without improvement.
        start: A plan to begin from. If it is feasible, the answer is no worse.
        days: Days on which to simulate the answer; 0 for none.
        progress: Called about ten times a second, with the share done and the best objective so far.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the best plan until then.
    """
    problem = Problem.of(instance, uncertainty, objective)
    chosen = as_method(method)
    effort = Effort(time, iterations, patience, seed, threads).or_default(instance.customers, chosen.SECONDS)
    require_whole("days", days)
    return solve_problem(problem, chosen, effort, start, progress, days=days)


def solve_problem(
    problem: Problem,
    method: Method,
    effort: Effort,
    start: PlanLike | None = None,
    progress: Progress | None = None,
    onlooker: Callable[[Candidate], None] | None = None,
    days: int = 0,
) -> Result:
    """`solve` for stages. `onlooker` sees plans that the method passes through, from any of its threads."""
    given = None if start is None else tours_of(problem, start)
    settings = describe(
        problem, method=method.name, parameters=values_of(method), **values_of(effort), days=days
    )
    if start is not None:
        settings["start"] = {name: value for name, value in values_of(as_plan(start)).items() if value}
    method._check(problem)
    if reasons := obstacles(problem):
        return Result(problem=problem, status="infeasible", violations=tuple(reasons), settings=settings)
    run = Run(effort, progress, problem.cost_unit)
    run.onlooker = onlooker
    try:
        setup = Setup.of(with_shortcuts(problem) if problem.objective.empty_visits else problem)
        with setup.rule.watched(run.cancel) if setup.rule else nullcontext():
            method._run(setup, run, None if given is None else pack(given))
    except KeyboardInterrupt:
        raise Interrupted(replace(conclude(problem, run, given), settings=settings)) from None
    return with_simulation(replace(conclude(problem, run, given), settings=settings), days, effort.seed)
