"""Methods side by side, on several instances and seeds."""

from metavrp.studies.compare.study import compare

__all__ = ["compare"]
