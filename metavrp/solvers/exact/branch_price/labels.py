"""The arrays of the labelling. A label is a path from the depot or, on the backward side, to it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from metavrp.jit import Struct, inline, larger
from metavrp.model.basics import DEPOT, Floats, Ints, Records
from metavrp.solvers.exact.branch_price.lanes import LANES, aligned
from metavrp.solvers.exact.branch_price.resources import LabelResource
from metavrp.solvers.exact.branch_price.rows import DualPrices

# The first labels are scratch space for candidates, and the depot's own follows them.
ROOT = SCRATCH = 4096
NONE = -1
MAX_BYTES = 600e6  # for the labels of one side
WAITING_PER_LABEL = 12
CHUNK = 16

LAYOUT = np.dtype([("offset", "i8"), ("whole", "i8"), ("states", "i8"), ("fraction", "f8")])
# A label may take the arc if its key, the first level of the first resource, is at most `latest`.
ARC = np.dtype([("head", "i8"), ("usage", "f8"), ("floor", "f8"), ("latest", "f8"), ("price", "f8")])
# Only enumeration uses `primal`, which has no duals, and `chain`, the label before with the same hash.
LINK = np.dtype([("primal", "f8"), ("parent", "i4"), ("chain", "i4"), ("stop", "i8")])
# Up to `LANES` labels of one stop. `least` is the lowest cost here and in all of the stop's blocks before.
BLOCK = np.dtype([("least", "f8"), ("size", "i4"), ("previous", "i4")])
# The lines of a block's numbers. The full cost includes the dual of each cut that the label has half paid.
COST, FULL_COST, FIRST_LEVEL = range(3)
# Where there is one resource: the least full cost of a label that remembers no other customer, and its last
# level. It dominates most labels from far away, which are then not even queued.
RIVAL = np.dtype([("cost", "f8"), ("use", "f8")])
_COUNTS = ("labels", "blocks", "waiting", "free", "bucket", "queued", "joined", "partner", "work", "full")
STATE = np.dtype([(name, "i8") for name in _COUNTS] + [("least", "f8")])


class BucketGraph(Struct):
    """The resources in one direction. Keys are cut into `buckets` of equal width."""

    layout: Records
    mirror: Ints  # for each level, the one that holds the rest of the budget
    origin: float
    per_key: float
    buckets: int
    usage: Floats
    deviation: Floats
    floor: Floats
    ceiling: Floats


class LabelStore(Struct):
    cost: Floats
    use: Floats  # the levels of all resources
    bits: Ints  # the customers remembered, then the subsets with an odd number of calls
    links: Records
    blocks: Records
    numbers: Floats  # by block, line and lane: a copy of the labels that is quick to compare
    sets: Ints  # likewise their bits, and then their indices
    top: Ints  # for each stop and bucket, the last block up to there
    least: Floats  # and the lowest cost up to there
    rivals: Records  # for each stop
    waiting: NDArray[np.int32]  # stacks of labels to extend, in chunks that begin with the place below them
    queue: Ints  # the top of such a stack, for each bucket and stop that they would reach
    arcs: Records
    degree: Ints
    order: Ints
    bins: Ints
    state: Records


class Side(Struct):
    graph: BucketGraph
    store: LabelStore
    prices: DualPrices
    price: Floats  # of each arc, for this vehicle type and direction
    max_key: Floats  # the largest key with which each arc is worth taking
    primal: Floats
    hashed: Ints  # empty unless routes are being enumerated


def make_graph(resources: Sequence[LabelResource], buckets: int, backward: bool) -> BucketGraph:
    if backward:
        resources = [resource.reversed() for resource in resources]
    layout: list[tuple[int, int, int, float]] = []
    mirror: list[int] = []
    for levels in (resource.levels for resource in resources):
        layout.append((len(mirror), levels.whole, levels.states, levels.fraction))
        mirror += reversed(range(len(mirror), len(mirror) + levels.states))
    arrays = [
        np.ascontiguousarray(np.stack([getattr(resource, name) for resource in resources], axis=-1))
        for name in ("usage", "deviation", "floor", "ceiling")
    ]
    width, first = resources[0].span / buckets, resources[0].floor[DEPOT]
    # The two sides' buckets overlap a little, so that no key falls between them.
    origin = float(first + backward * (1e-6 * width + 1e-13 * abs(first)))
    return BucketGraph(np.array(layout, LAYOUT), np.array(mirror), origin, 1 / width, buckets, *arrays)


def make_store(graph: BucketGraph, words: int, labels: int, share: float) -> LabelStore:
    """Allocate a side's arrays, within a `share` of the memory. The system provides pages as they fill."""
    stops, levels = len(graph.floor), len(graph.mirror)
    size = 16 * (2 + levels + words) + LINK.itemsize
    labels = SCRATCH + 1 + int(min(share * labels, share * MAX_BYTES / size, 30_000 + 100 * stops**3))
    blocks = labels // LANES + stops + 1
    return LabelStore(
        cost=np.empty(labels),
        use=np.empty((labels, levels)),
        bits=np.empty((labels, words), np.int64),
        links=np.empty(labels, LINK),
        blocks=np.empty(blocks, BLOCK),
        numbers=aligned((blocks, FIRST_LEVEL + levels, LANES), np.float64),
        sets=aligned((blocks, words + 1, LANES), np.int64),
        rivals=np.empty(stops, RIVAL),
        least=np.empty((stops, graph.buckets)),
        top=np.empty((stops, graph.buckets), np.int64),
        waiting=np.empty(WAITING_PER_LABEL * labels + CHUNK * graph.buckets * stops, np.int32),
        queue=np.empty((graph.buckets, stops), np.int64),
        arcs=np.empty((stops, stops), ARC),
        degree=np.empty(stops, np.int64),
        order=np.empty(SCRATCH, np.int64),
        bins=np.empty(SCRATCH + 1, np.int64),
        state=np.zeros(1, STATE),
    )


@inline
def bucket_of(graph: BucketGraph, key: float) -> int:
    return min(max(int((key - graph.origin) * graph.per_key), 0), graph.buckets - 1)


@inline
def extend(side: Side, label: int, tail: int, head: int, candidate: int) -> bool:
    """Give the candidate the label's resources after one more arc. Return whether they are within limits.

    This is the recursion over budget levels of Agra et al. (2013). `whole` levels count the arcs that
    deviate in full. Under a fractional budget as many again follow, in which the fraction is spent too.
    """
    graph, use = side.graph, side.store.use
    for resource in range(len(graph.layout)):
        place, floor = graph.layout[resource], graph.floor[head, resource]
        usage, deviation = graph.usage[tail, head, resource], graph.deviation[tail, head, resource]
        middle, end, deviated = place.offset + place.whole, place.offset + place.states, -np.inf
        for level in range(place.offset, middle):
            amount = use[label, level]
            use[candidate, level] = larger(floor, larger(amount, deviated) + usage)
            deviated = amount + deviation
        deviated = -np.inf
        for level in range(middle, end):
            amount, partly = use[label, level], use[label, level - place.whole] + place.fraction * deviation
            use[candidate, level] = larger(floor, larger(larger(amount, deviated), partly) + usage)
            deviated = amount + deviation
        if use[candidate, end - 1] > graph.ceiling[head, resource]:
            return False
    return True
