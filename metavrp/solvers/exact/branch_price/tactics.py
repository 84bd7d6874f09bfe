"""The choices that change the speed of a proof, and never its result."""

from typing import NamedTuple


class Tactics(NamedTuple):
    """Tests switch parts off, so that the others have to do the work."""

    search: bool = True
    neighbours: int = 8  # how many customers each one remembers at first
    most_neighbours: int = 24
    capacity_cuts: bool = True
    subset_cuts: bool = True
    fixing: bool = True
    listing: bool = True
    listing_depth: int = 0  # routes are listed only this deep in the tree, or deeper
    cheap_pricing: float = 4e5  # with less work than this, exact pricing needs no heuristic before it
    most_labels: int = 4_000_000  # in each direction
    max_customers: int = 1_000  # larger problems get the search and the quick bound
