"""The distance and the travel time of an arc, and a stop's nearest neighbours.

Only this module reads the matrices. Another kind of travel, such as coordinates alone or traffic by time of
day, is a further struct with the same methods, and its own `implements` of the operations that differ.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.jit import Struct, frozen, inline
from metavrp.model.basics import Floats
from metavrp.model.problem import Problem


class MatrixTravel(Struct):
    """Full matrices. Times are means at speed 1, and do not depend on the time of day."""

    distance: Floats
    time: Floats
    distance_in: Floats  # the transposes, so that all arcs into one stop lie together in memory
    time_in: Floats
    delay: Floats  # empty unless a budget meets arcs with ranges of their own
    relative_delay: float
    absolute_delay: float
    missing: float  # the prohibitive length of a missing arc, which lets a search pass through such plans

    @classmethod
    def of(cls, problem: Problem) -> "MatrixTravel":
        instance, uncertainty = problem.instance, problem.uncertainty
        distance, time, missing = instance.distance, instance.travel_time, math.inf
        if np.isinf(distance.max()):
            exists, missing = np.isfinite(distance), _prohibitive_length(problem)
            distance, time = frozen(np.where(exists, distance, missing)), frozen(np.where(exists, time, 0.0))
        distance_in = _transposed(distance)
        has_ranges = uncertainty.gamma and not (instance.low is None and instance.high is None)
        return cls(
            distance=distance,
            time=time,
            distance_in=distance_in,
            time_in=distance_in if time is distance else _transposed(time),
            delay=frozen(problem.delay) if has_ranges else _NO_MATRIX,
            relative_delay=float(uncertainty.deviation),
            absolute_delay=float(uncertainty.absolute_deviation),
            missing=missing,
        )

    @classmethod
    def without_arcs(cls) -> "MatrixTravel":
        """Travel for a caller that brings each arc's time itself, as the simulator does."""
        return cls(*[_NO_MATRIX] * 5, 0.0, 0.0, math.inf)  # type: ignore[call-arg]

    def distances(self, tails: Any, heads: Any) -> Floats:
        """The lengths of the arcs between two arrays of stops, which broadcast."""
        return np.asarray(self.distance[tails, heads])

    def times(self, tails: Any, heads: Any) -> Floats:
        """The mean times of the arcs between two arrays of stops, which broadcast."""
        return np.asarray(self.time[tails, heads])

    def mean_time(self) -> float:
        return float(self.time.mean())

    def neighbours(self, customers: int, count: int) -> NDArray[np.uint32]:
        """A row for each customer: itself, and then the customers that are nearest in either direction."""
        neighbours = np.zeros((len(self.distance), count), np.uint32)
        for stop in range(1, customers + 1):
            gap = np.minimum(self.distance[stop], self.distance_in[stop])
            gap[0] = gap[customers + 1 :] = np.inf
            gap[stop] = -1.0
            nearest = np.argpartition(gap, count - 1)[:count]
            neighbours[stop] = nearest[np.lexsort((nearest, gap[nearest]))]
        return neighbours


Travel: TypeAlias = MatrixTravel

_NO_MATRIX = frozen(np.zeros((0, 0)))


class ArcRows(NamedTuple):
    """The arcs into and out of one stop, indexed by the stop at their other end."""

    distance_in: Floats
    distance_out: Floats
    time_in: Floats
    time_out: Floats


@inline
def arc_distance(travel: Travel, tail: int, head: int) -> float:
    return travel.distance[tail, head]  # type: ignore[no-any-return]


@inline
def arc_time(travel: Travel, tail: int, head: int) -> float:
    """An arc's mean time at speed 1."""
    return travel.time[tail, head]  # type: ignore[no-any-return]


@inline
def arc_rows(travel: Travel, stop: int) -> ArcRows:
    """The quickest way to many arcs of one stop."""
    return ArcRows(travel.distance_in[stop], travel.distance[stop], travel.time_in[stop], travel.time[stop])


@inline
def arc_delay(travel: Travel, tail: int, head: int, time: float) -> float:
    """How much longer than its mean `time` an arc may take, at speed 1."""
    if len(travel.delay):
        return travel.delay[tail, head]  # type: ignore[no-any-return]
    return time * travel.relative_delay + travel.absolute_delay


@inline
def arrival(travel: Travel, tail: int, head: int, leave: float, drive: float) -> float:
    """When a vehicle arrives that enters an arc at `leave`, if the arc's time without traffic is `drive`."""
    return leave + drive


@inline
def departure(travel: Travel, tail: int, head: int, arrive_by: float, drive: float) -> float:
    """The inverse of `arrival`: the latest time to enter the arc."""
    return arrive_by - drive


def _prohibitive_length(problem: Problem) -> float:
    """A length that costs more than any plan over existing arcs."""
    instance = problem.instance
    longest_out = instance.distance.max(axis=1, where=np.isfinite(instance.distance), initial=0.0)
    fixed = max(kind.fixed_cost / (kind.distance_cost or 1) for kind in problem.fleet)
    from_start = longest_out[instance.terminals[:, 0]].max()
    return float(10 * (longest_out.sum() + (from_start + fixed + 1) * instance.customers))


def _transposed(matrix: Floats) -> Floats:
    return matrix if np.array_equal(matrix, matrix.T) else frozen(matrix.T)
