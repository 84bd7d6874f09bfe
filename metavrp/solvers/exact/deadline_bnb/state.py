"""The state of a dive: the path to its current node, its live arcs and its working space."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.jit import Rng, Struct, inline
from metavrp.jit.heap import Heap, make_heap
from metavrp.model.basics import Flags, Floats, Ints, Records
from metavrp.solvers.exact.deadline_bnb.graph import ArcGraph
from metavrp.solvers.exact.deadline_bnb.risks import RiskData

# With more vehicles to spare than this, an assignment bounds too little to be worth its time.
MAX_SPARE = 6
NO_ANCHOR = 0


def _record(**groups: str) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in groups.items() for name in names.split()], align=True)


# Plans are sought whose risk is below `cutoff` and whose cost is below `max_cost`. They begin with the first
# `fixed` arcs of the prefix. `found` is the length of the last such plan. See `branching` for the order.
DIVE = _record(
    i8="depth fixed found",
    f8="cutoff max_cost found_risk found_cost urgency noise",
    bool="is_greedy",
)
# A node. Its route began at the depth `start`, with the customer `first`, and has yet to serve `anchor`.
# `missing` counts required stops. Of the optional ones, `needed` must yet be served and `available` can.
# `spare` counts the routes that may follow the one being driven. Its live arcs are the first `live` of all.
# `arrival` is the route's weight at `level`. `by_weights_only`: weights alone ruled out all below it.
STEP = _record(
    i8="arc stop start first anchor spare missing served needed available live dual_row level days"
    " next_child last_child",
    u8="key slot",
    f8="risk cost load duration arrival budget cutoff",
    bool="is_new by_weights_only is_propagated",
)
# What propagation finds for a stop. `exit` and `entry` are any neighbours; `after` and `before` are forced.
MARK = _record(
    i8="leaving entering exit entry after before chain_start first_link link number lowest parent",
    bool="must is_cut_off",
)
# A row and a column of the assignment.
LINE = _record(i8="first_edge last_edge column row via", f8="dual distance", bool="is_row is_column")
EDGE = _record(i8="column arc", f8="weight")
CHILD = _record(i8="arc", f8="key")
# A node below which no plan was found.
NOGOOD = _record(u8="key", i8="level first", f8="budget arrival load duration cost")


class ChildOrder(NamedTuple):
    """The parameters of the order of a node's children: see `branching`."""

    is_greedy: bool = False
    urgency: float = 0.0
    noise: float = 0.0


class Subtree(NamedTuple):
    """The plans that begin with these whole routes, go on by these arcs, and have at most so many routes."""

    prefix: Ints
    allowed: Flags
    vehicles: int


class ArcPlan(NamedTuple):
    """A plan as arcs of the graph, with its risk and transport cost."""

    risk: float
    cost: float
    plan: Ints


class TreeState(Struct):
    graph: ArcGraph
    risks: RiskData
    rng: Rng
    dive: Records
    steps: Records
    prefix: Ints
    plan: Ints
    is_visited: Flags
    arcs: Ints  # the live ones come first, so that going back is only a change of their count
    place: Ints  # of each arc in `arcs`
    children: Records
    nogoods: Records
    marks: Records
    next_link: Ints  # link 2a is arc a as seen from its tail, and 2a + 1 from its head
    labels: Floats
    order: Ints
    heap: Heap
    lines: Records
    edges: Records
    duals: Floats  # of the assignment's columns, by depth
    reduced: Floats
    rows: Ints
    factors: Floats
    arrivals: Floats  # by depth and scenario
    late_from: Ints  # by scenario, the `spare` of the first route that is late

    @classmethod
    def of(cls, graph: ArcGraph, risks: RiskData, rng: Rng, memory: int) -> "TreeState":
        """A state that can hold `memory` nogoods."""
        stops, arcs, scenarios = len(graph.demand), len(graph.tail), risks.days.shape[1]
        depth, lines = stops + graph.vehicles + 1, stops + MAX_SPARE + 1
        edges = arcs + stops + (MAX_SPARE + 1) * (stops + lines)
        terms = 2 * stops + len(risks.is_one_signed)
        return cls(
            graph=graph,
            risks=risks,
            rng=rng,
            dive=np.zeros(1, DIVE),
            steps=np.zeros(depth, STEP),
            prefix=np.zeros(depth, np.int64),
            plan=np.zeros(depth, np.int64),
            is_visited=np.zeros(stops, bool),
            arcs=np.arange(arcs, dtype=np.int64),
            place=np.arange(arcs, dtype=np.int64),
            children=np.zeros(arcs + (graph.vehicles + 1) * stops, CHILD),
            nogoods=np.zeros(memory, NOGOOD),
            marks=np.zeros(stops, MARK),
            next_link=np.zeros(2 * arcs, np.int64),
            labels=np.zeros((3, stops)),
            order=np.zeros(stops, np.int64),
            heap=make_heap(edges),
            lines=np.zeros(lines, LINE),
            edges=np.zeros(edges, EDGE),
            duals=np.zeros((depth + 1, lines)),
            reduced=np.zeros(arcs),
            rows=np.zeros(terms, np.int64),
            factors=np.zeros(terms),
            arrivals=np.zeros((depth, scenarios)),
            late_from=np.zeros(scenarios, np.int64),
        )

    def begin(
        self,
        order: ChildOrder,
        cutoff: float,
        max_cost: float = math.inf,
        subtree: Subtree | None = None,
        salt: int = 0,
    ) -> None:
        """Start a dive. Those with one `salt` share nogoods, and may differ only in order and cutoff."""
        graph, dive = self.graph, self.dive[0]
        if subtree is None:
            subtree = Subtree(np.empty(0, np.int64), np.ones(len(graph.tail), bool), graph.vehicles)
        self.arcs[:] = np.argsort(~subtree.allowed, kind="stable")
        self.place[self.arcs] = np.arange(len(self.arcs))
        self.prefix[: len(subtree.prefix)] = subtree.prefix
        self.is_visited[:] = False
        dive["depth"], dive["fixed"], dive["found"] = 0, len(subtree.prefix), 0
        dive["cutoff"], dive["max_cost"] = cutoff, max_cost
        dive["is_greedy"], dive["urgency"], dive["noise"] = order
        self.steps[:1] = 0
        root = self.steps[0]
        root["is_new"], root["spare"], root["key"] = True, subtree.vehicles - 1, salt + 1
        root["missing"], root["live"] = np.count_nonzero(graph.required), np.count_nonzero(subtree.allowed)

    def is_exhausted(self) -> bool:
        return bool(self.dive[0]["depth"] < 0)

    def take_found(self) -> ArcPlan | None:
        """The dive's best plan, if it is new."""
        dive = self.dive[0]
        length, dive["found"] = dive["found"], 0
        plan = self.plan[:length].copy()
        return ArcPlan(float(dive["found_risk"]), float(dive["found_cost"]), plan) if length else None


@inline
def drop(tree: TreeState, depth: int, arc: int) -> None:
    """Rule out a live arc from this node down. The last live arc takes its place."""
    step = tree.steps[depth]
    step.live -= 1
    place, last = tree.place[arc], tree.arcs[step.live]
    tree.arcs[place], tree.arcs[step.live] = last, arc
    tree.place[last], tree.place[arc] = place, step.live


@inline
def far_end(graph: ArcGraph, link: int) -> int:
    return int(graph.tail[link >> 1] if link & 1 else graph.head[link >> 1])
