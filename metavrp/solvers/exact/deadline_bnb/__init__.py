"""A tree of partial plans, for the deadline objectives."""

from metavrp.solvers.exact.deadline_bnb.heuristic import (
    first_plan,
    needs_tree,
    require_searchable,
    search_tree,
)
from metavrp.solvers.exact.deadline_bnb.proof import branch_and_bound, require_provable

__all__ = [
    "branch_and_bound",
    "first_plan",
    "needs_tree",
    "require_provable",
    "require_searchable",
    "search_tree",
]
