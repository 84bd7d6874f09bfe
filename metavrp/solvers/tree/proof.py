"""The tree as the exact method."""

from metavrp.evaluate.packed import Packed
from metavrp.evaluate.setup import Setup
from metavrp.model.effort import Effort
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.solvers.run import Run
from metavrp.solvers.tree.explorer import Explorer, Policy
from metavrp.solvers.tree.graph import arcs_of
from metavrp.solvers.tree.risks import require_memory
from metavrp.solvers.tree.sketch import is_worth_sketching, sketch_plan
from metavrp.solvers.tree.streets import is_street_map, street_plans

POLICY = Policy(proving=8, mending=2, nodes_per_iteration=1, tie_nodes=500)
MOST_ARCS = 250_000
SKETCH_SHARE, SKETCH_ITERATIONS = 0.3, 200  # of the time, and for each customer


def require_provable(problem: Problem) -> None:
    if len(problem.fleet) > 1:
        raise InputError("the formulation tree takes only one type of vehicle")
    if (arcs := int(arcs_of(problem).sum())) > MOST_ARCS:
        raise InputError(f"{arcs:,} arcs are more than the tree's limit of {MOST_ARCS:,}: use the search")
    require_memory(problem, arcs)


def branch_and_bound(setup: Setup, run: Run, start: Packed | None) -> None:
    problem, starts = setup.problem, [] if start is None else [start]
    if is_worth_sketching(problem):
        seconds = None if run.effort.time is None else SKETCH_SHARE * max(run.seconds_left, 0.0)
        effort = Effort(seconds, SKETCH_ITERATIONS * problem.instance.customers, seed=run.effort.seed)
        starts.append(sketch_plan(problem, run, effort)[0])
    elif is_street_map(problem):
        starts += street_plans(problem, run)
    Explorer(problem, arcs_of(problem), run, POLICY).explore(starts)
