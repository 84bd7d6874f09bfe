"""A tree of partial plans, for the deadline objectives."""

from metavrp.solvers.tree.heuristic import first_plan, needs_tree, require_searchable, search_tree
from metavrp.solvers.tree.proof import branch_and_bound, require_provable

__all__ = [
    "branch_and_bound",
    "first_plan",
    "needs_tree",
    "require_provable",
    "require_searchable",
    "search_tree",
]
