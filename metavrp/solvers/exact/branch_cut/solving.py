"""From a problem to a plan and a bound, by one of the three methods."""

import math

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, unpack
from metavrp.judge.risks import assess
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.benders import benders
from metavrp.solvers.exact.branch_cut.branching import branch_and_cut
from metavrp.solvers.exact.branch_cut.incumbent import Incumbent
from metavrp.solvers.exact.branch_cut.model import Model
from metavrp.solvers.exact.branch_cut.routing import usable_arcs
from metavrp.solvers.exact.branch_cut.scip import Solver
from metavrp.solvers.exact.branch_cut.watch import Watch
from metavrp.solvers.exact.start import search_first
from metavrp.solvers.run import Run
from metavrp.solvers.safest import Safest

# With more arcs than this for each stop, the tree is slow to reach any plan. So the search gives the first.
DENSE = 6
SEARCH_SHARE = 0.15
SEARCH_ITERATIONS = 100  # for each customer


def solve_by_cuts(problem: Problem, run: Run, start: Packed | None, formulation: str) -> None:
    arcs, customers = int(usable_arcs(problem).sum()), problem.instance.customers
    safest, watch = Safest(problem, run), Watch(run)
    safest.prove(0.0 if arcs else math.inf)
    assess(problem, [Route.whole([1])])  # loads the kernels in this thread, where the clock waits for them
    plans = [] if start is None else [start]
    if arcs > DENSE * (customers + 1):
        search_first(CompiledProblem.of(problem), run, start, SEARCH_ITERATIONS * customers, SEARCH_SHARE)
        plans += [run.best.plan] if run.best else []
    risk = min((safest.offer(unpack(plan)) for plan in plans), default=math.inf)
    if arcs and not run.over:
        watch.keep(
            lambda: _work(Incumbent(Model(problem, formulation), safest, risk, watch), watch, formulation)
        )


def _work(incumbent: Incumbent, watch: Watch, formulation: str) -> None:
    if incumbent.is_unbeatable:
        return
    solver = Solver(incumbent, watch)
    try:
        (benders if formulation == "ro" else branch_and_cut)(solver)
    finally:
        solver.scip.freeProb()
