"""Find the least change of road prices that makes the most punctual plan the cheapest too."""

from metavrp.studies.inverse.stage import inverse

__all__ = ["inverse"]
