"""From a problem to a checked result, whatever the method."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.choices import routes_as_chosen, with_choices
from metavrp.core.day.data import DayData
from metavrp.core.packed import pack, unpack
from metavrp.core.route_arrays import RouteArrays
from metavrp.io.vroom.plans import start_plan
from metavrp.judge.departures import cautious_departures
from metavrp.judge.infeasibility import infeasibility_proofs
from metavrp.judge.vehicle_types import routes_of
from metavrp.model.errors import InputError, require_callback, require_whole
from metavrp.model.features import problem_features
from metavrp.model.instance import Instance
from metavrp.model.merging import MergedFleet
from metavrp.model.objective import DEADLINE_KINDS, Objective
from metavrp.model.plan import PlanLike, Route, as_plan
from metavrp.model.problem import Problem
from metavrp.model.result import Interrupted, Result
from metavrp.model.settings import describe, values_of
from metavrp.model.simulation import DEFAULT_DAYS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.chance_constrained.confirmation import confirm
from metavrp.solvers.chance_constrained.target import Target
from metavrp.solvers.conclusion import conclude
from metavrp.solvers.empty_visits import with_shortcuts
from metavrp.solvers.methods import Method, as_method, run_settings
from metavrp.solvers.run import Candidate, Progress, Run
from metavrp.solvers.simulate import log_notes, with_simulation

# An on-time target takes several runs, so it gets this many times the usual time.
ON_TIME_FACTOR = 5
NO_TARGET = Target()


def solve(
    instance: Instance,
    uncertainty: Uncertainty | None = None,
    objective: Objective | None = None,
    *,
    on_time: float | None = None,
    on_time_per: str = "plan",
    within_capacity: float | None = None,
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
        on_time: In place of a budget Γ: the share of days, such as 0.95, on which no stop may be late.
        on_time_per: What that share is of: `plan`, each `route`, each `stop`, or `delivery`.
        within_capacity: The like share of days on which the plan, or each route, is not overloaded.
        method: A name, or a method with its parameters, such as `Search(removals=15)`.
        time: Seconds to run. Without any limit: one per 50 customers, from 1 to 60; 60 for `exact`.
        iterations: Iterations to run, over all threads. With a seed, this repeats exactly.
        patience: Stop after this many iterations without improvement.
        start: A plan to begin from. If it is feasible, the answer is no worse. By default, the `steps`
            of a VROOM problem.
        days: Days on which to simulate the answer; 0 for none.
        progress: Called about ten times a second, with the share done and a record of the `seconds`,
            `iterations` and best `objective` so far.

    Raises:
        Interrupted: On Ctrl-C. Its `result` holds the best plan until then.
    """
    problem = Problem.of(instance, uncertainty, objective)
    chosen = as_method(method)
    target = Target.of(problem, on_time, on_time_per, within_capacity)
    limits = StoppingCriteria(time, iterations, patience, seed, threads)
    stopping = limits.or_default(instance.customers, chosen.SECONDS)
    if target and stopping is not limits:
        stopping = replace(stopping, time=ON_TIME_FACTOR * (stopping.time or 0))
    require_whole("days", days)
    require_callback("progress", progress)
    start = start_plan(instance) if start is None else start
    result = solve_problem(problem, chosen, stopping, start, progress, days=days, target=target)
    log_notes(problem, result.simulation, target.share)
    return result


def solve_problem(
    problem: Problem,
    method: Method,
    stopping: StoppingCriteria,
    start: PlanLike | None = None,
    progress: Progress | None = None,
    on_solution: Callable[[Candidate], None] | None = None,
    days: int = 0,
    target: Target = NO_TARGET,
) -> Result:
    """`solve` for a validated problem. `on_solution` gets the plans passed through, from any thread."""
    given = None if start is None else routes_of(problem, start)
    settings = describe(problem, **run_settings(method, stopping), days=days, **target.settings)
    if start is not None:
        settings["start"] = {name: value for name, value in values_of(as_plan(start)).items() if value}
    if problem.instance.least_served and problem.instance.optional.any() and not problem.objective.is_risk:
        raise InputError(f"least_served needs the objective {' or '.join(DEADLINE_KINDS)}")
    method._check(problem, problem_features(problem) | target.features)
    if reasons := infeasibility_proofs(problem):
        return Result(problem=problem, status="infeasible", violations=tuple(reasons), settings=settings)
    run, fleet = Run(stopping, progress, problem.cost_unit), MergedFleet(problem)
    posed = with_shortcuts(fleet.problem) if problem.objective.empty_visits else fleet.problem
    run.on_solution, run.route_premium = on_solution, posed.route_premium or posed.stop_premium
    if given is not None and target and any(route.departure is None for route in given):
        given = cautious_departures(problem, given)
    first, compiled = None if given is None else pack(fleet.merge(given)), None

    def answer() -> Result:
        if not target or run.best is None:
            result = conclude(problem, run, None if target else given, _best_plans(fleet, compiled, run))
            return replace(result, settings=settings)
        for routes in _punctual_plans(fleet, compiled, run):
            result = confirm(conclude(problem, run, plans=[routes]), target, days, stopping.seed)
            if result.feasible:
                break
        return replace(result, settings=settings)

    try:
        compiled = CompiledProblem.of(posed.with_route_premium())
        with compiled.rule.watched(run.cancel) if compiled.rule else nullcontext():
            if not target:
                method._run(compiled, run, first)
            else:
                from metavrp.solvers.chance_constrained.rounds import solve_for_target

                solve_for_target(compiled, method, run, first, target)
    except KeyboardInterrupt:
        raise Interrupted(answer()) from None
    return answer() if target else with_simulation(answer(), days, stopping.seed, target.per)


def _best_plans(fleet: MergedFleet, compiled: CompiledProblem | None, run: Run) -> Iterator[list[Route]]:
    """The run's plan with departures and breaks left to the judge, and then with the kernels' own."""
    if run.best is not None and compiled is not None:
        yield fleet.unmerge(unpack(run.best.plan))
        if isinstance(compiled.data, DayData) and not run.best.unserved:
            scratch = RouteArrays.of(compiled.data, compiled.evaluator, 1)
            yield fleet.unmerge(routes_as_chosen(compiled.data, with_choices(scratch, run.best.plan)))


def _punctual_plans(fleet: MergedFleet, compiled: CompiledProblem | None, run: Run) -> Iterator[list[Route]]:
    """The plan for a target with departures as late as is free of risk, and then as it was simulated."""
    if run.best is not None and compiled is not None:
        routes = (
            unpack(run.best.plan) if run.best.unserved else routes_as_chosen(compiled.data, run.best.plan)
        )
        if fleet.problem.is_flexible and (later := cautious_departures(fleet.problem, routes)) != routes:
            yield fleet.unmerge(later)
        yield fleet.unmerge(routes)
