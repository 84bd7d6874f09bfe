"""A heuristic under a deadline objective: it runs on costs that add up over routes, and the judge chooses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from metavrp.evaluate.packed import Packed, pack, unpack
from metavrp.evaluate.risk.deadlines import Deadlines
from metavrp.evaluate.setup import Setup
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.safest import Safest

Heuristic: TypeAlias = Callable[[Setup, Run, Packed | None], None]

# For the largest risk: each round's share of the effort left, and its threshold as a share of the best so
# far. The last round only breaks ties.
THRESHOLDS = ((0.3, 0.0), (0.25, 0.7), (0.3, 0.9), (0.4, 0.97), (0.6, 0.999), (1.0, 1.0001))
# Many days are slow to count, so this share of the effort goes to a normal approximation first.
SMOOTH_SHARE = 0.4
FEW_DAYS = 100


def run_heuristic(heuristic: Heuristic, setup: Setup, run: Run, start: Packed | None) -> None:
    """Run it once or, under a deadline objective, in rounds. Each goes on from the one before."""
    if not setup.problem.objective.is_risk:
        return heuristic(setup, run, start)
    safest = Safest(setup.problem, run)
    if start is not None:
        safest.offer(unpack(start))
    for index, (share, evaluator, is_true) in enumerate(_rounds(setup, safest)):
        if index and (run.cancelled or run.seconds_left <= 0 or run.iterations_left <= 0):
            break
        part = _Round(run, safest, share, index, is_true)
        try:
            heuristic(setup._replace(evaluator=evaluator), part, start)
        finally:
            part.close()
        if safest.tours is not None:
            start = pack(safest.tours)
        elif part.best is not None:
            start = part.best.plan
    return None


def _rounds(setup: Setup, safest: Safest) -> Iterator[tuple[float, Deadlines, bool]]:
    """Each one's share of the effort left, its evaluator, and whether that gives the objective itself."""
    problem, evaluator = setup.problem, Deadlines.of(setup.problem, setup.network)
    days = 0 if evaluator.is_index else evaluator.tables.lanes.shape[1]
    if evaluator.hasty and days > FEW_DAYS:
        yield SMOOTH_SHARE, replace(evaluator, has_lanes=False), False
    if problem.objective.combine != "max":
        yield 1.0, evaluator, problem.objective.combine == "sum" and days in (0, problem.scenarios)
        return
    for share, threshold in THRESHOLDS:
        best = safest.risk if safest.risk < math.inf else 0.0
        yield share, replace(evaluator, threshold=threshold * best), False


class _Round(Run):
    """A share of the run, in an evaluator's costs. What the heuristic ends with goes to the judge."""

    def __init__(self, run: Run, safest: Safest, share: float, index: int, is_true: bool) -> None:
        super().__init__(run.part(share, 1.0, run.effort.seed + index * 2**32).effort)
        self._outer, self._safest, self._is_true = run, safest, is_true
        self._earlier: Candidate | None = None
        self.onlooker = run.onlooker

    def count(self, iterations: int, cost: float = math.inf) -> None:
        super().count(iterations)
        self._outer.count(iterations, cost if self._is_true else math.inf)
        self.cancelled |= self._outer.cancelled

    def report(self) -> None:
        self._outer.report()
        self.cancelled |= self._outer.cancelled

    def offer(self, candidate: Candidate) -> None:
        if candidate.beats(self.best):
            self._earlier = self.best
        super().offer(candidate)

    def close(self) -> None:
        outer, self.iterations = self._outer, 0  # they are counted already
        outer.absorb(self)
        outer.log = [*outer.log, *self.log] if outer.log else self.log
        for finalist in (self.best, None if self._is_true else self._earlier):
            if finalist is not None and not finalist.unserved:
                self._safest.offer(unpack(finalist.plan))
        if self._safest.tours is None and self.best is not None:  # the answer names what went wrong
            outer.offer(self.best._replace(unserved=max(self.best.unserved, 1)))
