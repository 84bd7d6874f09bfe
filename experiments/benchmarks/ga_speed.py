"""A call of `Evaluator.fitness` and a generation of the plain GA, beside the same split in pure Python."""

import argparse
import math
import random
from time import process_time
from unittest import mock

import numpy as np

import metavrp
from experiments import common
from metavrp.core.packed import ENTRY, NO_STOP
from metavrp.core.split.decoder import Decoder, PricedPlan
from metavrp.solvers import evaluator

NAMES = ("C101", "C201", "R101", "R201", "RC101", "RC201", "X-n101-k25")
TOURS = 500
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
            routes = self.split(tour)
            stops = [stop for start, end, _ in routes for stop in (*tour[start:end], NO_STOP)]
            plan, costs = np.zeros(len(stops), ENTRY), [cost for _, _, cost in routes]
            plan["stop"], plan["share"] = stops, 1.0
            yield PricedPlan(len(tour) + len(routes) - len(stops), sum(costs), plan, costs, None)

    def cost(self, tour):
        routes = self.split([gene + 1 for gene in tour])
        return len(tour) - sum(end - start for start, end, _ in routes), sum(cost for _, _, cost in routes)

    def split(self, tour):
        routes = self.free_split(arcs := self.routes_from(tour))
        return routes if len(routes) <= self.vehicles else self.fleet_split(arcs)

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


def fitness(instance: metavrp.Instance, tours: list[list[int]]) -> tuple[float, float]:
    """CPU microseconds per call, and the sum of the fitness values."""
    call = metavrp.Evaluator(instance).fitness
    call(tours[0])
    begun = process_time()
    total = sum(call(tour)[0] for tour in tours)
    return 1e6 * (process_time() - begun) / len(tours), total


def compare_fitness(name: str) -> None:
    """On random tours, and on tours near a good plan's, whose routes are long."""
    instance, rng = common.read(name), random.Random(0)
    good = [stop - 1 for route in metavrp.solve(instance, iterations=5_000).plan.routes for stop in route]
    cuts = (rng.randrange(len(good)) for _ in range(TOURS))
    kinds = {
        "random": [rng.sample(good, len(good)) for _ in range(TOURS)],
        "good": [good[cut:] + good[:cut] for cut in cuts],
    }
    for kind, tours in kinds.items():
        compiled, total = min(fitness(instance, tours) for _ in range(REPEATS))
        with mock.patch.object(evaluator, "Decoder", PythonDecoder):
            python, python_total = min(fitness(instance, tours) for _ in range(REPEATS))
        assert math.isclose(total, python_total), "the two evaluators disagree"
        print(
            f"{name}, {kind}: {compiled:.1f} µs against {python:.0f}, {python / compiled:.1f} times as fast"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=200, help="0 times only the fitness")
    generations, totals = parser.parse_args().generations, np.zeros(2)
    for name in NAMES:
        compare_fitness(name)
    for name in NAMES if generations else ():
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
    if generations:
        print(f"all: {totals[1] / totals[0]:.1f} times as fast")


if __name__ == "__main__":
    main()
