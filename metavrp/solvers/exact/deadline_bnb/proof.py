"""The tree as the exact method."""

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.deadline_bnb.explorer import Explorer, Policy
from metavrp.solvers.exact.deadline_bnb.graph import arcs_of
from metavrp.solvers.exact.deadline_bnb.initial_solution import is_worth_sketching, sketch_plan
from metavrp.solvers.exact.deadline_bnb.risks import require_memory
from metavrp.solvers.exact.deadline_bnb.streets import is_street_map, street_plans
from metavrp.solvers.run import Run

POLICY = Policy(proving=8, mending=2, nodes_per_iteration=1, tie_nodes=500)
MAX_ARCS = 250_000
SKETCH_SHARE, SKETCH_ITERATIONS = 0.3, 200  # of the time, and for each customer


def require_provable(problem: Problem) -> None:
    if len(problem.fleet) > 1:
        raise InputError("the formulation tree takes only one type of vehicle")
    if (arcs := int(arcs_of(problem).sum())) > MAX_ARCS:
        raise InputError(f"{arcs:,} arcs are more than the tree's limit of {MAX_ARCS:,}: use the search")
    require_memory(problem, arcs)


def branch_and_bound(compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    problem, starts = compiled.problem, [] if start is None else [start]
    if is_worth_sketching(problem):
        seconds = None if run.stopping.time is None else SKETCH_SHARE * max(run.seconds_left, 0.0)
        stopping = StoppingCriteria(
            seconds, SKETCH_ITERATIONS * problem.instance.customers, seed=run.stopping.seed
        )
        starts.append(sketch_plan(problem, run, stopping)[0])
    elif is_street_map(problem):
        starts += street_plans(problem, run)
    Explorer(problem, arcs_of(problem), run, POLICY).explore(starts)
