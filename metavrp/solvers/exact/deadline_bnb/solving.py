"""The tree's entry points: as the exact method, and for `search` where insertion finds no plans."""

import math
from dataclasses import replace

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.model.basics import DEPOT, Flags
from metavrp.model.errors import InputError
from metavrp.model.features import instance_features, problem_features
from metavrp.model.objective import Objective
from metavrp.model.problem import Problem
from metavrp.solvers.exact.deadline_bnb.graph import arcs_of, density, legs_of, thinned
from metavrp.solvers.exact.deadline_bnb.initial_solution import initial_solution, needs_initial_solution
from metavrp.solvers.exact.deadline_bnb.risks import require_memory
from metavrp.solvers.exact.deadline_bnb.road_network import is_road_network, road_plans
from metavrp.solvers.exact.deadline_bnb.tree_search import NodePolicy, TreeSearch
from metavrp.solvers.exact.supports import FORMULATIONS
from metavrp.solvers.run import Run

SEARCH_POLICY = NodePolicy(proof=2, lns=5, nodes_per_iteration=20, tie_nodes=math.inf)
EXACT_POLICY = NodePolicy(proof=8, lns=2, nodes_per_iteration=1, tie_nodes=500)
MAX_ARCS = 250_000  # for `exact`
# Networks with at most these shares of all arcs are sparse, for a deadline objective and for the cost.
SPARSE_FOR_RISK, SPARSE_FOR_COST = 0.8, 0.25
# Beyond so many arcs, a dense network keeps only those between near stops.
THINNING_ARCS, NEIGHBOURS = 3_000, 12
# For the initial solution: its shares of the run, and under `exact` its iterations for each customer.
SEARCH_INITIAL_SHARE, EXACT_INITIAL_SHARE, INITIAL_ITERATIONS = 0.7, 0.3, 200
FIRST_PLAN_SHARE, FIRST_PLAN_ITERATIONS = 0.5, 5_000
MAX_DENSE_CUSTOMERS = 3_000


def needs_tree(problem: Problem) -> bool:
    """Whether `search` hands the problem to the tree: for optional stops, ambiguity or many missing arcs."""
    is_supported = problem.objective.is_risk and problem_features(problem) <= FORMULATIONS["tree"]
    is_beyond_core = problem.instance.optional.any() or problem.ambiguity
    return is_supported and bool(is_beyond_core or density(problem) <= SPARSE_FOR_RISK)


def require_searchable(problem: Problem) -> None:
    """Raise `InputError` if the problem is too large for `search_tree`."""
    if problem.instance.customers > MAX_DENSE_CUSTOMERS and needs_initial_solution(problem):
        raise InputError(
            f"with optional stops or ambiguity, a dense network may have {MAX_DENSE_CUSTOMERS:,} customers"
        )
    require_memory(problem, int(_arcs_to_search(problem, []).sum()))


def search_tree(problem: Problem, run: Run, start: Packed | None) -> None:
    """Run the tree as a heuristic, mostly by large neighbourhood search."""
    run.formulation, starts = "tree", [] if start is None else [start]
    if needs_initial_solution(problem):
        own = run.part(SEARCH_INITIAL_SHARE, 1.0, run.stopping.seed).stopping
        limit = own.patience if own.iterations is None else own.iterations
        plan, iterations = initial_solution(problem, run, replace(own, iterations=limit, patience=None))
        run.count(0 if own.patience else iterations)
        starts.append(plan)
    elif is_road_network(problem):
        starts += road_plans(problem, run)
    if run.seconds_left > 0 or not starts:
        TreeSearch(problem, _arcs_to_search(problem, starts), run, SEARCH_POLICY).solve(starts)


def first_plan(problem: Problem, run: Run) -> Packed | None:
    """A cheap plan at mean times, for SISR to start from if the network is sparse and the aim is cost."""
    instance = problem.instance
    if problem.objective.is_risk or density(problem) > SPARSE_FOR_COST:
        return None
    if np.isfinite(instance.distance[DEPOT, 1:] + instance.distance[1:, DEPOT]).all():
        return None  # routes can grow from any stop
    due = np.full(len(instance.ids), math.inf) if problem.objective.is_soft else instance.due.copy()
    longest = np.nan_to_num(instance.travel_time, posinf=0.0).max(axis=1).sum() / problem.fleet[0].speed
    # An index needs a deadline.
    due[DEPOT] = min(due[DEPOT], instance.ready.max() + instance.service.sum() + longest)
    nothing_random = dict.fromkeys(("low", "high", "samples", "service_low", "service_high"))
    fleet = tuple(replace(kind, wait_cost=0.0) for kind in problem.fleet)  # the tree knows no waiting
    certain = replace(instance, due=due, fleet=fleet, normal=False, **nothing_random)  # type: ignore[arg-type]
    if not instance_features(certain) <= FORMULATIONS["tree"]:
        return None
    own = run.subrun(int(min(run.iterations_left, FIRST_PLAN_ITERATIONS)), FIRST_PLAN_SHARE).stopping
    inner = Run(replace(own, patience=run.stopping.patience), parent=run)
    search_tree(Problem(certain, objective=Objective("lateness-index")), inner, None)
    return None if inner.best is None else inner.best.plan


def _arcs_to_search(problem: Problem, starts: list[Packed]) -> Flags:
    exists = arcs_of(problem)
    if exists.sum() <= max(THINNING_ARCS, 2 * NEIGHBOURS * len(exists)):
        return exists
    kept = thinned(problem, NEIGHBOURS)
    for start in starts:
        kept[legs_of(start)] = True
    return kept & exists


def require_provable(problem: Problem) -> None:
    """Raise `InputError` if the problem is too large for `branch_and_bound`."""
    if (arcs := int(arcs_of(problem).sum())) > MAX_ARCS:
        raise InputError(f"{arcs:,} arcs are more than the tree's limit of {MAX_ARCS:,}: use the search")
    require_memory(problem, arcs)


def branch_and_bound(compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    """Run the tree as the exact method, mostly in one complete dive."""
    problem, starts = compiled.problem, [] if start is None else [start]
    if needs_initial_solution(problem):
        stopping = run.subrun(INITIAL_ITERATIONS * problem.instance.customers, EXACT_INITIAL_SHARE).stopping
        starts.append(initial_solution(problem, run, stopping)[0])
    elif is_road_network(problem):
        starts += road_plans(problem, run)
    TreeSearch(problem, arcs_of(problem), run, EXACT_POLICY).solve(starts)
