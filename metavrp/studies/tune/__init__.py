"""Choosing a method's operators and parameters by evidence."""

from metavrp.studies.tune.study import tune

__all__ = ["tune"]
