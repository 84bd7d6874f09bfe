"""A good plan from the search, for an exact method to beat."""

import math

from metavrp.evaluate.judge import judge
from metavrp.evaluate.packed import Packed, unpack
from metavrp.evaluate.setup import Setup
from metavrp.model.effort import Effort
from metavrp.solvers.run import Run
from metavrp.solvers.search.parameters import Search


def search_first(setup: Setup, run: Run, start: Packed | None, iterations: int, share: float) -> None:
    """Offer the search's plan after so many iterations, or after this share of the time that is left."""
    seconds = share * max(run.seconds_left, 0.0) if run.seconds_left < math.inf else None
    effort = Effort(seconds, iterations, None, run.effort.seed, run.effort.threads)
    inner = Run(effort, lambda *_: run.report())
    try:
        Search()._run(setup, inner, start)
    finally:
        if (best := inner.best) is not None:
            # The search may drive over missing arcs, at a price. Any real plan must beat such a one.
            is_bridged = not (best.unserved or judge(setup.problem, unpack(best.plan)).feasible)
            run.offer(best._replace(unserved=1) if is_bridged else best)
