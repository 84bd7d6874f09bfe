"""A compiled branch and bound over partial plans, for the deadline objectives: the formulation `tree`."""

from metavrp.solvers.exact.deadline_bnb.solving import (
    branch_and_bound,
    first_plan,
    needs_tree,
    require_provable,
    require_searchable,
    search_tree,
)

__all__ = [
    "branch_and_bound",
    "first_plan",
    "needs_tree",
    "require_provable",
    "require_searchable",
    "search_tree",
]
