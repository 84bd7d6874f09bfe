"""Rounded capacity cuts: a set of customers is entered by as many routes as its worst load needs."""

from functools import partial
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.problem import Problem
from metavrp.solvers.exact.capacity_sets import violated_sets
from metavrp.solvers.exact.compact.layers import usable_capacity
from metavrp.solvers.exact.compact.model import Model
from metavrp.solvers.exact.compact.resources import Arcs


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
    sets = violated_sets(driven, driven.sum(axis=0), partial(_routes_needed, model.problem))
    return list(map(Cut, sets, _routes_needed(model.problem, sets).tolist()))


def _routes_needed(problem: Problem, sets: Arcs) -> Floats:
    """The worst loads of several routes add up to at least the worst load of all their orders."""
    load = (sets * problem.instance.demand).sum(axis=1)
    if gamma := problem.uncertainty.demand_gamma:
        order = np.argsort(-problem.demand_deviation)
        ranked = sets[:, order]
        load += (
            ranked * np.clip(gamma + 1 - ranked.cumsum(axis=1), 0, 1) * problem.demand_deviation[order]
        ).sum(axis=1)
    capacity = max(usable_capacity(problem, kind) for kind in problem.fleet) + TOLERANCE
    return np.asarray(np.ceil(load / capacity - 1e-9).clip(1))
