"""The exact methods of Adulyasak and Jaillet (2016) and of Jaillet, Qi and Sim (2016), on SCIP."""

from metavrp.solvers.exact.branch_cut.solving import require_covered, solve_by_cuts

__all__ = ["require_covered", "solve_by_cuts"]
