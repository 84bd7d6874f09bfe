"""A generation of the plain GA with the compiled split, and with the same split in pure Python."""

import argparse
import math
from time import process_time
from unittest import mock

import numpy as np

import metavrp
from experiments import common
from metavrp.core.packed import ENTRY, NO_STOP
from metavrp.core.split.decoder import Decoder, PricedPlan
from metavrp.solvers import evaluator

NAMES = ("C101", "C201", "R101", "R201", "RC101", "RC201", "X-n101-k25")
REPEATS = 2  # the faster counts, on both sides
UNSERVED = 1e7  # dearer than any plan of these instances


class PythonDecoder(Decoder):
    """It knows only what these instances need: one vehicle type, capacity, windows and no budget."""

    def __init__(self, compiled):
        super().__init__(compiled)
        instance = compiled.problem.instance
        self.distance, self.capacity = instance.distance.tolist(), instance.fleet[0].capacity
        self.vehicles = instance.fleet[0].available
        columns = instance.demand, instance.ready, instance.due + 1e-7, instance.service
        self.stops = list(zip(*(column.tolist() for column in columns), strict=True))

    def decode(self, individuals):
        for individual in individuals:
            tour = [gene + 1 for gene in individual]
            arcs = self.routes_from(tour)
            routes = self.free_split(arcs)
            if len(routes) > self.vehicles:
                routes = self.fleet_split(arcs)
            stops = [stop for start, end, _ in routes for stop in (*tour[start:end], NO_STOP)]
            plan, costs = np.zeros(len(stops), ENTRY), [cost for _, _, cost in routes]
            plan["stop"], plan["share"] = stops, 1.0
            yield PricedPlan(len(tour) + len(routes) - len(stops), sum(costs), plan, costs, None)

    def routes_from(self, tour):
        """For each start, the end and the cost of each feasible route."""
        distance, stops, capacity, arcs = self.distance, self.stops, self.capacity, []
        _, opens, closes, _ = stops[0]
        for start in range(len(tour)):
            load, length, clock, previous, found = 0.0, 0.0, opens, 0, []
            for last in range(start, len(tour)):
                stop = tour[last]
                demand, ready, due, service = stops[stop]
                leg = distance[previous][stop]
                load += demand
                clock += leg
                if load > capacity or clock > due:
                    break
                clock = (clock if clock > ready else ready) + service
                length, previous, home = length + leg, stop, distance[stop][0]
                if clock + home <= closes:
                    found.append((last + 1, length + home))
            arcs.append(found)
        return arcs

    def free_split(self, arcs):
        best, last = [0.0] + [math.inf] * len(arcs), [None] * (len(arcs) + 1)
        for start, found in enumerate(arcs):
            before = best[start]
            for end, cost in found:
                if before + cost < best[end]:
                    best[end], last[end] = before + cost, (start, end, cost)
        routes, end = [], len(arcs)
        while end:
            routes.append(last[end])
            end = last[end][0]
        return routes[::-1]

    def fleet_split(self, arcs):
        best = [[0.0] + [math.inf] * self.vehicles] + [[math.inf] * (self.vehicles + 1) for _ in arcs]
        last = [[None] * (self.vehicles + 1) for _ in best]
        for start, found in enumerate(arcs):
            for used, before in enumerate(best[start][: start + 1]):
                if before + UNSERVED < best[start + 1][used]:
                    best[start + 1][used], last[start + 1][used] = before + UNSERVED, None
                for end, cost in found if used < self.vehicles else ():
                    if before + cost < best[end][used + 1]:
                        best[end][used + 1], last[end][used + 1] = before + cost, (start, end, cost)
        routes, end, used = [], len(arcs), best[-1].index(min(best[-1]))
        while end:
            if route := last[end][used]:
                routes.append(route)
            end, used = (route[0], used - 1) if route else (end - 1, used)
        return routes[::-1]


def generation(instance: metavrp.Instance, generations: int) -> tuple[float, float]:
    """CPU milliseconds per generation, without the first population; and the cost reached."""
    seconds = []
    for iterations in (0, generations):
        begun = process_time()
        result = metavrp.solve(
            instance, method=metavrp.Genetic.preset("plain"), iterations=iterations, days=0
        )
        seconds.append(process_time() - begun)
    return 1000 * (seconds[1] - seconds[0]) / generations, result.objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=200)
    generations, totals = parser.parse_args().generations, np.zeros(2)
    for name in NAMES:
        instance = common.read(name)
        generation(instance, 1)  # loads the kernels
        compiled, cost = min(generation(instance, generations) for _ in range(REPEATS))
        with mock.patch.object(evaluator, "Decoder", PythonDecoder):
            python, python_cost = min(generation(instance, generations) for _ in range(REPEATS))
        totals += compiled, python
        print(
            f"{name}: {compiled:.2f} ms against {python:.1f} ms, {python / compiled:.1f} times as fast "
            f"(costs {cost:.1f} and {python_cost:.1f})"
        )
    print(f"all: {totals[1] / totals[0]:.1f} times as fast")


if __name__ == "__main__":
    main()
