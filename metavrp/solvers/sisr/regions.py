"""Share out a plan's routes, so that threads can improve them side by side."""

import numpy as np

from metavrp.core.packed import Packed, closes_route, route_numbers
from metavrp.core.problem_data import ProblemData
from metavrp.model.basics import Ints
from metavrp.solvers.run import Candidate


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
    np.add.at(fleets, (region_of, plan["vehicle"][closes]), 1)
    fleets += (data.vehicles["count"] - fleets.sum(axis=0) + rng.permutation(count)[:, None]) // count
    return [(plan[region_of[route_of] == region], fleets[region]) for region in range(count)]


def join(regions: list[Candidate]) -> Candidate:
    """The plan that the regions make together."""
    unserved, costs, plans = zip(*regions, strict=True)
    return Candidate(sum(unserved), sum(costs), np.concatenate(plans))
