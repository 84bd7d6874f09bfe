"""Plans as arcs and visits, with a flow from the origin to each arrival that matters."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.linear import CutColumns, CutRow
from metavrp.solvers.exact.legs import mean_durations


class ArrivalFlow(NamedTuple):
    """A unit flow that is 1 on a plan's arcs that lead to one arrival, and 0 on the others."""

    stop: int
    arcs: Ints
    columns: Ints
    reached: int  # the column that says whether the arrival takes place

    def row(self, values: Floats, limit: float, *more: tuple[int, float]) -> CutRow:
        """The row that keeps the values of the arrival's arcs within the limit, if it takes place."""
        return CutRow.of((self.columns, values[self.arcs]), (self.reached, -limit - TOLERANCE), *more)


def usable_arcs(problem: Problem) -> Flags:
    instance = problem.instance
    fits = instance.demand <= problem.fleet[0].capacity + TOLERANCE
    usable = np.isfinite(instance.distance) & fits & fits[:, None]
    is_direct = usable[DEPOT, DEPOT] and not instance.least_visits
    np.fill_diagonal(usable, False)
    usable[DEPOT, DEPOT] = is_direct
    return np.asarray(usable)


def followed_stops(problem: Problem, every_stop: bool) -> Flags:
    """Which arrivals get a flow. The depot stands for the end of each route."""
    earliest, latest = problem.deadlines
    followed = np.isfinite(earliest) | np.isfinite(latest) | every_stop
    followed[DEPOT] |= problem.weighs_load or problem.fleet[0].longest_route < math.inf
    return np.asarray(followed)


