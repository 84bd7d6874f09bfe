"""A model inside SCIP: quiet, seeded, and within the run's limits."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from metavrp.model.basics import Floats
from metavrp.solvers.exact.branch_cut.incumbent import CutIncumbent
from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.watchdog import Watchdog

_MAX_MEGABYTES = 4_000
_OPTIONS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "limits/memory": _MAX_MEGABYTES,
    "branching/pscost/priority": 1_000_000,
    "separating/maxrounds": 3,
    "separating/maxroundsroot": 30,
    "presolving/maxrestarts": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}
_SETTING, _EVENT = pyscipopt.SCIP_PARAMSETTING, pyscipopt.SCIP_EVENTTYPE


class ScipSolver:
    def __init__(self, incumbent: CutIncumbent, watchdog: Watchdog) -> None:
        self.incumbent, self._watchdog = incumbent, watchdog
        self.model = model = incumbent.model
        self.scip = scip = pyscipopt.Model()
        self._error: BaseException | None = None
        self._counted, self._cutoff = 0, math.inf
        scip.hideOutput()
        # All methods are quicker with many plain nodes than with SCIP's own heuristics and cuts.
        scip.setHeuristics(_SETTING.OFF)
        scip.setSeparating(_SETTING.OFF)
        scip.setPresolve(_SETTING.FAST)
        scip.setParams(_OPTIONS | {"randomization/randomseedshift": watchdog.run.stopping.seed % 2**30})
        self.listen("nodes", _EVENT.NODESOLVED, self._note_progress)
        self.variables: list[Any] = []
        for upper, is_binary in zip(model.columns.upper, model.columns.is_binary, strict=True):
            watchdog.require_open()
            self.variables.append(scip.addVar(vtype="B" if is_binary else "C", ub=_finite(upper)))
        self._terms = [Term(variable) for variable in self.variables]
        scip.setObjective(self.variables[model.total])
        self.constrain(model.rows())
        if incumbent.risk < math.inf and not model.late_days:
            self.constrain(model.cutoff_rows({}, incumbent.cutoff))

    def constrain(self, rows: Iterable[CutRow]) -> None:
        for row in rows:
            self._watchdog.require_open()
            values, lower, upper = _scaled(row)
            total = Expr({self._terms[column]: value for column, value in values.items()})
            self.scip.addCons(ExprCons(total, lower, upper))

    def cut(self, row: CutRow) -> bool:
        """Add a row that the LP may drop again. Returns whether it rules out the node."""
        scip, (values, lower, upper) = self.scip, _scaled(row)
        cut = scip.createEmptyRowUnspec(lhs=lower, rhs=upper, local=False, removable=True)
        scip.cacheRowExtensions(cut)
        for column, value in values.items():
            scip.addVarToRow(cut, self.variables[column], value)
        scip.flushRowExtensions(cut)
        is_infeasible = scip.addCut(cut)
        scip.addPoolCut(cut)
        scip.releaseRow(cut)
        return bool(is_infeasible)

    def lower_cutoff(self) -> None:
        if self.incumbent.cutoff < self._cutoff:
            self._cutoff = self.incumbent.cutoff
            self.scip.setObjlimit(self._cutoff / self.model.unit)

    def relaxed_point(self) -> Floats:
        return np.array([variable.getLPSol() for variable in self.variables])

    def plan_point(self, solution: Any) -> Floats:
        """A solution's arcs and visits, which are the first columns."""
        variables = self.variables[: self.model.routing.visits[-1] + 1]
        return np.array([self.scip.getSolVal(solution, variable) for variable in variables]).round()

    def solve(self) -> bool:
        """Solve, and give the run the nodes and the bound. Returns whether an optimum is under the cutoff."""
        scip, run = self.scip, self._watchdog.run
        if run.over:
            return False
        self.lower_cutoff()
        self._counted = 0
        scip.setParam("limits/time", min(max(run.seconds_left, 0.0), scip.infinity()))
        nodes = -1 if run.stopping.iterations is None else int(run.iterations_left)
        scip.setParam("limits/totalnodes", nodes)
        with self._watchdog.interruptible(scip.interruptSolve):
            scip.optimizeNogil()
        if self._error:
            raise self._error
        status = scip.getStatus()
        self._count(max(scip.getNTotalNodes(), 1))
        is_above = status == "optimal" and scip.getDualbound() * self.model.unit > self.incumbent.cutoff
        if status == "infeasible" or is_above or self.incumbent.is_unbeatable:
            self.incumbent.prove(math.inf)
            return False
        if scip.getStage() >= pyscipopt.SCIP_STAGE.SOLVING:
            self._note_progress()
        return bool(status == "optimal")

    def log_master(self, rows: int) -> None:
        """Add a line to the run's log for a master problem of Benders' method, and the rows that it gave."""
        with self._watchdog.access() as run:
            run.log.append({"master": len(run.log) + 1, "rows": rows, "best": self.incumbent.risk})

    def guarded(self, callback: Callable[[], Any], otherwise: Any = None) -> dict[str, Any]:
        """The answer of a callback. Its exception stops SCIP, and `solve` raises it again."""
        try:
            if self._error is None:
                return {"result": callback()}
        except BaseException as error:
            self._error = error
        self.scip.interruptSolve()
        return {"result": otherwise}

    def listen(self, name: str, event: Any, callback: Callable[[], None]) -> None:
        self.scip.attachEventHandlerCallback(lambda *_: self.guarded(callback), [event], name, name)

    def _note_progress(self) -> None:
        scip = self.scip
        self._count(scip.getNTotalNodes())
        # Only the end of the search may say that nothing is left under the cutoff.
        if not scip.isInfinity(bound := scip.getDualbound()):
            self.incumbent.prove(min(bound * self.model.unit, self.incumbent.cutoff))
        if self.incumbent.is_unbeatable:
            scip.interruptSolve()

    def _count(self, nodes: int) -> None:
        with self._watchdog.access() as run:
            run.count(max(nodes - self._counted, 0))
        self._counted = max(nodes, self._counted)


def _scaled(row: CutRow) -> tuple[dict[int, float], float | None, float | None]:
    scale, values = row.scale, dict.fromkeys(row.columns.tolist(), 0.0)
    for column, value in zip(row.columns.tolist(), (row.values / scale).tolist(), strict=True):
        values[column] += value
    return values, _finite(row.lower / scale), _finite(row.upper / scale)


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None
