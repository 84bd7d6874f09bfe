"""Start a walk through the tree, on the whole problem or on a part of it."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Flags, Ints
from metavrp.solvers.exact.deadline_bnb.state import Tree


class Order(NamedTuple):
    """How children are sorted: see `branching`."""

    is_greedy: bool = False
    urgency: float = 0.0
    noise: float = 0.0


class Part(NamedTuple):
    """The plans that begin with these whole routes, go on by these arcs, and have at most so many routes."""

    prefix: Ints
    allowed: Flags
    vehicles: int


class Found(NamedTuple):
    risk: float
    cost: float
    plan: Ints


def begin(
    tree: Tree,
    order: Order,
    cutoff: float,
    most_cost: float = math.inf,
    part: Part | None = None,
    salt: int = 0,
) -> None:
    """Dives with the same `salt` share their dead ends. They must differ only in order and cutoff."""
    graph, dive = tree.graph, tree.dive[0]
    if part is None:
        part = Part(np.empty(0, np.int64), np.ones(len(graph.tail), bool), graph.vehicles)
    tree.arcs[:] = np.argsort(~part.allowed, kind="stable")
    tree.place[tree.arcs] = np.arange(len(tree.arcs))
    tree.prefix[: len(part.prefix)] = part.prefix
    tree.is_visited[:] = False
    dive["depth"], dive["fixed"], dive["found"] = 0, len(part.prefix), 0
    dive["cutoff"], dive["most_cost"] = cutoff, most_cost
    dive["is_greedy"], dive["urgency"], dive["noise"] = order
    tree.steps[:1] = 0
    root = tree.steps[0]
    root["is_new"], root["spare"], root["key"] = True, part.vehicles - 1, salt + 1
    root["missing"], root["live"] = np.count_nonzero(graph.required), np.count_nonzero(part.allowed)


def is_exhausted(tree: Tree) -> bool:
    return bool(tree.dive[0]["depth"] < 0)


def take_found(tree: Tree) -> Found | None:
    """The dive's best plan, if it is new."""
    dive = tree.dive[0]
    length, dive["found"] = dive["found"], 0
    return (
        Found(float(dive["found_risk"]), float(dive["found_cost"]), tree.plan[:length].copy())
        if length
        else None
    )
