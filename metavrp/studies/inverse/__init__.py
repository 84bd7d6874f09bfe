"""Find the least change of road prices that makes the most punctual plan the cheapest too."""

from metavrp.studies.inverse.study import inverse

__all__ = ["inverse"]
