"""The two algorithms: branch and cut for `rbc`, `big-m` and `km`, and Benders decomposition for `ro`."""

from typing import Any

import pyscipopt

from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.scip import ScipSolver
from metavrp.solvers.exact.branch_cut.separation import capacity_cuts, subtour_cuts

_RESULT = pyscipopt.SCIP_RESULT
# After SCIP's own handlers, so that every point that arrives is integral and keeps to the rows so far.
_LAST = -9_999_999
_MIN_EXCESS = 1e-4


def branch_and_cut(solver: ScipSolver) -> None:
    scip, handler = solver.scip, _LazyRows(solver)
    scip.includeConshdlr(
        handler, "plans", "subtours, loads and risks", enfopriority=_LAST, chckpriority=_LAST, sepafreq=1
    )
    scip.addPyCons(scip.createCons(handler, "plans", initial=False, propagate=False))
    solver.solve()


class _LazyRows(pyscipopt.Conshdlr):  # type: ignore[misc]
    """Adds rows lazily. It accepts no solution: the incumbent keeps the best, and lowers SCIP's cutoff."""

    def __init__(self, solver: ScipSolver) -> None:
        self._solver = solver

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": _RESULT.INFEASIBLE}

    def consenfolp(self, constraints: Any, useful: int, is_infeasible: bool) -> dict[str, Any]:
        if is_infeasible:  # another handler has said so, and the point may be no plan at all
            return {"result": _RESULT.INFEASIBLE}
        return self._solver.guarded(self._enforce, _RESULT.CUTOFF)

    def consenfops(self, constraints: Any, useful: int, is_infeasible: bool, is_low: bool) -> dict[str, Any]:
        return self.consenfolp(constraints, useful, is_infeasible or is_low)

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._solver.guarded(self._separate, _RESULT.DIDNOTRUN)

    def conslock(self, constraint: Any, kind: Any, up: int, down: int) -> None:
        """Lock all columns but the scenarios': later rows may hold them, so presolving must not fix them."""
        model = self._solver.model
        last = max([model.total, *(each.column for each in model.measures)])
        for variable in self._solver.variables[: last + 1]:
            self.model.addVarLocksType(variable, kind, up + down, up + down)

    def _enforce(self) -> Any:
        solver, routing = self._solver, self._solver.model.routing
        point = solver.plan_point(None)
        subtours = list(subtour_cuts(routing, point))
        solver.constrain(subtours or solver.incumbent.examine(routing.route_arcs(point[routing.drives])))
        solver.lower_cutoff()
        return _RESULT.CONSADDED

    def _separate(self) -> Any:
        solver, model = self._solver, self._solver.model
        point = solver.relaxed_point()
        cuts = [*subtour_cuts(model.routing, point)] or [*capacity_cuts(model.routing, point)]
        if not (model.late_days or solver.incumbent.is_unbeatable):
            rows = model.fractional_cuts(point, solver.incumbent.cutoff)
            cuts += [row for row in rows if row.excess(point) > _MIN_EXCESS]
        if any(solver.cut(row) for row in cuts):
            return _RESULT.CUTOFF
        return _RESULT.SEPARATED if cuts else _RESULT.DIDNOTFIND


def benders(solver: ScipSolver) -> None:
    """Solve the master, add the cuts of every plan that improved it on the way, and repeat."""
    scip, routing, rows = solver.scip, solver.model.routing, list[CutRow]()

    def examine() -> None:
        driven = solver.plan_point(scip.getBestSol())[routing.drives]
        rows.extend(solver.incumbent.examine(routing.route_arcs(driven)))

    solver.listen("solutions", pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND, examine)
    while True:
        is_solved = solver.solve()
        solver.log_master(len(rows))
        if not (is_solved and rows):
            return
        scip.freeTransform()
        solver.constrain(rows)
        rows.clear()
