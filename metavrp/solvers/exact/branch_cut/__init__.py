"""The papers' exact methods for the deadline objectives, on SCIP."""

from metavrp.solvers.exact.branch_cut.coverage import require_covered
from metavrp.solvers.exact.branch_cut.solving import solve_by_cuts

__all__ = ["require_covered", "solve_by_cuts"]
