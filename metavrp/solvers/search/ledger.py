"""Which routes call at which customer, when orders may be split."""

import numpy as np

from metavrp.evaluate.jit import inline
from metavrp.evaluate.network import Network, most_calls
from metavrp.evaluate.routes import Routes
from metavrp.evaluate.structs import Struct
from metavrp.model.basics import Ints, Records

MOST_LINKED = 8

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


class Ledger(Struct):
    """A customer's row of `callers` lists its routes. It may still list some that no longer call."""

    callers: Ints
    listed: Ints
    links: Records  # scratch
    offers: Records  # scratch


def make_ledger(network: Network, rows: int) -> Ledger | WholeOrders:
    if not network.split:
        return WholeOrders()
    stops = len(network.stops)
    return Ledger(
        # Twice the room, as a roll-back lists the old routes while the new ones still call.
        callers=np.zeros((stops, 2 * most_calls(network) + 1), np.int64),
        listed=np.zeros(stops, np.int64),
        links=np.zeros(MOST_LINKED + 1, LINK),
        offers=np.zeros(rows + len(network.vehicles), OFFER),
    )


@inline
def position_of(routes: Routes, route: int, stop: int) -> int:
    """0 if the route does not call there."""
    position = routes.totals[route].size
    while position and routes.visits[route, position].stop != stop:
        position -= 1
    return int(position)


@inline
def may_call(ledger: Ledger, routes: Routes, stop: int) -> bool:
    """Whether one more route may call."""
    count_callers(ledger, routes, stop)
    return has_space(ledger, stop)


@inline
def has_space(ledger: Ledger, stop: int) -> bool:
    return bool(2 * ledger.listed[stop] + 1 < ledger.callers.shape[1])


@inline
def count_callers(ledger: Ledger, routes: Routes, stop: int) -> int:
    """Also strikes off the routes that no longer call."""
    callers, count = ledger.callers[stop], 0
    for slot in range(ledger.listed[stop]):
        callers[count] = callers[slot]
        count += position_of(routes, callers[slot], stop) > 0
    ledger.listed[stop] = count
    return count


@inline
def list_caller(ledger: Ledger, routes: Routes, stop: int, route: int) -> None:
    for slot in range(ledger.listed[stop]):
        if ledger.callers[stop, slot] == route:
            return
    if ledger.listed[stop] == ledger.callers.shape[1]:
        count_callers(ledger, routes, stop)
    ledger.callers[stop, ledger.listed[stop]] = route
    ledger.listed[stop] += 1