class RoutingRows:
    """The columns and rows of plans. They allow subtours and overloads unless `every_stop` has a flow.

    Each of several routes is known by its last arc. So the vehicles need no numbers, and have no symmetry.
    With `by_vehicle` each vehicle has binary arcs of its own instead, as in Kenyon and Morton (2003).
    """

    def __init__(self, problem: Problem, columns: CutColumns, every_stop: bool, by_vehicle: bool) -> None:
        self.problem, self.kind = problem, problem.fleet[0]
        self.vehicles = problem.max_routes(self.kind)
        self.tails, self.heads = np.nonzero(usable_arcs(problem))
        self.drives = columns.add(len(self.tails), binary=True)
        self.visits = columns.add(len(problem.instance.ids), binary=True)  # that of the depot is 1
        followed = followed_stops(problem, every_stop)
        self.to_stops = {
            stop: self._flow_to(stop, int(self.visits[stop]), columns)
            for stop in (1 + np.flatnonzero(followed[1:])).tolist()
        }
        last_arcs = np.flatnonzero(self.heads == DEPOT).tolist() if followed[DEPOT] else []
        self._by_vehicle = by_vehicle and self.vehicles > 1
        if self._by_vehicle:
            self.to_ends = {vehicle: self._vehicle_flow(columns) for vehicle in range(self.vehicles)}
        elif self.vehicles > 1:
            self.to_ends = {arc: self._flow_over(arc, columns) for arc in last_arcs}
        else:
            whole = ArrivalFlow(DEPOT, np.arange(len(self.tails)), self.drives, int(self.visits[DEPOT]))
            self.to_ends = dict.fromkeys(last_arcs, whole)
        self.ends = list({flow.reached: flow for flow in self.to_ends.values()}.values())

    def rows(self) -> Iterator[CutRow]:
        yield from self._visit_rows()
        for flow in self.to_stops.values():
            yield from self._conservation(flow, flow.stop)
            for column, drive in zip(flow.columns, self.drives[flow.arcs], strict=True):
                yield CutRow.of(([column, drive], [1, -1]))
        if self._by_vehicle:
            yield from self._vehicle_rows()
        elif self.vehicles > 1 and self.ends:
            yield from self._route_rows()
        if self.kind.longest_route < math.inf:
            durations = mean_durations(self.problem, self.tails, self.heads, served=self.tails)
            yield from (flow.row(durations, self.kind.longest_route) for flow in self.ends)

    def route_arcs(self, driven: Floats) -> list[Ints]:
        """The arcs of each route from the origin, in order. Subtours are left out."""
        chosen = np.flatnonzero(driven > 0.5)
        onward = dict(zip(self.tails[chosen].tolist(), chosen.tolist(), strict=True))
        routes = [[arc] for arc in chosen[self.tails[chosen] == DEPOT].tolist()]
        for route in routes:
            while (stop := int(self.heads[route[-1]])) != DEPOT:
                route.append(onward[stop])
        return [np.array(route) for route in routes]

    def to_routes(self, routes: list[Ints]) -> list[Route]:
        return [Route.whole(self.heads[route[:-1]]) for route in routes]

    def arrivals(self, routes: list[Ints]) -> dict[int, Ints]:
        """The arcs that each flow takes, by its column `reached`."""
        paths = {}
        for vehicle, route in enumerate(routes):
            end = self.to_ends.get(vehicle if self._by_vehicle else int(route[-1]))
            for length, stop in enumerate(self.heads[route].tolist(), 1):
                if flow := end if stop == DEPOT else self.to_stops.get(stop):
                    paths[flow.reached] = route[:length]
        return paths

    def _flow_to(self, stop: int, reached: int, columns: CutColumns) -> ArrivalFlow:
        """A new flow. It may neither leave its stop nor pass the depot, so it has no cycle of its own."""
        arcs = np.flatnonzero((self.heads != DEPOT) & (self.tails != stop) & (stop != DEPOT))
        return ArrivalFlow(stop, arcs, columns.add(len(arcs)), reached)

    def _flow_over(self, last: int, columns: CutColumns) -> ArrivalFlow:
        before = self._flow_to(int(self.tails[last]), int(self.drives[last]), columns)
        arcs, flows = np.r_[before.arcs, last], np.r_[before.columns, before.reached]
        return ArrivalFlow(DEPOT, arcs, flows, before.reached)

    def _vehicle_flow(self, columns: CutColumns) -> ArrivalFlow:
        own = columns.add(len(self.tails) + 1, binary=True)
        return ArrivalFlow(DEPOT, np.arange(len(self.tails)), own[:-1], int(own[-1]))

    def _vehicle_rows(self) -> Iterator[CutRow]:
        for flow in self.ends:
            yield CutRow.of((flow.columns[self.tails == DEPOT], 1), (flow.reached, -1), lower=0)
            yield from self._conservation(flow, DEPOT)
            if self.kind.capacity < math.inf:
                yield flow.row(self.problem.instance.demand[self.tails], self.kind.capacity)
        for arc, drive in enumerate(self.drives):
            yield CutRow.of(([flow.columns[arc] for flow in self.ends], 1), (drive, -1), lower=0)

    def _visit_rows(self) -> Iterator[CutRow]:
        instance, drives, visits = self.problem.instance, self.drives, self.visits
        departures = drives[self.tails == DEPOT]
        yield CutRow.of((departures, 1), lower=1, upper=self.vehicles)
        direct = drives[(self.tails == DEPOT) & (self.heads == DEPOT)]
        for stop, visit in enumerate(visits):
            if not instance.optional[stop]:
                yield CutRow.of((visit, 1), lower=1, upper=1)
            elif len(direct):
                yield CutRow.of((direct, 1), (visit, 1), upper=1)
            for side in (self.tails, self.heads) if stop != DEPOT else ():
                yield CutRow.of((drives[side == stop], 1), (visit, -1), lower=0)
        if instance.least_served:
            yield CutRow.of((visits[1:], 1), lower=instance.least_served, upper=math.inf)
        if self.kind.capacity < math.inf:
            yield CutRow.of((visits, instance.demand), (departures, -self.kind.capacity - TOLERANCE))

    def _conservation(self, flow: ArrivalFlow, sink: int) -> Iterator[CutRow]:
        tails, heads = self.tails[flow.arcs], self.heads[flow.arcs]
        for stop in range(1, len(self.visits)):
            leaving = flow.reached if stop == sink else flow.columns[tails == stop]
            yield CutRow.of((flow.columns[heads == stop], 1), (leaving, -1), lower=0)

    def _route_rows(self) -> Iterator[CutRow]:
        shares: list[list[int]] = [[] for _ in self.drives]
        for flow in self.ends:
            yield from self._conservation(flow, DEPOT)
            if self.kind.capacity < math.inf:
                yield flow.row(self.problem.instance.demand[self.tails], self.kind.capacity)
            for arc, column in zip(flow.arcs[:-1].tolist(), flow.columns.tolist(), strict=False):
                shares[arc].append(column)
        for arc in np.flatnonzero(self.heads != DEPOT):  # each arc that is driven belongs to one route
            yield CutRow.of((shares[arc], 1), (self.drives[arc], -1), lower=0)
