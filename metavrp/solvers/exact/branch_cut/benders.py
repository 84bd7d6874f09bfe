"""The method ro: solve the master to the end, add cuts, and begin again."""

from typing import Any

from metavrp.solvers.exact.branch_cut.linear import Row
from metavrp.solvers.exact.branch_cut.scip import Solver


def benders(solver: Solver) -> None:
    """Each plan that improves on the master's best gives cuts, and not only its optimum."""
    scip, routing, rows = solver.scip, solver.model.routing, list[Row]()

    def examine(solution: Any) -> None:
        driven = solver.plan_point(solution)[routing.drives]
        rows.extend(solver.incumbent.examine(routing.routes(driven)))

    solver.on_solution(examine)
    while solver.solve() and rows:
        scip.freeTransform()
        solver.constrain(rows)
        rows.clear()
