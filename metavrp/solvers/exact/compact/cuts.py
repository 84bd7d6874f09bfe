"""Rounded capacity cuts: a set of customers is entered by as many routes as its worst load needs."""

from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.solvers.exact.compact.layers import usable_capacity
from metavrp.solvers.exact.compact.model import Model
from metavrp.solvers.exact.compact.resources import Arcs

LEAST_VIOLATION = 0.02


class Cut(NamedTuple):
    inside: Arcs  # for each stop
    routes: float

    def columns(self, model: Model) -> Ints:
        """Those of the arcs into the set."""
        inside = self.inside
        return np.concatenate(
            [each.drives[inside[each.heads] & ~inside[each.tails]] for each in model.graphs]
        )


def violated_cuts(model: Model, values: Floats) -> list[Cut]:
    driven = np.zeros_like(model.problem.instance.distance)
    for graph in model.graphs:
        driven[graph.tails, graph.heads] += values[graph.drives]
    sets = _violated_sets(model.problem, driven)
    return list(map(Cut, sets, _routes_needed(model.problem, sets).tolist()))


def _violated_sets(problem: Problem, driven: Floats) -> Arcs:
    """A set grows from each customer by whoever adds the least to its inflow. Its worst stage is kept."""
    size = len(driven)
    seeds, visits, both_ways = np.arange(size - 1), driven.sum(axis=0), driven + driven.T
    inside, worst_sets = np.zeros((2, size - 1, size), bool)
    added_inflow = np.tile(np.r_[np.inf, visits[1:]], (size - 1, 1))
    inflow, worst, newcomers = np.zeros(size - 1), np.full(size - 1, LEAST_VIOLATION), seeds + 1
    for _ in seeds:
        inside[seeds, newcomers] = True
        inflow += added_inflow[seeds, newcomers]
        violation = _routes_needed(problem, inside) - inflow
        is_worse = violation > worst
        worst[is_worse], worst_sets[is_worse] = violation[is_worse], inside[is_worse]
        added_inflow -= both_ways[newcomers]
        added_inflow[seeds, newcomers] = np.inf
        newcomers = added_inflow.argmin(axis=1)
    return np.unique(worst_sets[worst > LEAST_VIOLATION], axis=0)


def _routes_needed(problem: Problem, sets: Arcs) -> Floats:
    """The worst loads of several routes add up to at least the worst load of all their orders."""
    load = (sets * problem.instance.demand).sum(axis=1)
    if gamma := problem.uncertainty.demand_gamma:
        order = np.argsort(-problem.surge)
        ranked = sets[:, order]
        load += (ranked * np.clip(gamma + 1 - ranked.cumsum(axis=1), 0, 1) * problem.surge[order]).sum(axis=1)
    capacity = max(usable_capacity(problem, kind) for kind in problem.fleet) + TOLERANCE
    return np.asarray(np.ceil(load / capacity - 1e-9).clip(1))
