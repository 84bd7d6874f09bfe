"""The method `search`: how SISR spends its limits on coolings, set partitioning and a final polish."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.core.problem_data import ProblemData
from metavrp.model.basics import Ints
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.solvers.exact.deadline_bnb.solving import first_plan, needs_tree, require_searchable, search_tree
from metavrp.solvers.risk_rounds import run_heuristic
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.cooling import CoolingSchedule, cool_penalties
from metavrp.solvers.sisr.fleet import choose_fleet, least_routes
from metavrp.solvers.sisr.parallel import ParallelAnnealer
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.partition import recombine_beyond
from metavrp.solvers.sisr.route_pool import gather
from metavrp.solvers.sisr.savings import MIN_CUSTOMERS, savings_plan
from metavrp.solvers.workers import WorkerPool

PROBE_ITERATIONS = 2_000
# Coolings come first. This share of the limits is left for recombining their routes, and for polishing.
# With split orders recombining pays less often, so the coolings are short and the polish is long and warm.
FINISH_SHARE, SPLIT_FINISH_SHARE = 0.1, 0.55
RECOMBINE_SHARE, RECOMBINE_SHARE_OF_FINISH = 0.11, 0.6
POOL_MARGIN = 3.0
RESTART_SHARE = 0.2  # of a cooling, for serving all customers from scratch
# An effort is a number of iterations for each customer. A large instance starts hot with this one, and in
# proportion cooler with less.
HOT_EFFORT, MIN_FALL = 800, 10.0
OVERLOAD_EFFORT = 150  # a shorter cooling gains nothing from overloaded plans
# Where the effort allows, this share goes to small regions. They start at a share of the full temperature.
MIN_EFFORT_FOR_REGIONS, REGIONS_SHARE = 3_000, 0.55
REGION_CUSTOMERS, REGION_EFFORT, REGION_HEAT = 100, 150, 0.67
PENALTY_SHARE, PENALTY_STAGES = 0.9, 20


def require_solvable(parameters: Search, problem: Problem) -> None:
    """Raise `InputError` if the problem goes to the tree, and is too large for it or has parameters set."""
    if needs_tree(problem):
        require_searchable(problem)
        if parameters != Search():
            raise InputError(
                "with optional stops or many missing arcs, the search for a risk takes no parameters"
            )


def run_method(parameters: Search, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    """Run SISR, or the tree where insertion finds no plans."""
    if needs_tree(compiled.problem):
        search_tree(compiled.problem, run, start)
    else:
        start = first_plan(compiled.problem, run) if start is None else start
        run_heuristic(_sisr, parameters, compiled, run, start)


def _sisr(parameters: Search, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    is_given = start is not None
    compiled, start = choose_fleet(compiled, run, start, 1)
    with WorkerPool(run, run.stopping.threads) as workers:
        annealer = ParallelAnnealer(compiled, parameters, run, workers)
        data, unit = compiled.data, annealer.scale.unit
        hot, cold = parameters.start_temperature * unit, parameters.end_temperature * unit
        warm = math.sqrt(hot * cold)  # improves a plan, and keeps its structure
        annealer.begin(savings_plan(compiled, annealer.search_data) if start is None else start)
        first = warm if is_given else hot
        is_penalised = _cool_penalties(annealer, run, _schedule(run, hot, cold))
        if run.stopping.patience is not None:
            while not run.over:
                annealer.cool(_schedule(run, first, cold))
                annealer.begin(annealer.best.plan)
                first = warm
            return
        if is_penalised:
            annealer.cool_by_region(_schedule(run, hot, cold))
            return
        orders = len(np.unique(data.orders[1 : data.customers + 1]))
        is_large = orders >= MIN_CUSTOMERS and not data.split
        iterations = _affordable(annealer, run, cold if is_large else first)
        coolings, effort = _coolings(orders, iterations, data.split), iterations / orders
        has_regions = orders >= REGION_CUSTOMERS * (workers.size + 1) and data.is_divisible
        finish = REGIONS_SHARE if has_regions and effort >= MIN_EFFORT_FOR_REGIONS else 0.0
        # Among very many routes one is always overloaded, so a good plan would hardly ever be kept.
        overloads = effort / max(coolings, 1) >= OVERLOAD_EFFORT and not is_large
        if coolings * workers.size >= 2:
            margin = POOL_MARGIN * unit if parameters.recombine else -math.inf
            whole = CoolingSchedule(hot, cold, math.inf, math.inf, margin, overloads)
            usual = SPLIT_FINISH_SHARE if data.split else FINISH_SHARE
            _cool_repeatedly(annealer, data, run, whole, first, coolings, finish or usual)
        else:
            if is_large:  # a short cooling could not undo the disorder of a hot start
                first = max(min(first, hot * effort * workers.size / HOT_EFFORT), cold)
                cold = min(cold, first / MIN_FALL)
            schedule = _schedule(run, first, cold).part(1 - finish)
            annealer.cool_by_region(schedule._replace(overloads=overloads and first == hot))
        if finish:
            schedule = CoolingSchedule(max(REGION_HEAT * hot, cold), cold, math.inf, math.inf, overloads=True)
            annealer.cool_regions_anew(schedule, REGION_CUSTOMERS, REGION_EFFORT)
        if not run.over:
            annealer.begin(annealer.best.plan)
            annealer.cool(_schedule(run, warm if data.split else math.sqrt(warm * cold), cold))


def _cool_repeatedly(
    annealer: ParallelAnnealer,
    data: ProblemData,
    run: Run,
    whole: CoolingSchedule,
    first: float,
    coolings: int,
    finish: float,
) -> None:
    """Cool several plans like `whole`, the loaded one from `first`, and recombine their routes.

    The coolings leave the share `finish` of the limits.
    """
    hot, cold, seconds = whole.hot, whole.cold, RECOMBINE_SHARE * run.seconds_left
    for index in range(coolings):
        if run.over:
            return
        share = (1 - finish) / (coolings - (1 - finish) * index)
        if index:
            fleet = _full_fleet(data) if index % 3 else None
            annealer.restart(_schedule(run, hot, cold).part(share * RESTART_SHARE), fleet)
        schedule = _schedule(run, hot if index else first, cold).part(share)
        annealer.cool(
            schedule._replace(margin=whole.margin, overloads=whole.overloads and schedule.hot == hot)
        )
    if whole.margin > 0 and not annealer.best.unserved:
        columns, seconds = (
            gather([each.pool for each in annealer.annealers]),
            min(seconds, RECOMBINE_SHARE_OF_FINISH * run.seconds_left),
        )
        if found := recombine_beyond(data, columns, annealer.best, run, seconds):
            run.offer(found)


def _full_fleet(data: ProblemData) -> Ints | None:
    """The fewest vehicles that hold all split orders, where that is plain to see.

    Such a fleet is mostly the cheapest, but an annealing seldom gathers enough spare load to drop a route.
    """
    if not data.split or data.timed or data.demand_gamma or len(data.vehicles) > 1:
        return None
    return data.vehicles["count"].clip(max=least_routes(data))


def _cool_penalties(annealer: ParallelAnnealer, run: Run, schedule: CoolingSchedule) -> bool:
    """Anneal dear penalties first. Return whether some remain, so that SISR must go on from the best plan."""

    def factor() -> float:
        return 0.0 if run.over else annealer.scale.factor_until_complete(annealer.best)

    before = run.iterations
    is_penalised = cool_penalties(annealer.cool, schedule, factor, PENALTY_SHARE, PENALTY_STAGES)
    if run.iterations > before:
        annealer.begin(annealer.best.plan)
    return is_penalised


def _coolings(customers: int, iterations: float, split: bool) -> int:
    """The number of coolings. A small problem gains more from restarts than from ever slower cooling."""
    return int(math.sqrt(iterations / max(customers**2 / 8 if split else customers**3 / 20, 2_500)))


def _affordable(annealer: ParallelAnnealer, run: Run, temperature: float) -> float:
    """How many iterations each thread has left. Under a time limit a short probe measures their pace."""
    threads, begun, done = run.stopping.threads, run.seconds, run.iterations
    if run.stopping.time is None:
        return run.iterations_left / threads
    probe = min(PROBE_ITERATIONS * threads, run.iterations_left // 20)
    annealer.cool(CoolingSchedule(temperature, temperature, probe, run.seconds_left / 10))
    in_time = max(run.iterations - done, 1) / (run.seconds - begun) * max(run.seconds_left, 0.0)
    # The iteration limit decides unless it is clearly out of reach, so that a generous time changes nothing.
    return (run.iterations_left if run.iterations_left < 2 * in_time else in_time) / threads


def _schedule(run: Run, hot: float, cold: float) -> CoolingSchedule:
    """A cooling over the rest of the run, but no longer than its patience."""
    iterations = min(run.iterations_left, run.stopping.patience or math.inf)
    return CoolingSchedule(hot, cold, iterations, run.seconds_left)
