"""From a problem to a plan and a bound, by one of the three methods."""

import math

from metavrp.evaluate.packed import Packed, unpack
from metavrp.evaluate.risk.assessment import assess
from metavrp.model.plan import Tour
from metavrp.model.problem import Problem
from metavrp.solvers.exact.cutting.benders import benders
from metavrp.solvers.exact.cutting.branching import branch_and_cut
from metavrp.solvers.exact.cutting.incumbent import Incumbent
from metavrp.solvers.exact.cutting.model import Model
from metavrp.solvers.exact.cutting.routing import usable_arcs
from metavrp.solvers.exact.cutting.scip import Solver
from metavrp.solvers.exact.cutting.watch import Watch
from metavrp.solvers.run import Run
from metavrp.solvers.safest import Safest


def solve_by_cuts(problem: Problem, run: Run, start: Packed | None, formulation: str) -> None:
    safest, watch = Safest(problem, run), Watch(run)
    assess(problem, [Tour.whole([1])])  # loads the kernels in this thread, where the clock waits for them
    if start is not None:
        safest.offer(unpack(start))
    safest.prove(0.0 if usable_arcs(problem).any() else math.inf)
    if run.bound < math.inf and not run.over:
        watch.keep(lambda: _work(Model(problem, formulation), safest, watch, formulation))


def _work(model: Model, safest: Safest, watch: Watch, formulation: str) -> None:
    incumbent = Incumbent(model, safest, watch)
    if incumbent.is_unbeatable:
        return
    solver = Solver(model, incumbent, watch)
    try:
        (benders if formulation == "ro" else branch_and_cut)(solver)
    finally:
        solver.scip.freeProb()
