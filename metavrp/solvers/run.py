"""One run of a method: its clock, its limits, and the best plan so far."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from metavrp.core.packed import MIN_GAIN, Packed
from metavrp.jit import clock
from metavrp.model.result import Milestone, Result
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.plugins import Operator, Spec

# Gets the share of the run that is done (`None` if that cannot be known), and where the run stands.
Progress: TypeAlias = Callable[[float | None, Milestone], None]

SECONDS_BETWEEN_REPORTS = 0.1


class Candidate(NamedTuple):
    """A plan whose routes are all allowed. It may leave customers out."""

    unserved: int
    cost: float
    plan: Packed

    def beats(self, other: "Candidate | None") -> bool:
        return other is None or (self.unserved, self.cost + MIN_GAIN) < (other.unserved, other.cost)


class Run:
    """The record of one run. A sub-run is cancelled with its `parent`, and reports progress through it.

    `cost_unit` turns the costs that methods report into the objective.
    """

    def __init__(
        self,
        stopping: StoppingCriteria,
        progress: Progress | None = None,
        cost_unit: float = 1.0,
        parent: "Run | None" = None,
    ) -> None:
        self._cost_unit, self._parent = cost_unit, parent
        self._is_part = False
        self._lowest_cost = math.inf
        self.stopping = stopping
        self.best: Candidate | None = None
        self.bound = -math.inf  # no plan costs less; infinite if there is none
        self.route_premium = 0.0  # in the costs that methods report, but not in the objective
        self.formulation: str | None = None
        self.history: list[Milestone] = []
        self.operators: list[Operator] = []
        self.log: list[Mapping[str, Any]] = []
        self.extend_result: Callable[[Result], Result] | None = None  # adds a method's own fields
        # Where this is set, methods show it the plans that they pass through, and not only the best.
        self.on_solution: Callable[[Candidate], None] | None = None
        self.on_offer: Callable[[Candidate], None] | None = None
        self.shares_costs_below = -math.inf  # a sub-run's lower costs also go into its parent's history
        self.iterations = 0
        self._cancelled = False
        self._improved_at = 0
        self._progress = progress
        self._started = self._reported = clock()
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return clock() - self._started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.stopping.time is None else self.stopping.time - self.seconds

    @property
    def iterations_left(self) -> float:
        return math.inf if self.stopping.iterations is None else self.stopping.iterations - self.iterations

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._parent is not None and self._parent.cancelled)

    @property
    def out_of_time(self) -> bool:
        """Whether work must stop at once. Unlike `over`, this lets the last iteration finish."""
        return self.cancelled or self.seconds_left <= 0

    @property
    def over(self) -> bool:
        stalled = self.iterations - self._improved_at >= (self.stopping.patience or math.inf)
        return self.out_of_time or stalled or self.iterations_left <= 0

    @property
    def share_done(self) -> float | None:
        pairs = ((self.seconds, self.stopping.time), (self.iterations, self.stopping.iterations))
        return max((min(used / limit, 1.0) for used, limit in pairs if limit), default=None)

    def part(self, share: float, time_share: float, seed: int) -> "Run":
        """A sub-run on a share of the limits left, and `time_share` of that time. Its iterations count."""
        stopping = replace(self.stopping, seed=seed)
        if stopping.time is not None:
            stopping = replace(stopping, time=max(self.seconds_left, 0.0) * share * time_share)
        if stopping.iterations is not None:
            stopping = replace(stopping, iterations=max(math.ceil(self.iterations_left * share), 0))
        part = Run(stopping, parent=self)
        part._is_part = True
        return part

    def subrun(self, iterations: int | None = None, time_share: float = 1.0) -> "Run":
        """A sub-run for another algorithm, on a share of the remaining time. Its iterations do not count."""
        seconds = None if self.stopping.time is None else time_share * max(self.seconds_left, 0.0)
        return Run(replace(self.stopping, time=seconds, iterations=iterations, patience=None), parent=self)

    def absorb(self, part: "Run") -> None:
        """Add a finished part's operator counts, and take over its own fields of the result."""
        self.extend_result = part.extend_result or self.extend_result
        for operator, own in zip(part.operators, self.operators, strict=False):
            operator.calls += own.calls
            operator.improvements += own.improvements
        self.operators = part.operators or self.operators

    def prove(self, bound: float) -> None:
        """Record a lower bound. The best plan's own cost makes it optimal, and infinity rules out all."""
        self.bound = max(self.bound, bound)

    def cancel(self) -> None:
        self._cancelled = True

    def operator(self, kind: str, spec: Spec, **context: Any) -> Operator:
        """An operator whose counts go into the result."""
        self.operators.append(Operator(kind, spec, self.stopping.seed, **context))
        return self.operators[-1]

    def offer(self, candidate: Candidate) -> None:
        """Keep the plan if it is the best. Call this in a fixed order, so that ties always fall alike."""
        if self.on_offer:
            self.on_offer(candidate)
        if candidate.beats(self.best):
            self.best, self._improved_at = candidate, self.iterations
            self.count(0, math.inf if candidate.unserved else candidate.cost)

    def count(self, iterations: int, cost: float = math.inf) -> None:
        """Add iterations, and note the cost of a complete plan in the history. Any thread may call this."""
        with self._lock:
            self.iterations += iterations
            if cost < self._lowest_cost - MIN_GAIN:
                self._lowest_cost = cost
                self.history.append(self._milestone())
        if self._parent is not None:
            shared = cost if cost < self.shares_costs_below else math.inf
            self._parent.count(iterations if self._is_part else 0, shared)

    def report(self) -> None:
        """Call the progress callback, if that is due."""
        if self._parent is not None:
            self._parent.report()
        elif self._progress is not None and clock() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._reported = clock()
            self._progress(self.share_done, self._milestone())

    def without_premiums(self, cost: float) -> float:
        """A plan's cost as it is shown. The premium is above any such cost, so that is the remainder."""
        return cost % self.route_premium if self.route_premium and cost < math.inf else cost

    def _milestone(self) -> Milestone:
        cost = self.without_premiums(self._lowest_cost)
        return Milestone(self.seconds, self.iterations, cost * self._cost_unit)
