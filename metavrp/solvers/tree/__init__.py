"""A tree of partial plans, for the deadline objectives."""

from metavrp.solvers.tree.methods import branch_and_bound, require_provable

__all__ = ["branch_and_bound", "require_provable"]
