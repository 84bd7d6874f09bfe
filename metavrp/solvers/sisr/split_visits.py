"""Which routes call at which customer, when orders may be split."""

import numpy as np

from metavrp.core.problem_data import ProblemData, max_calls
from metavrp.core.route_arrays import RouteArrays, position_of
from metavrp.jit.decorators import inline
from metavrp.jit.structs import Struct
from metavrp.model.basics import Ints, Records

MAX_LINKED = 8

# A route that quantities can be passed to. `source` and `target` are the shared customer's positions in the
# parent route and in this one.
LINK = np.dtype(
    [(name, "i8") for name in ("route", "parent", "source", "target", "changed")]
    + [(name, "f8") for name in ("spare", "share", "freed", "excess")]
)
# A way to deliver `share` of an order. Offers of one `group` count on the same spare load.
OFFER = np.dtype([(name, "i8") for name in ("route", "after", "group")] + [("cost", "f8"), ("share", "f8")])


class WholeOrders(Struct):
    """Stands in for the ledger where each customer has one route. Its type selects the plain operations."""


class SplitVisits(Struct):
    """A customer's row of `callers` lists its routes. It may still list some that no longer call."""

    callers: Ints
    listed: Ints
    links: Records  # scratch
    offers: Records  # scratch


def make_split_visits(data: ProblemData, rows: int) -> SplitVisits | WholeOrders:
    if not data.split:
        return WholeOrders()
    stops = len(data.stops)
    return SplitVisits(
        # Twice the room, as a roll-back lists the old routes while the new ones still call.
        callers=np.zeros((stops, 2 * max_calls(data) + 1), np.int64),
        listed=np.zeros(stops, np.int64),
        links=np.zeros(MAX_LINKED + 1, LINK),
        offers=np.zeros(rows + len(data.vehicles), OFFER),
    )


@inline
def may_call(splits: SplitVisits, routes: RouteArrays, stop: int) -> bool:
    """Whether one more route may call."""
    count_callers(splits, routes, stop)
    return has_space(splits, stop)


@inline
def has_space(splits: SplitVisits, stop: int) -> bool:
    return bool(2 * splits.listed[stop] + 1 < splits.callers.shape[1])


@inline
def count_callers(splits: SplitVisits, routes: RouteArrays, stop: int) -> int:
    """Also strikes off the routes that no longer call."""
    callers, count = splits.callers[stop], 0
    for slot in range(splits.listed[stop]):
        callers[count] = callers[slot]
        count += position_of(routes, callers[slot], stop) > 0
    splits.listed[stop] = count
    return count


@inline
def list_caller(splits: SplitVisits, routes: RouteArrays, stop: int, route: int) -> None:
    for slot in range(splits.listed[stop]):
        if splits.callers[stop, slot] == route:
            return
    if splits.listed[stop] == splits.callers.shape[1]:
        count_callers(splits, routes, stop)
    splits.callers[stop, splits.listed[stop]] = route
    splits.listed[stop] += 1
