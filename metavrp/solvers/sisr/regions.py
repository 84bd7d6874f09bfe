"""Share out a plan's routes, so that threads can improve them side by side."""

import numpy as np

from metavrp.core.packed import Packed, closes_route, route_numbers, vehicles_used
from metavrp.core.problem_data import ProblemData
from metavrp.model.basics import Ints
from metavrp.solvers.run import Candidate

MIN_ROUTES = 4


def divide(
    data: ProblemData, plan: Packed, count: int, rng: np.random.Generator
) -> list[tuple[Packed, Ints]]:
    """Regions of about as many customers, each with the vehicles of each type that it may use.

    Routes are ranked by how much nearer they are to one random customer than to another. That cuts the map
    in a new direction each time, and needs no coordinates.
    """
    stops, route_of, closes = plan["stop"], route_numbers(plan), closes_route(plan)
    one, other = rng.choice(np.arange(1, data.customers + 1), 2, replace=False)
    leaning = np.where(closes, 0.0, data.travel.distances(one, stops) - data.travel.distances(other, stops))
    sizes = np.bincount(route_of) - 1
    ranked = np.argsort(np.bincount(route_of, leaning) / sizes, kind="stable")
    region_of = np.empty(len(sizes), np.int64)
    region_of[ranked] = (sizes[ranked].cumsum() - sizes[ranked] / 2) * count // sizes.sum()
    fleets = np.zeros((count, len(data.vehicles)), np.int64)
    np.add.at(fleets, (region_of, data.vehicles["row"][plan["vehicle"][closes]]), 1)
    fleets += (data.vehicles["count"] - fleets.sum(axis=0) + rng.permutation(count)[:, None]) // count
    return [(plan[region_of[route_of] == region], fleets[region]) for region in range(count)]


def around(
    data: ProblemData, plan: Packed, count: int, customers: int, rng: np.random.Generator
) -> tuple[list[tuple[Packed, Ints]], Packed]:
    """Regions of the routes nearest to `count` random customers, with their vehicles; and the rest."""
    stops, route_of, closes = plan["stop"], route_numbers(plan), closes_route(plan)
    sizes, free = np.bincount(route_of) - 1, data.vehicles["count"] - vehicles_used(plan, data.vehicles)
    is_left, regions = np.ones(len(sizes), bool), []
    for index, centre in enumerate(rng.integers(1, data.customers + 1, count).tolist()):
        gaps = np.where(closes, np.inf, data.travel.distances(centre, stops))
        nearest = np.minimum.reduceat(gaps, (sizes + 1).cumsum() - sizes - 1).argsort(kind="stable")
        nearest = nearest[is_left[nearest]]
        chosen = nearest[: max(int(np.searchsorted(sizes[nearest].cumsum(), customers)) + 1, MIN_ROUTES)]
        is_left[chosen], routes = False, plan[np.isin(route_of, chosen)]
        regions.append((routes, vehicles_used(routes, data.vehicles) + (free + index) // count))
    return regions, plan[is_left[route_of]]


def join(regions: list[Candidate]) -> Candidate:
    """The plan that the regions make together."""
    unserved, costs, plans = zip(*regions, strict=True)
    return Candidate(sum(unserved), sum(costs), np.concatenate(plans))
