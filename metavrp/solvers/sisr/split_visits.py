"""Which routes visit which customer, when orders may be split."""

import numpy as np

from metavrp.core.problem_data import ProblemData, max_calls
from metavrp.core.route_arrays import RouteArrays, position_of
from metavrp.jit import Struct, inline
from metavrp.model.basics import Ints, Records

MAX_LINKED = 16

# A node in a tree of routes. `source` and `target` are the shared customer's positions in the
# parent route and in this one.
LINK = np.dtype(
    [(name, "i8") for name in ("route", "parent", "source", "target", "changed")]
    + [(name, "f8") for name in ("spare", "share", "freed", "excess")]
)
# A way to deliver `share` of an order. Options of one `group` count on the same spare load.
OPTION = np.dtype([(name, "i8") for name in ("route", "after", "group")] + [("cost", "f8"), ("share", "f8")])


class WholeOrders(Struct):
    """The counterpart of `SplitVisits` without split deliveries. Its type selects the plain operations."""


class SplitVisits(Struct):
    """Each customer's routes: the first `listed` in its row of `visitors`. Some may be out of date."""

    visitors: Ints
    listed: Ints
    links: Records  # scratch
    options: Records  # scratch


def make_split_visits(data: ProblemData, rows: int) -> SplitVisits | WholeOrders:
    if not data.split:
        return WholeOrders()
    stops = len(data.stops)
    return SplitVisits(
        # Twice the room, as a roll-back lists the old routes while the new ones still visit.
        visitors=np.zeros((stops, 2 * max_calls(data) + 1), np.int64),
        listed=np.zeros(stops, np.int64),
        links=np.zeros(MAX_LINKED + 1, LINK),
        options=np.zeros(rows + len(data.vehicles), OPTION),
    )


@inline
def may_visit(splits: SplitVisits, routes: RouteArrays, stop: int) -> bool:
    """Whether one more route may visit the customer."""
    count_visitors(splits, routes, stop)
    return has_space(splits, stop)


@inline
def has_space(splits: SplitVisits, stop: int) -> bool:
    """Whether the customer's list, as it stands, is below the limit on visits."""
    return bool(2 * splits.listed[stop] + 1 < splits.visitors.shape[1])


@inline
def count_visitors(splits: SplitVisits, routes: RouteArrays, stop: int) -> int:
    """The number of routes that visit the customer. Entries that are out of date are removed."""
    visitors, count = splits.visitors[stop], 0
    for slot in range(splits.listed[stop]):
        visitors[count] = visitors[slot]
        count += position_of(routes, visitors[slot], stop) > 0
    splits.listed[stop] = count
    return count


@inline
def add_visitor(splits: SplitVisits, routes: RouteArrays, stop: int, route: int) -> None:
    for slot in range(splits.listed[stop]):
        if splits.visitors[stop, slot] == route:
            return
    if splits.listed[stop] == splits.visitors.shape[1]:
        count_visitors(splits, routes, stop)
    splits.visitors[stop, splits.listed[stop]] = route
    splits.listed[stop] += 1
