"""The proof of optimality, by a sequence of MIPs.

Each MIP is a relaxation: it allows a little more than the judge does, and may pool vehicles. So its
bounds hold, but a solution counts only as the judge sees it. One that falls short of what the MIP
promised is cut off, or gets a finer MIP.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, pack, unpack
from metavrp.judge.plans import judge
from metavrp.judge.routes import judge_route
from metavrp.model.basics import TOLERANCE, Floats
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.solvers.conclusion import margin, method_cost, puts_lateness_first
from metavrp.solvers.exact.compact.layers import MAX_COLUMNS, columns_needed, layers_of
from metavrp.solvers.exact.compact.model import CompactModel, Goal
from metavrp.solvers.exact.compact.solver import CapacityCut, find_cuts, solve_mip
from metavrp.solvers.exact.compact.split import assign_shares
from metavrp.solvers.exact.start import search_first
from metavrp.solvers.run import Candidate, Run

SEARCH_SHARE = 0.15
SEARCH_ITERATIONS = 100  # times the square of the number of customers
# With more customers, a model without flows gives a first bound and most cuts far sooner than the whole one.
MANY_CUSTOMERS = 12


def solve_compact(compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    iterations = SEARCH_ITERATIONS * compiled.problem.instance.customers**2
    search_first(compiled, run, start, iterations, SEARCH_SHARE)
    prove(compiled.problem, run, start)


def prove(problem: Problem, run: Run, start: Packed | None = None) -> None:
    """Improve on the run's plan, if it has one, until no better one is left or the run is over."""
    known = [unpack(plan) for plan in (run.best and run.best.plan, start) if plan is not None]
    if puts_lateness_first(problem):
        proof = _MipProof(problem, run, Goal(0.0, 1.0), lambda late: run.prove(late * problem.late_rate))
        proof.complete(known)
        if proof.is_complete and proof.best is not None:
            known = [proof.best.plan.to_routes(problem.instance)]
            proof = _MipProof(problem, run, Goal(1.0, 0.0, proof.best.lateness or 0.0), lambda _: None)
            proof.complete(known)
    else:
        goal = Goal(1.0, problem.late_rate if problem.objective.is_soft else 0.0)
        proof = _MipProof(problem, run, goal, run.prove)
        proof.complete(known)
    if proof.is_complete:
        run.prove(math.inf if proof.best is None else method_cost(proof.best))


class _MipProof:
    """The proof that no plan is better than `best` for one goal."""

    def __init__(self, problem: Problem, run: Run, goal: Goal, on_bound: Callable[[float], None]) -> None:
        self._problem, self._run, self._goal, self._on_bound = problem, run, goal, on_bound
        self.best: Result | None = None
        self._value, self._bound = math.inf, 0.0
        self._cuts: list[CapacityCut] = []

    @property
    def is_complete(self) -> bool:
        return self._bound >= (self._value - margin(self._value) if self.best else math.inf)

    def complete(self, known: Sequence[Sequence[Route]]) -> None:
        """Start from the known plans, and solve MIPs until the proof is complete or a limit is reached."""
        for routes in known:
            self._consider(routes)
        self._note_bound(0.0)
        singles = [0] * len(self._problem.fleet)
        if self._goes_on and self._goal.transport and self._problem.instance.customers > MANY_CUSTOMERS:
            layers = layers_of(self._problem, singles)
            self._find_cuts(CompactModel(self._problem, layers, self._goal, self._value, no_flows=True))
        while self._goes_on:
            layers = layers_of(self._problem, singles)
            if columns_needed(self._problem, layers) > MAX_COLUMNS:
                return
            needed = self._solve(CompactModel(self._problem, layers, self._goal, self._value))
            if needed is None:
                return
            singles = list(map(max, singles, needed))

    @property
    def _goes_on(self) -> bool:
        return not (self.is_complete or self._run.over)

    def _solve(self, model: CompactModel) -> list[int] | None:
        """Solve one model. If its optimum uses a pool, return how many vehicles of each type it has."""
        if self.best and not self._problem.objective.split:  # or rounding errors make it seem to beat itself
            model.forbid_plan(self.best.plan.to_routes(self._problem.instance))
        self._find_cuts(model)
        for cut in self._cuts:
            model.mip.rows(1, (cut.columns(model), 1), lb=cut.routes)
        read = partial(self._read, model)
        while self._goes_on:
            values = solve_mip(model.mip, self._run, self._value, self._note_bound, read)
            if values is None:
                break
            self._read(model, values)
            if model.uses_pool(values):
                return model.routes_by_type(values)
            model.forbid_solution(values)
            for route in filter(self._is_infeasible, model.routes(values)):
                model.forbid_route(route)
        return None

    def _find_cuts(self, model: CompactModel) -> None:
        self._cuts = find_cuts(model, self._cuts, self._run, self._value, self._note_bound)

    def _is_infeasible(self, route: Route) -> bool:
        """Whether a route breaks a rule whatever the other routes do."""
        if self._problem.objective.split:
            route = route._replace(shares=(0.0,) * len(route.stops))
        return bool(judge_route(self._problem, route).violations)

    def _read(self, model: CompactModel, values: Floats) -> None:
        routes = model.routes(values)
        if shared := assign_shares(self._problem, routes) if self._problem.objective.split else routes:
            self._consider(shared)

    def _consider(self, routes: Sequence[Route]) -> None:
        result, goal = judge(self._problem, routes), self._goal
        transport, lateness = result.transport or 0.0, result.lateness or 0.0
        if not result.feasible or lateness > goal.max_lateness + TOLERANCE:
            return
        value = goal.transport * transport + goal.lateness * lateness
        if self.best is None or (value, transport) < (self._value, self.best.transport or 0.0):
            self.best, self._value = result, value
            candidate = Candidate(0, method_cost(result), pack([route for route in routes if route.stops]))
            self._run.offer(candidate)
            self._run.best = candidate  # the run's one number can misjudge a tiny gain in lateness

    def _note_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        self._on_bound(min(self._bound, self._value))
