"""Plans as arcs and visits, with a flow from the origin to each arrival that matters."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Flags, Floats, Ints
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.branch_cut.linear import Columns, Row


class Flow(NamedTuple):
    """In a plan it is 1 on the arcs that lead to one arrival, and 0 on the others."""

    stop: int
    arcs: Ints
    columns: Ints
    reached: int  # the column that says whether the arrival takes place

    def row(self, values: Floats, limit: float, *more: tuple[int, float]) -> Row:
        """If the arrival takes place, the values of its arcs add up to at most the limit."""
        return Row.of((self.columns, values[self.arcs]), (self.reached, -limit - TOLERANCE), *more)


def usable_arcs(problem: Problem) -> Flags:
    instance = problem.instance
    fits = instance.demand <= problem.fleet[0].capacity + TOLERANCE
    usable = np.isfinite(instance.distance) & fits & fits[:, None]
    is_direct = usable[0, 0] and not instance.least_visits
    np.fill_diagonal(usable, False)
    usable[0, 0] = is_direct
    return np.asarray(usable)


def followed_stops(problem: Problem, every_stop: bool) -> Flags:
    """Which arrivals get a flow. Position 0 stands for the end of each route."""
    earliest, latest = problem.deadlines
    followed = np.isfinite(earliest) | np.isfinite(latest) | every_stop
    followed[0] |= problem.weighs_load or problem.fleet[0].longest_route < math.inf
    return np.asarray(followed)


class Routing:
    """With a flow to `every_stop` the rows describe the plans. Otherwise subtours and overloads remain.

    Each of several routes is known by its last arc. So the vehicles need no numbers, and have no symmetry.
    """

    def __init__(self, problem: Problem, columns: Columns, every_stop: bool) -> None:
        self.problem, self.kind = problem, problem.fleet[0]
        self.vehicles = problem.max_routes(self.kind)
        self.tails, self.heads = np.nonzero(usable_arcs(problem))
        self.drives = columns.add(len(self.tails), whole=True)
        self.visits = columns.add(len(problem.instance.ids), whole=True)  # that of the depot is 1
        followed = followed_stops(problem, every_stop)
        self.to_stops = {
            stop: self._flow_to(stop, int(self.visits[stop]), columns)
            for stop in (1 + np.flatnonzero(followed[1:])).tolist()
        }
        last_arcs = np.flatnonzero(self.heads == 0).tolist() if followed[0] else []
        if self.vehicles > 1:
            self.to_ends = {arc: self._flow_over(arc, columns) for arc in last_arcs}
        else:
            whole = Flow(0, np.arange(len(self.tails)), self.drives, int(self.visits[0]))
            self.to_ends = dict.fromkeys(last_arcs, whole)
        self.ends = list({flow.reached: flow for flow in self.to_ends.values()}.values())

    def rows(self) -> Iterator[Row]:
        yield from self._visit_rows()
        for flow in self.to_stops.values():
            yield from self._conservation(flow, flow.stop)
            for column, drive in zip(flow.columns, self.drives[flow.arcs], strict=True):
                yield Row.of(([column, drive], [1, -1]))
        if self.vehicles > 1 and self.ends:
            yield from self._route_rows()
        if self.kind.longest_route < math.inf:
            instance = self.problem.instance
            work = instance.service[self.tails] * (self.tails > 0)
            durations = instance.travel_time[self.tails, self.heads] / self.kind.speed + work
            yield from (flow.row(durations, self.kind.longest_route) for flow in self.ends)

    def routes(self, driven: Floats) -> list[Ints]:
        """The arcs of each route from the origin, in order. Subtours are left out."""
        chosen = np.flatnonzero(driven > 0.5)
        onward = dict(zip(self.tails[chosen].tolist(), chosen.tolist(), strict=True))
        routes = [[arc] for arc in chosen[self.tails[chosen] == 0].tolist()]
        for route in routes:
            while stop := int(self.heads[route[-1]]):
                route.append(onward[stop])
        return [np.array(route) for route in routes]

    def tours(self, routes: list[Ints]) -> list[Route]:
        return [Route.whole(self.heads[route[:-1]]) for route in routes]

    def arrivals(self, routes: list[Ints]) -> dict[int, Ints]:
        """The arcs that each flow takes, by its column `reached`."""
        paths = {}
        for route in routes:
            for length, stop in enumerate(self.heads[route].tolist(), 1):
                if flow := self.to_stops.get(stop) if stop else self.to_ends.get(int(route[-1])):
                    paths[flow.reached] = route[:length]
        return paths

    def _flow_to(self, stop: int, reached: int, columns: Columns) -> Flow:
        """It may neither leave its stop nor pass the depot, so it can hold no cycle that the plan lacks."""
        arcs = np.flatnonzero((self.heads != 0) & (self.tails != stop) & (stop != 0))
        return Flow(stop, arcs, columns.add(len(arcs)), reached)

    def _flow_over(self, last: int, columns: Columns) -> Flow:
        before = self._flow_to(int(self.tails[last]), int(self.drives[last]), columns)
        return Flow(0, np.r_[before.arcs, last], np.r_[before.columns, before.reached], before.reached)

    def _visit_rows(self) -> Iterator[Row]:
        instance, drives, visits = self.problem.instance, self.drives, self.visits
        yield Row.of((drives[self.tails == 0], 1), least=1, most=self.vehicles)
        direct = drives[(self.tails == 0) & (self.heads == 0)]
        for stop, visit in enumerate(visits):
            if not instance.optional[stop]:
                yield Row.of((visit, 1), least=1, most=1)
            elif len(direct):
                yield Row.of((direct, 1), (visit, 1), most=1)
            for side in (self.tails, self.heads) if stop else ():
                yield Row.of((drives[side == stop], 1), (visit, -1), least=0)
        if instance.least_served:
            yield Row.of((visits[1:], 1), least=instance.least_served, most=math.inf)
        if self.kind.capacity < math.inf:
            yield Row.of(
                (visits, instance.demand), (drives[self.tails == 0], -self.kind.capacity - TOLERANCE)
            )

    def _conservation(self, flow: Flow, sink: int) -> Iterator[Row]:
        tails, heads = self.tails[flow.arcs], self.heads[flow.arcs]
        for stop in range(1, len(self.visits)):
            leaving = flow.reached if stop == sink else flow.columns[tails == stop]
            yield Row.of((flow.columns[heads == stop], 1), (leaving, -1), least=0)

    def _route_rows(self) -> Iterator[Row]:
        shares: list[list[int]] = [[] for _ in self.drives]
        for flow in self.ends:
            yield from self._conservation(flow, 0)
            if self.kind.capacity < math.inf:
                yield flow.row(self.problem.instance.demand[self.tails], self.kind.capacity)
            for arc, column in zip(flow.arcs[:-1].tolist(), flow.columns.tolist(), strict=False):
                shares[arc].append(column)
        for arc in np.flatnonzero(self.heads):  # each arc that is driven belongs to one route
            yield Row.of((shares[arc], 1), (self.drives[arc], -1), least=0)
