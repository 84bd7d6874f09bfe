"""Count the arcs that good plans use, and protect the busiest."""

from metavrp.studies.busy_roads.study import busy_roads

__all__ = ["busy_roads"]
