"""The arrays of the labelling. A label is a path from the depot or, on the backward side, to it."""

from collections.abc import Sequence

import numpy as np

from metavrp.jit.decorators import inline
from metavrp.jit.intrinsics import larger
from metavrp.jit.structs import Struct
from metavrp.model.basics import Floats, Ints, Records
from metavrp.solvers.exact.branch_price.paths import Paths
from metavrp.solvers.exact.branch_price.resources import Resource
from metavrp.solvers.exact.branch_price.rows import Prices

# The first labels are drafts, and the depot's own follows them.
ROOT = DRAFTS = 4096
NONE = -1
# Kernels see neither the clock nor Ctrl-C, so they return after this much work.
SLICE = 1_500_000
MAX_BYTES = 400e6  # for the labels of one side
WAITING_PER_LABEL = 6

LAYOUT = np.dtype([("offset", "i8"), ("whole", "i8"), ("states", "i8"), ("fraction", "f8")])
# A label may take the arc if its key, the first level of the first resource, is at most `latest`.
ARC = np.dtype([("head", "i8"), ("work", "f8"), ("floor", "f8"), ("latest", "f8"), ("price", "f8")])
# Only listing uses `fare`, the cost without duals, and `twin`, the label before it with the same hash.
LINK = np.dtype([("fare", "f8"), ("parent", "i4"), ("twin", "i4"), ("stop", "i8")])
# Labels of one stop and step, cheapest first. `least` is the lowest cost here and in all blocks before.
BLOCK = np.dtype([("least", "f8"), ("start", "i4"), ("end", "i4"), ("previous", "i8")])
WAITING = np.dtype([("label", "i4"), ("next", "i4")])
_COUNTS = ("labels", "blocks", "waiting", "free", "step", "queued", "joined", "mate", "work", "full")
STATE = np.dtype([(name, "i8") for name in _COUNTS] + [("least", "f8")])


class Graph(Struct):
    """The resources in one direction. Keys are cut into `steps` of equal width."""

    layout: Records
    mirror: Ints  # for each level, the one that holds the rest of the budget
    work: Floats
    delay: Floats
    floor: Floats
    ceiling: Floats
    origin: float
    per_key: float
    steps: int


class Store(Struct):
    cost: Floats
    use: Floats  # the levels of all resources
    bits: Ints  # the customers remembered, then the subsets with an odd number of calls
    links: Records
    blocks: Records
    top: Ints  # for each stop and step, the last block up to there
    waiting: Records  # linked lists of labels that are yet to be extended
    queue: Ints  # the head of such a list, for each step and stop that they would reach
    arcs: Records
    degree: Ints
    order: Ints
    state: Records


class Side(Struct):
    graph: Graph
    store: Store
    prices: Prices
    until: Floats  # the largest key with which each arc is worth taking
    fare: Floats
    hashed: Ints  # empty unless routes are being listed
    is_hasty: bool  # cost and key alone decide which label dominates


def make_graph(resources: Sequence[Resource], steps: int, backward: bool) -> Graph:
    if backward:
        resources = [resource.reversed() for resource in resources]
    layout: list[tuple[int, int, int, float]] = []
    mirror: list[int] = []
    for levels in (resource.levels for resource in resources):
        layout.append((len(mirror), levels.whole, levels.states, levels.fraction))
        mirror += reversed(range(len(mirror), len(mirror) + levels.states))
    work, delay, floor, ceiling = (
        np.ascontiguousarray(np.stack([getattr(resource, name) for resource in resources], axis=-1))
        for name in ("work", "delay", "floor", "ceiling")
    )
    width = resources[0].span / steps
    # The two sides' steps overlap a little, so that no key falls between them.
    origin = float(floor[0, 0] + backward * (1e-6 * width + 1e-13 * abs(floor[0, 0])))
    return Graph(
        np.array(layout, LAYOUT), np.array(mirror), work, delay, floor, ceiling, origin, 1 / width, steps
    )


def make_store(graph: Graph, words: int, labels: int) -> Store:
    """The system provides the large arrays page by page, as they fill."""
    stops, levels = len(graph.floor), len(graph.mirror)
    size = 8 * (1 + levels + words) + LINK.itemsize
    labels = DRAFTS + 1 + int(min(labels, MAX_BYTES / size, 30_000 + 100 * stops**3))
    return Store(
        cost=np.empty(labels),
        use=np.empty((labels, levels)),
        bits=np.empty((labels, words), np.int64),
        links=np.empty(labels, LINK),
        blocks=np.empty(labels, BLOCK),
        top=np.empty((stops, graph.steps), np.int64),
        waiting=np.empty(WAITING_PER_LABEL * labels, WAITING),
        queue=np.empty((graph.steps, stops), np.int64),
        arcs=np.empty((stops, stops), ARC),
        degree=np.empty(stops, np.int64),
        order=np.empty(DRAFTS, np.int64),
        state=np.zeros(1, STATE),
    )


def traced(store: Store, labels: Ints) -> Paths:
    """For each label its stops, from the last one back to the depot."""
    stop, parent = store.links["stop"], store.links["parent"]
    columns = [stop[labels].astype(np.int16)]
    while columns[-1].any():
        labels = parent[labels]
        columns.append(stop[labels].astype(np.int16))
    return np.stack(columns, axis=1)


@inline
def step_of(graph: Graph, key: float) -> int:
    return min(max(int((key - graph.origin) * graph.per_key), 0), graph.steps - 1)


@inline
def cross(side: Side, label: int, tail: int, head: int, draft: int) -> bool:
    """Give the draft the label's resources after one more arc. Return whether they are within limits.

    This is the recursion over budget levels of Agra et al. (2013). `whole` levels count the arcs that
    deviate in full. Under a fractional budget as many again follow, in which the fraction is spent too.
    """
    graph, use = side.graph, side.store.use
    for resource in range(len(graph.layout)):
        place, floor = graph.layout[resource], graph.floor[head, resource]
        work, delay = graph.work[tail, head, resource], graph.delay[tail, head, resource]
        middle, end, deviated = place.offset + place.whole, place.offset + place.states, -np.inf
        for level in range(place.offset, middle):
            amount = use[label, level]
            use[draft, level] = larger(floor, larger(amount, deviated) + work)
            deviated = amount + delay
        deviated = -np.inf
        for level in range(middle, end):
            amount, partly = use[label, level], use[label, level - place.whole] + place.fraction * delay
            use[draft, level] = larger(floor, larger(larger(amount, deviated), partly) + work)
            deviated = amount + delay
        if use[draft, end - 1] > graph.ceiling[head, resource]:
            return False
    return True
