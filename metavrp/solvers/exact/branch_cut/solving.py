"""The entry points of the papers' formulations: their limits of size, and a run from problem to bound."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, unpack
from metavrp.judge.risks import assess
from metavrp.model.basics import DEPOT
from metavrp.model.errors import InputError
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.algorithms import benders, branch_and_cut
from metavrp.solvers.exact.branch_cut.incumbent import CutIncumbent
from metavrp.solvers.exact.branch_cut.model import BY_SCENARIO, CutModel
from metavrp.solvers.exact.branch_cut.routing import followed_stops, usable_arcs
from metavrp.solvers.exact.branch_cut.scip import ScipSolver
from metavrp.solvers.exact.branch_cut.watchdog import Watchdog
from metavrp.solvers.exact.start import search_first
from metavrp.solvers.risk_incumbent import RiskIncumbent
from metavrp.solvers.run import Run

# With more arcs than this for each stop, the tree is slow to reach any plan. So the search gives the first.
DENSE = 6
SEARCH_SHARE = 0.15
SEARCH_ITERATIONS = 100  # for each customer
# At each of these limits a run needs one or two gigabytes.
MAX_VARIABLES = 200_000
MAX_SCENARIO_VALUES = 50_000_000
MAX_BIG_M_ENTRIES = 5_000_000


def solve_by_cuts(problem: Problem, run: Run, start: Packed | None, formulation: str) -> None:
    arcs, customers = int(usable_arcs(problem).sum()), problem.instance.customers
    risk_incumbent, watchdog = RiskIncumbent(problem, run), Watchdog(run)
    risk_incumbent.prove(0.0 if arcs else math.inf)
    assess(problem, [Route.whole([1])])  # loads the kernels in this thread, where the clock waits for them
    plans = [] if start is None else [start]
    if arcs > DENSE * (customers + 1):
        search_first(CompiledProblem.of(problem), run, start, SEARCH_ITERATIONS * customers, SEARCH_SHARE)
        plans += [run.best.plan] if run.best else []
    risk = min((risk_incumbent.offer(unpack(plan)) for plan in plans), default=math.inf)

    def solve() -> None:
        incumbent = CutIncumbent(CutModel(problem, formulation), risk_incumbent, risk, watchdog)
        if incumbent.is_unbeatable:
            return
        solver = ScipSolver(incumbent, watchdog)
        try:
            (benders if formulation == "ro" else branch_and_cut)(solver)
        finally:
            solver.scip.freeProb()

    if arcs and not run.over:
        watchdog.supervise(solve)


def require_covered(problem: Problem, formulation: str) -> None:
    """Raise `InputError` if the model would be too large, or if it needs scenarios and has none."""
    if formulation in BY_SCENARIO and not problem.scenarios:
        remedy = "add --scenarios, or use rbc"
        raise InputError(f"the formulation {formulation} cannot hold the exact normal probability: {remedy}")
    usable, days = usable_arcs(problem), 0 if problem.objective.is_index else problem.scenarios
    arcs, flows = int(usable.sum()), followed_stops(problem, formulation == "ro").astype(np.int64)
    if (vehicles := problem.max_routes(problem.fleet[0])) > 1:
        flows[DEPOT] = vehicles if formulation == "km" else flows[DEPOT] * usable[:, DEPOT].sum()
    day_rows = days * int(flows @ np.isfinite(problem.deadlines).sum(axis=0)) * (formulation in BY_SCENARIO)
    sides = 1 + problem.objective.earliness
    for size, limit, what, remedy in (
        (arcs * (1 + int(flows.sum())), MAX_VARIABLES, "variables", "stops, arcs or deadlines"),
        (arcs * days * sides, MAX_SCENARIO_VALUES, "sampled times", "scenarios or arcs"),
        (day_rows, MAX_VARIABLES, "rows for its scenarios", "scenarios"),
        (day_rows * arcs, MAX_BIG_M_ENTRIES, "coefficients", "scenarios or arcs"),
    ):
        if size > limit:
            raise InputError(
                f"the {formulation} model of {problem.instance.name} would have about {size:,} {what}, "
                f"and the limit is {limit:,}: take fewer {remedy}, or use the method search"
            )
