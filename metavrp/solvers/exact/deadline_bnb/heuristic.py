"""The tree as the search's engine, where inserting customers one by one leads nowhere."""

import math
from dataclasses import replace

import numpy as np

from metavrp.core.packed import Packed
from metavrp.model.basics import Flags
from metavrp.model.errors import InputError
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.deadline_bnb.explorer import Explorer, Policy
from metavrp.solvers.exact.deadline_bnb.graph import arcs_of, density, legs_of, thinned
from metavrp.solvers.exact.deadline_bnb.initial_solution import is_worth_sketching, sketch_plan
from metavrp.solvers.exact.deadline_bnb.risks import require_memory
from metavrp.solvers.exact.deadline_bnb.streets import is_street_map, street_plans
from metavrp.solvers.run import Run

POLICY = Policy(proving=2, mending=5, nodes_per_iteration=20, tie_nodes=math.inf)
# Networks with at most these shares of all arcs are sparse, for a deadline objective and for the cost.
SPARSE_FOR_RISK, SPARSE_FOR_COST = 0.8, 0.25
# Beyond so many arcs, a dense network keeps only those between near stops.
MAX_ARCS, NEIGHBOURS = 3_000, 12
SKETCH_SHARE = 0.7
FIRST_PLAN_SHARE, FIRST_PLAN_ITERATIONS = 0.5, 5_000
MAX_DENSE_CUSTOMERS = 3_000


def needs_tree(problem: Problem) -> bool:
    if not problem.objective.is_risk:
        return False
    is_covered = len(problem.fleet) == 1 and problem.objective.rule is None
    return bool(problem.instance.optional.any()) or (is_covered and density(problem) <= SPARSE_FOR_RISK)


def require_searchable(problem: Problem) -> None:
    if len(problem.fleet) > 1:
        raise InputError("optional stops need a fleet with only one type of vehicle")
    if problem.objective.rule is not None:
        raise InputError("your own rule cannot be combined with optional stops")
    if problem.instance.customers > MAX_DENSE_CUSTOMERS and is_worth_sketching(problem):
        raise InputError(f"with optional stops, a dense network may have {MAX_DENSE_CUSTOMERS:,} customers")
    require_memory(problem, int(_arcs_to_search(problem, []).sum()))


def search_tree(problem: Problem, run: Run, start: Packed | None) -> None:
    starts = [] if start is None else [start]
    if is_worth_sketching(problem):
        stopping = run.part(SKETCH_SHARE, 1.0, run.stopping.seed).stopping
        plan, iterations = sketch_plan(
            problem,
            run,
            replace(
                stopping,
                iterations=stopping.patience if stopping.iterations is None else stopping.iterations,
                patience=None,
            ),
        )
        run.count(0 if stopping.patience else iterations)
        starts.append(plan)
    elif is_street_map(problem):
        starts += street_plans(problem, run)
    if run.seconds_left > 0 or not starts:
        Explorer(problem, _arcs_to_search(problem, starts), run, POLICY).explore(starts)


def first_plan(problem: Problem, run: Run) -> Packed | None:
    """For the cost on a sparse network: a cheap plan at mean times, for the search to begin from."""
    if problem.objective.is_risk or len(problem.fleet) > 1 or density(problem) > SPARSE_FOR_COST:
        return None
    instance = problem.instance
    if np.isfinite(
        instance.distance[0, 1:] + instance.distance[1:, 0]
    ).all():  # routes can grow from one stop
        return None
    due = np.full(len(instance.ids), math.inf) if problem.objective.is_soft else instance.due.copy()
    longest = np.nan_to_num(instance.travel_time, posinf=0.0).max(axis=1).sum() / problem.fleet[0].speed
    due[0] = min(due[0], instance.ready.max() + instance.service.sum() + longest)  # an index needs a deadline
    nothing_random = dict.fromkeys(("low", "high", "samples", "service_low", "service_high"))
    certain = replace(instance, due=due, fleet=problem.fleet, normal=False, **nothing_random)  # type: ignore[arg-type]
    seconds = FIRST_PLAN_SHARE * max(run.seconds_left, 0.0) if run.seconds_left < math.inf else None
    stopping = StoppingCriteria(
        seconds,
        int(min(run.iterations_left, FIRST_PLAN_ITERATIONS)),
        run.stopping.patience,
        run.stopping.seed,
    )
    inner = Run(stopping, lambda *_: run.report())
    search_tree(Problem(certain, objective=Objective("lateness-index")), inner, None)
    return None if inner.best is None else inner.best.plan


def _arcs_to_search(problem: Problem, starts: list[Packed]) -> Flags:
    exists = arcs_of(problem)
    if exists.sum() <= max(MAX_ARCS, 2 * NEIGHBOURS * len(exists)):
        return exists
    kept = thinned(problem, NEIGHBOURS)
    for start in starts:
        kept[legs_of(start)] = True
    return kept & exists
