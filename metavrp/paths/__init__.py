"""One path with a deadline."""

from metavrp.paths.query import path

__all__ = ["path"]
