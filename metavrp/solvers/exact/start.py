"""The initial incumbent of an exact method, found by SISR."""

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, unpack
from metavrp.judge.plans import judge
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.parameters import Search


def search_first(
    compiled: CompiledProblem, run: Run, start: Packed | None, iterations: int, share: float
) -> None:
    """Offer SISR's plan after so many iterations, or after this share of the time that is left."""
    inner = run.subrun(iterations, share)
    try:
        Search()._run(compiled, inner, start)
    finally:
        if (best := inner.best) is not None:
            # SISR may drive over missing arcs, at a price. Any real plan must beat such a one.
            uses_missing_arc = not (
                best.unserved or judge(compiled.problem, unpack(best.plan), explains=False).feasible
            )
            run.offer(best._replace(unserved=1) if uses_missing_arc else best)
