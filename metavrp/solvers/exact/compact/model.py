"""The compact MIP: its layers, the rows that link them, and the routes of a solution."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats, Ints
from metavrp.model.fleet import VehicleType
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.compact.flows import PADDING, WIDEST, ResourceFlow
from metavrp.solvers.exact.compact.layers import Layer, LayerGraph, usable_capacity
from metavrp.solvers.exact.compact.mip import MipBuilder
from metavrp.solvers.exact.compact.resources import ResourceWindow, pays_for_waiting, rank_window, windows_of
from metavrp.solvers.exact.compact.split import add_deliveries, whole_orders
from metavrp.solvers.exact.route_limits import min_loads

# Vehicles that are alike are sorted by which of this many customers they visit.
SORTING_CUSTOMERS = 6


class Goal(NamedTuple):
    """The weights of the transport cost and the lateness, and a limit on the lateness."""

    transport: float
    lateness: float
    max_lateness: float = math.inf


class CompactModel:
    """A MIP that holds every plan of cost up to `incumbent`. With `no_flows` it has only the arcs."""

    def __init__(
        self, problem: Problem, layers: Sequence[Layer], goal: Goal, incumbent: float, no_flows: bool = False
    ) -> None:
        self.problem, self.mip, self._goal = problem, MipBuilder(), goal
        self._max_lateness = goal.max_lateness if problem.objective.is_soft else 0.0
        if goal.lateness:
            self._max_lateness = min(self._max_lateness, incumbent / goal.lateness)
        whole, is_split = whole_orders(problem)[1:], problem.objective.split
        served = self.mip.rows(len(whole), lb=whole, ub=whole)
        self._lateness: list[tuple[Ints, float]] = []
        self.graphs: list[LayerGraph] = []
        for vehicle, own in groupby(layers, lambda layer: layer.vehicle):
            arcs, costs = self._arcs(kind := problem.fleet[vehicle], incumbent)
            windows, arcs = windows_of(problem, kind, self._max_lateness, arcs)
            for layer in own:
                self.graphs.append(graph := LayerGraph.build(self.mip, layer, arcs, costs))
                parts = add_deliveries(self.mip, problem, graph) if is_split else graph.visits[1:]
                self.mip.add(served, parts)
                if not no_flows:
                    self._add_flows(graph, windows, arcs)
        if self._lateness and goal.max_lateness < math.inf:
            largest = max(unit for _, unit in self._lateness)
            terms = ((columns, unit / largest) for columns, unit in self._lateness)
            self.mip.rows(1, *terms, ub=(goal.max_lateness + TOLERANCE) / largest + PADDING)
        if is_split:
            self._order_vehicles()

    def routes_by_type(self, values: Floats) -> list[int]:
        counts = [0] * len(self.problem.fleet)
        for graph in self.graphs:
            counts[graph.layer.vehicle] += round(values[graph.visits[DEPOT]])
        return counts

    def uses_pool(self, values: Floats) -> bool:
        return any(graph.layer.is_pool and values[graph.visits[DEPOT]] > 0.5 for graph in self.graphs)

    def routes(self, values: Floats) -> list[Route]:
        """The routes of an integer solution, without their shares."""
        return [
            Route.whole(stops, each.layer.vehicle) for each in self.graphs for stops in each.routes(values)
        ]

    def forbid_plan(self, routes: Sequence[Route]) -> None:
        """Cut off one plan of a problem without split orders."""
        instance = self.problem.instance
        terms = [(self.graphs[route.vehicle].columns_of(route.path(instance)), 1) for route in routes]
        self.mip.rows(1, *terms, ub=sum(len(route.stops) + 1 for route in routes) - 1)

    def forbid_route(self, route: Route) -> None:
        for graph in self.graphs:
            if graph.layer.vehicle == route.vehicle and not graph.layer.is_pool:
                columns = graph.columns_of(route.path(self.problem.instance))
                self.mip.rows(1, (columns, 1), ub=len(route.stops))

    def forbid_solution(self, values: Floats) -> None:
        """Cut off one integer solution that uses no pool."""
        drives = np.concatenate([graph.drives for graph in self.graphs])
        is_driven = values[drives] > 0.5
        self.mip.rows(1, (drives, 2.0 * is_driven - 1), ub=is_driven.sum() - 1)

    def _arcs(self, kind: VehicleType, incumbent: float) -> tuple[Flags, Floats]:
        distance = self.problem.instance.distance
        arcs = np.isfinite(distance) & ~np.eye(len(distance), dtype=bool)
        costs = kind.distance_cost * np.where(arcs, distance, 0.0)
        costs[DEPOT] += kind.fixed_cost
        costs *= self._goal.transport
        return arcs & (costs <= incumbent), costs

    def _add_flows(self, graph: LayerGraph, windows: list[ResourceWindow], arcs: Flags) -> None:
        problem, goal, kind = self.problem, self._goal, self.problem.fleet[graph.layer.vehicle]
        is_covered = (graph.tails == DEPOT) | (graph.heads == DEPOT)  # the arcs that no subtour can use
        for window in windows:
            flow = ResourceFlow(self.mip, graph, window)
            is_covered |= flow.grows
            if window.resource.name == "time":
                if goal.transport and pays_for_waiting(problem, kind):
                    flow.charge_waiting(goal.transport * kind.wait_cost)
                if self._max_lateness:
                    self._lateness.append(flow.charge_lateness(problem.instance.due, goal.lateness))
        capacity = usable_capacity(problem, kind)
        if problem.objective.split and problem.largest_orders.sum() > capacity + TOLERANCE:
            loads = min_loads(problem, problem.instance.customers)
            is_covered |= loads[graph.heads] > capacity / WIDEST  # a subtour can deliver nothing
        if not is_covered.all():
            ResourceFlow(self.mip, graph, rank_window(arcs))

    def _order_vehicles(self) -> None:
        """Break the symmetry between vehicles of one type."""
        mip, distance = self.mip, self.problem.instance.distance
        stops = np.r_[DEPOT, 1 + np.argsort(-distance[DEPOT, 1:], kind="stable")[:SORTING_CUSTOMERS]]
        weights = 2.0 ** np.arange(len(stops))[::-1]
        for first, second in pairwise(self.graphs):
            if first.layer.vehicle != second.layer.vehicle:
                continue
            mip.rows(1, (first.visits[DEPOT], second.layer.routes), (second.visits[DEPOT], -1), lb=0)
            if not second.layer.is_pool:
                mip.rows(1, (first.visits[stops], weights), (second.visits[stops], -weights), lb=0)
