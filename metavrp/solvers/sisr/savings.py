"""A first plan for large instances: the savings method (Clarke and Wright, 1964) among near customers."""

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.data import DayData
from metavrp.core.packed import ENTRY, Packed, pack
from metavrp.core.route import rebuild
from metavrp.core.route_arrays import RouteArrays, max_customers, write_route
from metavrp.jit import Struct, inline, kernel
from metavrp.model.basics import Ints, Records
from metavrp.solvers.sisr.search_data import SearchData

# Smaller instances are cooled from so high a temperature that their first plan plays no part.
MIN_CUSTOMERS = 1_200
MAX_PAIRS, PAIRS_AT_ONCE = 3_000_000, 50_000

# A customer's two neighbours on its route are held in either order, with 0 for the depot. The other fields
# are right only at the ends of a route.
LINK = np.dtype(
    [(name, "i8") for name in ("one", "other", "far_end", "size", "is_first")]
    + [("load", "f8"), ("cost", "f8")]
)


class Savings(Struct):
    links: Records
    routes: RouteArrays  # scratch


def savings_plan(compiled: CompiledProblem, search_data: SearchData) -> Packed:
    """The savings plan of a large textbook instance, on the largest vehicles. Else an empty plan."""
    data = compiled.data
    if (
        data.customers < MIN_CUSTOMERS
        or data.split
        or isinstance(data, DayData)
        or len(data.stops) > data.customers + 1
    ):
        return pack([])
    kind, travel = int(data.vehicles["capacity"].argmax()), data.travel
    vehicle, tails = data.vehicles[kind], np.arange(1, data.customers + 1)
    heads = search_data.neighbours[tails, 1 : 1 + MAX_PAIRS // data.customers]
    stops = np.arange(len(data.stops))
    saved = travel.distances(vehicle["start"], stops)[heads] - travel.distances(tails[:, None], heads)
    saved += travel.distances(tails, vehicle["end"])[:, None]
    order = np.argsort(-saved, axis=None, kind="stable")
    links = np.zeros(len(stops), LINK)
    links["far_end"], links["size"], links["is_first"], links["load"] = stops, 1, 1, data.stops["demand"]
    savings = Savings(links, RouteArrays.of(data, compiled.evaluator, 1))
    savings.routes.totals["vehicle"] = kind
    for first in range(0, len(order), PAIRS_AT_ONCE):
        pairs = order[first : first + PAIRS_AT_ONCE]
        _merge(savings, 1 + pairs // heads.shape[1], heads.ravel()[pairs].astype(np.int64))
    plan = np.empty(2 * data.customers, ENTRY)
    return plan[: _write(savings, plan)]


@kernel
def _merge(savings: Savings, tails: Ints, heads: Ints) -> None:
    """Join the routes that end at each tail and head, where that is feasible and cheaper."""
    links, routes = savings.links, savings.routes
    capacity = routes.data.vehicles[routes.totals[0].vehicle].capacity
    for index in range(len(tails)):
        tail, head = tails[index], heads[index]
        before, behind = links[tail], links[head]
        if before.other or behind.other or before.far_end == head:
            continue
        size, load = before.size + behind.size, before.load + behind.load
        if load > capacity or size > max_customers(routes):
            continue
        apart = _cost(savings, tail) + _cost(savings, head)
        first, last = before.far_end, behind.far_end
        _append(savings, _append(savings, 0, first), head)
        cost = rebuild(routes, 0)
        if cost < apart:
            before.other, before.one, behind.other, behind.one = before.one, head, behind.one, tail
            for end, far_end in ((first, last), (last, first)):
                link = links[end]
                link.far_end, link.size, link.load, link.cost, link.is_first = (
                    far_end,
                    size,
                    load,
                    cost,
                    end == first,
                )


@inline
def _cost(savings: Savings, stop: int) -> float:
    """The cost of the route that ends at a customer."""
    link = savings.links[stop]
    if link.size == 1 and not link.cost:
        _append(savings, 0, stop)
        link.cost = rebuild(savings.routes, 0)
    return float(link.cost)


@inline
def _append(savings: Savings, size: int, stop: int) -> int:
    """Put the route that ends at `stop`, from there on, behind `size` customers of the scratch route."""
    previous = 0
    while stop:
        size += 1
        visit, link = savings.routes.visits[0, size], savings.links[stop]
        visit.stop, visit.share = stop, 1.0
        previous, stop = stop, link.other if link.one == previous else link.one
    savings.routes.totals[0].size = size
    return size


@kernel
def _write(savings: Savings, plan: Packed) -> int:
    length = 0
    for stop in range(1, savings.routes.data.customers + 1):
        if savings.links[stop].is_first and not savings.links[stop].other:
            _append(savings, 0, stop)
            length = write_route(plan, length, savings.routes, 0)
    return length
