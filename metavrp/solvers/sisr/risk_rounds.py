"""A heuristic under a deadline objective: it runs on costs that add up over routes, and the judge chooses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators.risk_index import MAX_UNPRUNED, RiskIndex
from metavrp.core.packed import Packed, pack, unpack
from metavrp.jit.decorators import clock
from metavrp.judge.risks import assess
from metavrp.model.basics import TOLERANCE
from metavrp.model.plan import Route
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.safest import Safest

Heuristic: TypeAlias = Callable[[CompiledProblem, Run, Packed | None], None]

# For the largest risk: each round's share of the effort left, and its threshold as a share of the best so
# far. The last round only breaks ties.
THRESHOLDS = ((0.3, 0.0), (0.25, 0.7), (0.3, 0.9), (0.4, 0.97), (0.6, 0.999), (1.0, 1.0001))
# Many days are slow to count, so this share of the effort goes to a normal approximation first.
SMOOTH_SHARE = 0.4
FEW_DAYS = 100
# With a limited fleet, these rounds look for a plan whose index is finite, until one has it.
FIRST_SHARES = (0.1, 0.25, 0.4)
FINALISTS = 5
SAMPLE_STOPS = 10


class _Round(NamedTuple):
    share: float  # of the effort that is left
    compiled: CompiledProblem
    true_below: float = -math.inf  # lower costs give the objective itself


def run_heuristic(heuristic: Heuristic, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    """Run it once or, under a deadline objective, in rounds. Each goes on from the best plan so far."""
    if not compiled.problem.objective.is_risk:
        heuristic(compiled, run, start)
        return
    safest, judging = Safest(compiled.problem, run), _seconds_to_judge(compiled)
    if start is not None:
        safest.offer(unpack(start))
    for index, plan in enumerate(_rounds(compiled, safest)):
        if index and (run.cancelled or run.seconds_left <= 2 * judging or run.iterations_left <= 0):
            break
        part = _Part(run, plan, index, 2 * judging)  # once here, and once for the result
        try:
            heuristic(plan.compiled, part, start)
        finally:
            part.hand_over(safest)
        if safest.tours is not None:
            start = pack(safest.tours)
        elif part.best is not None:
            start = part.best.plan


def _rounds(compiled: CompiledProblem, safest: Safest) -> Iterator[_Round]:
    problem, evaluator = compiled.problem, RiskIndex.of(compiled.problem, compiled.data)
    fleet, customers = compiled.data.vehicles["count"].sum(), problem.instance.customers

    def priced(**changes: Any) -> CompiledProblem:
        return compiled._replace(evaluator=replace(evaluator, **changes))

    if evaluator.is_index and evaluator.prunes and fleet < customers:
        yield from (
            _Round(share, _on_time_on_average(compiled)) for share in FIRST_SHARES if not safest.tours
        )
    days = 0 if evaluator.is_index else evaluator.tables.lanes.shape[1]
    if customers > MAX_UNPRUNED and days > FEW_DAYS:
        yield _Round(SMOOTH_SHARE, priced(has_lanes=False))
    if problem.objective.combine != "max":
        is_true = problem.objective.combine == "sum" and days in (0, problem.scenarios)
        yield _Round(1.0, priced(), evaluator.fault * evaluator.rate if is_true else -math.inf)
        return
    for share, threshold in THRESHOLDS:
        best = safest.risk if safest.risk < math.inf else 0.0
        yield _Round(share, priced(threshold=threshold * best))


def _on_time_on_average(compiled: CompiledProblem) -> CompiledProblem:
    """Hard deadlines at mean times. Short routes and a pool of unserved customers suit a tight fleet."""
    stops = compiled.data.stops.copy()
    stops["deadline"] = compiled.problem.deadlines[1] - 2 * TOLERANCE
    return compiled._replace(data=replace(compiled.data, stops=stops))


def _seconds_to_judge(compiled: CompiledProblem) -> float:
    """From a short route. With many stops or days it is a good part of a short run."""
    customers = compiled.problem.instance.customers
    tour, laps = Route.whole(range(1, min(customers, SAMPLE_STOPS) + 1)), []
    for _ in range(2):  # the first also fills caches
        begun = clock()
        assess(compiled.problem, [tour])
        laps.append(clock() - begun)
    return min(laps) * customers / len(tour.stops)


class _Part(Run):
    """A round's share of the run, in its evaluator's costs."""

    def __init__(self, run: Run, plan: _Round, index: int, reserve: float) -> None:
        stopping = run.part(plan.share, 1.0, run.stopping.seed + index).stopping
        if stopping.time is not None:
            stopping = replace(stopping, time=max(stopping.time - plan.share * reserve, 0.0))
        super().__init__(stopping)
        self._outer, self._round, self.on_solution = run, plan, run.on_solution
        self._finalists: dict[bytes, Candidate] = {}

    def count(self, iterations: int, cost: float = math.inf) -> None:
        super().count(iterations)
        self._outer.count(iterations, cost if cost < self._round.true_below else math.inf)
        self.cancelled |= self._outer.cancelled

    def report(self) -> None:
        self._outer.report()
        self.cancelled |= self._outer.cancelled

    def offer(self, candidate: Candidate) -> None:
        super().offer(candidate)
        if self._round.compiled.problem.instance.customers <= MAX_UNPRUNED:  # the judge is quick
            self._finalists[candidate.plan.tobytes()] = candidate

    def hand_over(self, safest: Safest) -> None:
        outer, self.iterations = self._outer, 0  # they are counted already
        outer.absorb(self)
        outer.log = [*outer.log, *self.log] if outer.log else self.log
        if self.best is None:
            return
        others = sorted(self._finalists.values(), key=lambda candidate: candidate[:2])[1:FINALISTS]
        for finalist in (self.best, *others):
            if not finalist.unserved:
                safest.offer(unpack(finalist.plan))
        if safest.tours is None:  # so that the result can name the stops at fault
            outer.offer(self.best._replace(unserved=max(self.best.unserved, 1)))
