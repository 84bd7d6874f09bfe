"""Cost against simulated reliability, over budgets."""

from metavrp.studies.sweep.study import sweep

__all__ = ["sweep"]
