"""The distance and the travel time of an arc, and a stop's nearest neighbours.

Only this module and `traffic` read the matrices or the coordinates. Another kind of travel is a further
struct with the same methods, and its own `implements` of the operations that differ.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from metavrp.jit import Struct, computed_row, constant, frozen, implements, inline, smaller
from metavrp.model.basics import DEPOT, Floats, Ints
from metavrp.model.geometry import EARTH_RADIUS_KM, ROUNDINGS, SHORT_SINE, PointArcs, short_arcsine
from metavrp.model.problem import Problem

_STOPS_AT_ONCE = 2_000
_ROUND, _DIMACS, _ROUND3 = map(ROUNDINGS.index, ("round", "dimacs", "round3"))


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
        if instance.has_missing_arcs:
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

    def priced_by(self, cost: Floats) -> "MatrixTravel":
        """The same times, with a matrix of costs in place of the distances."""
        cost = frozen(np.where(np.isfinite(cost) & (self.distance < self.missing), cost, self.missing))
        return replace(self, distance=cost, distance_in=_transposed(cost))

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

    def nearest(self, stops: Ints, count: int) -> Ints:
        """A row for each of `stops`: the heads of its shortest arcs among them, in any order."""
        rows = (np.argpartition(self.distance[stop, stops], count - 1)[:count] for stop in stops)
        return np.array([stops[row] for row in rows])


class PointTravel(Struct):
    """Straight lines between points, each worked out when it is needed. Times are in proportion to them."""

    points: Floats  # a row for each stop, and a last one for the routes' end
    end: int  # that row, which stands for the depot as an arc's head
    rounding: int
    time_factor: float
    relative_delay: float
    absolute_delay: float
    missing: float = math.inf

    @classmethod
    def of(cls, problem: Problem, times: PointArcs) -> "PointTravel":
        return cls(
            points=frozen(np.vstack([times.starts.T, times.ends[:, DEPOT]])),
            end=len(times),
            rounding=ROUNDINGS.index(times.rounding),
            time_factor=float(times.factor),
            relative_delay=float(problem.uncertainty.deviation),
            absolute_delay=float(problem.uncertainty.absolute_deviation),
        )

    @cached_property
    def _lengths(self) -> PointArcs:
        starts, ends = self.points[:-1], self.points[np.r_[self.end, 1 : self.end]]
        return PointArcs(frozen(starts.T), frozen(ends.T), ROUNDINGS[self.rounding])

    def distances(self, tails: Any, heads: Any) -> Floats:
        return np.asarray(self._lengths[tails, heads])

    def times(self, tails: Any, heads: Any) -> Floats:
        return self.distances(tails, heads) * self.time_factor

    def mean_time(self) -> float:
        return float(np.mean([self.times(stop, slice(None)).mean() for stop in range(self.end)]))

    def neighbours(self, customers: int, count: int) -> NDArray[np.uint32]:
        neighbours = np.zeros((self.end, count), np.uint32)
        for stops, nearest in self._nearest(np.arange(1, customers + 1), count):
            is_crowded_out = (nearest != stops[:, None]).all(axis=1)  # by others at the same place
            nearest[is_crowded_out, -1] = stops[is_crowded_out]
            nearest.sort(axis=1)
            gaps = np.where(nearest == stops[:, None], -1.0, self.distances(stops[:, None], nearest))
            neighbours[stops] = np.take_along_axis(nearest, gaps.argsort(axis=1, kind="stable"), axis=1)
        return neighbours

    def nearest(self, stops: Ints, count: int) -> Ints:
        return np.concatenate([nearest for _, nearest in self._nearest(stops, count)])

    def _nearest(self, stops: Ints, count: int) -> Iterator[tuple[Ints, Ints]]:
        """Some of `stops` at a time, with their nearest. On a sphere, chords rank as great circles do."""
        from scipy.spatial import cKDTree

        tree = cKDTree(self.points[stops])
        for first in range(0, len(stops), _STOPS_AT_ONCE):
            some = stops[first : first + _STOPS_AT_ONCE]
            yield some, stops[tree.query(self.points[some], count)[1].reshape(len(some), count)]


class SphereTravel(PointTravel):
    """Great circles between points of the unit sphere."""


Travel: TypeAlias = MatrixTravel | PointTravel


def travel_of(problem: Problem) -> Travel:
    """Matrices if the instance has them, and else its points."""
    times = problem.instance.times
    if not isinstance(times, PointArcs):
        return MatrixTravel.of(problem)
    return (SphereTravel if len(times.starts) == 3 else PointTravel).of(problem, times)


_NO_MATRIX = frozen(np.zeros((0, 0)))


class ArcRows(NamedTuple):
    """The arcs into and out of one stop, indexed by the stop at their other end."""

    distance_in: Floats
    distance_out: Floats
    time_in: Floats
    time_out: Floats


@inline
def arc_distance(travel: Any, tail: int, head: int) -> float:
    return travel.distance[tail, head]  # type: ignore[no-any-return]


@inline
def arc_time(travel: Any, tail: int, head: int) -> float:
    """An arc's mean time at speed 1. Under traffic, that at the best time of day."""
    return travel.time[tail, head]  # type: ignore[no-any-return]


