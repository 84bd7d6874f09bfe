"""Greedy separation of rounded capacity cuts: the sets of stops that too few routes enter."""

from collections.abc import Callable

import numpy as np

from metavrp.model.basics import Flags, Floats

MIN_VIOLATION = 0.02


def violated_sets(driven: Floats, visits: Floats, routes_needed: Callable[[Flags], Floats]) -> Flags:
    """The violated sets. One grows from each customer by least added inflow, and its worst stage is kept.

    Each row of the answer, and of what `routes_needed` is given, marks the stops of one set.
    """
    size = len(driven)
    seeds, both_ways = np.arange(size - 1), driven + driven.T
    inside, worst_sets = np.zeros((2, size - 1, size), bool)
    added_inflow = np.tile(np.r_[np.inf, visits[1:]], (size - 1, 1))
    inflow, worst, newcomers = np.zeros(size - 1), np.full(size - 1, MIN_VIOLATION), seeds + 1
    for _ in seeds:
        inside[seeds, newcomers] = True
        inflow += added_inflow[seeds, newcomers]
        violation = routes_needed(inside) - inflow
        is_worse = violation > worst
        worst[is_worse], worst_sets[is_worse] = violation[is_worse], inside[is_worse]
        added_inflow -= both_ways[newcomers]
        added_inflow[seeds, newcomers] = np.inf
        newcomers = added_inflow.argmin(axis=1)
    return np.unique(worst_sets[worst > MIN_VIOLATION], axis=0)
