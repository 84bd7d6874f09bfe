"""What SISR computes once per problem: neighbours, insertion orders and a scale for costs."""

import numpy as np
from numpy.typing import NDArray

from metavrp.core.day.data import DayData
from metavrp.core.problem_data import ProblemData
from metavrp.jit import Struct
from metavrp.model.basics import Floats
from metavrp.solvers.sisr.parameters import Search

DEFAULTS = Search()
MAX_NEIGHBOURS = 100
NEARBY = 16
WIDE_SHARE = 0.3  # of the day
MIN_SPLIT_SCALE = 0.45  # large split orders allow finer changes, which need lower temperatures


class SearchData(Struct):
    """The tables and parameters that SISR reads and never changes. Threads share them."""

    neighbours: NDArray[np.uint32]  # for each customer the nearest ones, itself first
    sort_keys: Floats  # a row for each insertion order; zeros stand for a random order
    nearby: int  # insertion tries the routes of this many neighbours; 0 for all routes
    removals: float
    longest_string: float
    split_rate: float
    blink_rate: float
    tail_swap_rate: float
    cost_scale: float  # the mean cost of driving to one of the ten nearest customers: the unit of temperature
    wide_window: float  # a customer with a wider one fits into a long route at many places
    short_drive: float  # the mean time of such a drive

    @classmethod
    def of(cls, data: ProblemData, parameters: Search = DEFAULTS) -> "SearchData":
        neighbours = data.travel.neighbours(data.customers, min(data.customers, MAX_NEIGHBOURS))
        customers = np.arange(1, data.customers + 1)
        arcs = customers[:, None], neighbours[customers, 1:11]
        costs, times = (
            data.drive_costs(*arcs)[data.travel.distances(*arcs) < data.travel.missing],
            data.travel.times(*arcs),
        )
        due, scale = data.stops["due"], float(costs.mean()) if costs.size else 0.0
        return cls(
            neighbours=neighbours,
            sort_keys=_sort_keys(data),
            nearby=NEARBY if len(data.stops) > 3 * NEARBY else 0,
            removals=float(parameters.removals) * _removal_factor(data),
            longest_string=float(parameters.longest_string),
            split_rate=float(parameters.split_rate),
            blink_rate=float(parameters.blink_rate),
            tail_swap_rate=float(parameters.tail_swap_rate),
            cost_scale=(scale or 1.0) * max(_removal_factor(data), MIN_SPLIT_SCALE),
            wide_window=WIDE_SHARE * float(np.ptp(np.r_[data.stops["ready"], due[np.isfinite(due)]])),
            short_drive=float(times.mean() * data.vehicles["pace"].mean()) if times.size else 0.0,
        )


def _removal_factor(data: ProblemData) -> float:
    """The factor on the number of removals: below 1 where large split orders each span several routes."""
    load = data.customer_stops["demand"].mean()
    if not (data.split and load):
        return 1.0
    return float(min((2 + data.vehicles["capacity"].mean() / load) / 12, 1.0))


def _sort_keys(data: ProblemData) -> Floats:
    """The keys of each insertion order, repeated by its weight in Christiaens and Vanden Berghe (2020)."""
    stops = data.stops
    depots = np.unique(data.vehicles["start"])
    from_depot = data.travel.distances(depots[:, None], np.arange(len(stops))).min(axis=0)
    sort_keys = [np.zeros(len(stops))] * 4 + [-stops["demand"]] * 4 + [-from_depot] * 2 + [from_depot]
    if data.timed:
        sort_keys += [stops["due"] - stops["ready"], stops["ready"], -stops["due"]] * 2
    return _by_precedence(data, np.array(sort_keys))


def _by_precedence(data: ProblemData, sort_keys: Floats) -> Floats:
    """The keys with required orders first and backhauls last. Every other row goes by priority."""
    if not (isinstance(data, DayData) and (data.has_optional or data.has_backhauls)):
        return sort_keys
    ranks = np.array([np.unique(row, return_inverse=True)[1] for row in sort_keys], float)
    priorities = np.unique(-data.stops["order_prize"], return_inverse=True)[1]
    ranks[::2] += len(data.stops) * priorities * data.is_ranked
    ranks[1::2] += len(data.stops) * data.stops["is_backhaul"]
    return np.asarray(ranks + (ranks.max() + 1) * data.optional)
