"""The state of a dive: the path to its current node, its live arcs, its heap and its working space."""

import numpy as np

from metavrp.jit import Rng, Struct, inline, routine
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
    i8="depth fixed found heap_size",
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
QUEUED = _record(i8="item", f8="key")
# A node below which no plan was found.
NOGOOD = _record(u8="key", i8="level first", f8="budget arrival load duration cost")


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
    heap: Records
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
            children=np.zeros(arcs + (graph.vehicles + 1) * stops, QUEUED),
            nogoods=np.zeros(memory, NOGOOD),
            marks=np.zeros(stops, MARK),
            next_link=np.zeros(2 * arcs, np.int64),
            labels=np.zeros((3, stops)),
            order=np.zeros(stops, np.int64),
            heap=np.zeros(edges, QUEUED),
            lines=np.zeros(lines, LINE),
            edges=np.zeros(edges, EDGE),
            duals=np.zeros((depth + 1, lines)),
            reduced=np.zeros(arcs),
            rows=np.zeros(2 * stops + 1, np.int64),
            factors=np.zeros(2 * stops + 1),
            arrivals=np.zeros((depth, scenarios)),
            late_from=np.zeros(scenarios, np.int64),
        )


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
    stop: int = graph.tail[link >> 1] if link & 1 else graph.head[link >> 1]
    return stop


@routine
def push(tree: TreeState, item: int, key: float) -> None:
    """Add an item to the binary heap, which may hold it more than once."""
    heap, hole = tree.heap, tree.dive[0].heap_size
    tree.dive[0].heap_size += 1
    while hole and heap[(hole - 1) >> 1].key > key:
        parent = (hole - 1) >> 1
        heap[hole].item, heap[hole].key = heap[parent].item, heap[parent].key
        hole = parent
    heap[hole].item, heap[hole].key = item, key


@routine
def pop(tree: TreeState) -> tuple[int, float]:
    heap, size = tree.heap, tree.dive[0].heap_size - 1
    tree.dive[0].heap_size = size
    least, item, key = (heap[0].item, heap[0].key), heap[size].item, heap[size].key
    hole, child = 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= key:
            break
        heap[hole].item, heap[hole].key = heap[child].item, heap[child].key
        hole, child = child, 2 * child + 1
    heap[hole].item, heap[hole].key = item, key
    return least