@inline
def usual_time(travel: Any, tail: int, head: int) -> float:
    """An arc's time in the instance, around which its times are drawn."""
    return arc_time(travel, tail, head)


@inline
def from_usual(travel: Any, tail: int, head: int) -> float:
    """`arc_time` over `usual_time`."""
    return 1.0


@inline
def has_traffic(travel: Any) -> bool:
    return False


@inline
def arc_rows(travel: Any, stop: int) -> ArcRows:
    """The quickest way to many arcs of one stop."""
    return ArcRows(travel.distance_in[stop], travel.distance[stop], travel.time_in[stop], travel.time[stop])


@inline
def is_symmetric(travel: Any) -> bool:
    """Whether the type promises that an arc between two customers is as long as its reverse."""
    return False


@inline
def arc_delay(travel: Any, tail: int, head: int, time: float) -> float:
    """How much longer than its mean `time` an arc may take, at speed 1."""
    if len(travel.delay):
        return travel.delay[tail, head]  # type: ignore[no-any-return]
    return _common_delay(travel, tail, head, time)


@inline
@implements(arc_delay, PointTravel, SphereTravel)
def _common_delay(travel: Travel, tail: int, head: int, time: float) -> float:
    return time * travel.relative_delay + travel.absolute_delay


@inline
def driving_time(travel: Travel, tail: int, head: int, leave: float, drive: float) -> float:
    """How long the drive of `arrival` takes on one day. `arrival` also allows for all earlier departures."""
    return drive


@inline
def arrival(travel: Travel, tail: int, head: int, leave: float, drive: float) -> float:
    """When a vehicle arrives that enters an arc at `leave`, if the arc's time without traffic is `drive`."""
    return leave + drive


@inline
def departure(travel: Travel, tail: int, head: int, arrive_by: float, drive: float) -> float:
    """The inverse of `arrival`: the latest time to enter the arc."""
    return arrive_by - drive


@implements(is_symmetric, PointTravel, SphereTravel)
def _points_are_symmetric(travel: PointTravel) -> bool:
    return True


_short_arcsine = inline(short_arcsine)


@implements(arc_distance, PointTravel)
def _straight_line(travel: PointTravel, tail: int, head: int) -> float:
    start, end = travel.points[tail], travel.points[travel.end if head == DEPOT else head]
    x, y = constant(start, 0) - constant(end, 0), constant(start, 1) - constant(end, 1)
    return _rounded(travel, math.sqrt(x * x + y * y))


@implements(arc_distance, SphereTravel)
def _great_circle(travel: SphereTravel, tail: int, head: int) -> float:
    start, end = travel.points[tail], travel.points[travel.end if head == DEPOT else head]
    x, y = constant(start, 0) - constant(end, 0), constant(start, 1) - constant(end, 1)
    z = constant(start, 2) - constant(end, 2)
    sine = math.sqrt(x * x + y * y + z * z) / 2
    angle = _short_arcsine(sine) if sine < SHORT_SINE else math.asin(smaller(sine, 1.0))
    return _rounded(travel, 2 * EARTH_RADIUS_KM * angle)


@inline
def _rounded(travel: PointTravel, length: float) -> float:
    if travel.rounding == _DIMACS:
        return float(np.floor(length * 10) / 10)
    if travel.rounding == _ROUND3:
        return float(np.floor(length * 1000 + 0.5) / 1000)
    return float(np.floor(length + 0.5)) if travel.rounding == _ROUND else length


@implements(arc_time, PointTravel, SphereTravel)
def _time_between_points(travel: PointTravel, tail: int, head: int) -> float:
    return arc_distance(travel, tail, head) * travel.time_factor


@inline
def _distance_in(travel: PointTravel, head: int, tail: int) -> float:
    return arc_distance(travel, tail, head)


@inline
def _time_in(travel: PointTravel, head: int, tail: int) -> float:
    return arc_time(travel, tail, head)


@implements(arc_rows, PointTravel, SphereTravel)
def _computed_rows(travel: PointTravel, stop: int) -> ArcRows:
    return ArcRows(
        computed_row(_distance_in, travel, stop),
        computed_row(arc_distance, travel, stop),
        computed_row(_time_in, travel, stop),
        computed_row(arc_time, travel, stop),
    )


def _prohibitive_length(problem: Problem) -> float:
    """A length that costs more than any plan over existing arcs."""
    instance = problem.instance
    longest_out = instance.distance.max(axis=1, where=np.isfinite(instance.distance), initial=0.0)
    fixed = max(kind.fixed_cost / (kind.distance_cost or 1) for kind in problem.fleet)
    from_start = longest_out[instance.terminals[:, 0]].max()
    return float(10 * (longest_out.sum() + (from_start + fixed + 1) * instance.customers))


def _transposed(matrix: Floats) -> Floats:
    return matrix if np.array_equal(matrix, matrix.T) else frozen(matrix.T)
