"""The whole programme: its layers, what ties them together, and the way back to routes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.fleet import VehicleType
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.exact.compact.flows import PADDING, WIDEST, Flow
from metavrp.solvers.exact.compact.graph import Graph
from metavrp.solvers.exact.compact.layers import Layer, usable_capacity
from metavrp.solvers.exact.compact.programme import Programme
from metavrp.solvers.exact.compact.resources import (
    Arcs,
    Resource,
    Window,
    largest_orders,
    pays_for_waiting,
    plain_sum,
    resources_of,
    tighten,
)
from metavrp.solvers.exact.compact.sharing import add_deliveries, sure_loads, whole_orders

# Vehicles that are alike are sorted by which of this many customers they visit.
SORTING_CUSTOMERS = 6


class Goal(NamedTuple):
    """The weights of the transport cost and the lateness, and a limit on the lateness."""

    transport: float
    lateness: float
    most_lateness: float = math.inf


class _Roads(NamedTuple):
    """What all layers of one vehicle type share."""

    arcs: Arcs
    costs: Floats
    windows: list[tuple[Resource, Window]]


class Model:
    """It holds every plan that costs no more than `to_beat`. An outline has the arcs, but nothing flows."""

    def __init__(
        self,
        problem: Problem,
        layers: Sequence[Layer],
        goal: Goal,
        to_beat: float = math.inf,
        *,
        is_outline: bool = False,
    ) -> None:
        self.problem, self.programme, self._goal, self._is_outline = problem, Programme(), goal, is_outline
        self._most_lateness = goal.most_lateness if problem.objective.is_soft else 0.0
        if goal.lateness:
            self._most_lateness = min(self._most_lateness, to_beat / goal.lateness)
        whole = whole_orders(problem)[1:]
        self._served = self.programme.rows(len(whole), whole, whole)
        self._lateness: list[tuple[Ints, float]] = []
        roads = [self._roads(kind, to_beat) for kind in problem.fleet]
        self.graphs = [self._add_layer(layer, roads[layer.vehicle]) for layer in layers]
        if self._lateness and goal.most_lateness < math.inf:
            largest = max(unit for _, unit in self._lateness)
            row = self.programme.rows(1, most=(goal.most_lateness + TOLERANCE) / largest + PADDING)
            for columns, unit in self._lateness:
                self.programme.add(row, columns, unit / largest)
        if problem.objective.split:
            self._order_vehicles()

    def routes_by_type(self, values: Floats) -> list[int]:
        counts = [0] * len(self.problem.fleet)
        for graph in self.graphs:
            counts[graph.layer.vehicle] += round(values[graph.visits[0]])
        return counts

    def uses_pool(self, values: Floats) -> bool:
        return any(graph.layer.is_pool and values[graph.visits[0]] > 0.5 for graph in self.graphs)

    def tours(self, values: Floats) -> list[Route]:
        """The routes of a whole solution, without their shares."""
        return [
            Route.whole(route, graph.layer.vehicle) for graph in self.graphs for route in graph.routes(values)
        ]

    def forbid_plan(self, tours: Sequence[Route]) -> None:
        """For a problem without split orders."""
        row = self.programme.rows(1, most=sum(len(tour.stops) + 1 for tour in tours) - 1)
        for tour in tours:
            self.programme.add(row, self.graphs[tour.vehicle].columns_of(tour.path(self.problem.instance)))

    def forbid_route(self, tour: Route) -> None:
        for graph in self.graphs:
            if graph.layer.vehicle == tour.vehicle and not graph.layer.is_pool:
                self.programme.add(
                    self.programme.rows(1, most=len(tour.stops)),
                    graph.columns_of(tour.path(self.problem.instance)),
                )

    def forbid_solution(self, values: Floats) -> None:
        """For one that uses no pool."""
        drives = np.concatenate([graph.drives for graph in self.graphs])
        is_driven = values[drives] > 0.5
        self.programme.add(self.programme.rows(1, most=is_driven.sum() - 1), drives, 2.0 * is_driven - 1)

    def _roads(self, kind: VehicleType, to_beat: float) -> _Roads:
        distance = self.problem.instance.distance
        arcs = np.isfinite(distance) & ~np.eye(len(distance), dtype=bool)
        costs = kind.distance_cost * np.where(arcs, distance, 0.0)
        costs[0] += kind.fixed_cost
        costs *= self._goal.transport
        arcs &= costs <= to_beat
        resources, windows = resources_of(self.problem, kind, self._most_lateness), []
        for resource in resources * 2:  # each gains from the arcs that the others rule out
            window, arcs = tighten(resource, arcs)
            windows.append((resource, window))
        return _Roads(arcs, costs, windows[len(resources) :])

    def _add_layer(self, layer: Layer, roads: _Roads) -> Graph:
        problem, programme = self.problem, self.programme
        graph = Graph.build(programme, layer, roads.arcs, roads.costs)
        parts = add_deliveries(programme, problem, graph) if problem.objective.split else graph.visits[1:]
        programme.add(self._served, parts)
        if not self._is_outline:
            self._add_flows(graph, roads)
        return graph

    def _add_flows(self, graph: Graph, roads: _Roads) -> None:
        problem, programme, kind = self.problem, self.programme, self.problem.fleet[graph.layer.vehicle]
        is_tied = graph.tails * graph.heads == 0  # the arcs that no loop without the depot can use
        for resource, window in roads.windows:
            flow = Flow(programme, graph, resource, window)
            is_tied |= flow.grows
            if resource.name == "time":
                self._charge_time(flow, kind)
        capacity = usable_capacity(problem, kind)
        if problem.objective.split and largest_orders(problem).sum() > capacity + TOLERANCE:
            is_tied |= sure_loads(problem)[graph.heads] > capacity / WIDEST  # such a loop can deliver nothing
        if not is_tied.all():
            rank = plain_sum("rank", np.ones_like(roads.costs), math.inf)
            Flow(programme, graph, rank, tighten(rank, roads.arcs)[0])

    def _charge_time(self, flow: Flow, kind: VehicleType) -> None:
        goal = self._goal
        if goal.transport and pays_for_waiting(self.problem, kind):
            flow.charge_waiting(goal.transport * kind.wait_cost)
        if self._most_lateness:
            self._lateness.append(flow.charge_lateness(self.problem.instance.due, goal.lateness))

    def _order_vehicles(self) -> None:
        """Of the plans that differ only in which vehicle drives which route, keep few."""
        programme, distance = self.programme, self.problem.instance.distance
        stops = np.r_[0, 1 + np.argsort(-distance[0, 1:], kind="stable")[:SORTING_CUSTOMERS]]
        weights = 2.0 ** np.arange(len(stops))[::-1]
        for first, second in pairwise(self.graphs):
            if first.layer.vehicle != second.layer.vehicle:
                continue
            row = programme.rows(1, least=0)
            programme.add(row, [first.visits[0], second.visits[0]], [second.layer.routes, -1])
            if not second.layer.is_pool:
                row = programme.rows(1, least=0)
                programme.add(row, first.visits[stops], weights)
                programme.add(row, second.visits[stops], -weights)
