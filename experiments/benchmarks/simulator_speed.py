"""Time the simulator beside vectorised NumPy on one core, and measure its peak memory.

    python experiments/simulator_speed.py

NumPy gets every advantage: blocks of days that fit its cache, operations in place, its fastest generator,
and the best of several block sizes. It counts the same events, but leaves out the value at risk.
"""

import itertools
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from metavrp.model.basics import TOLERANCE
from metavrp.model.instance import Instance
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.simulate import simulate

DEVIATION = 0.3
ROUTE_LENGTH = 10


def example(customers: int) -> tuple[Instance, list[list[int]]]:
    """Random routes, with windows around their nominal arrivals that most stops miss now and then."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 100, (customers + 1, 2))
    routes = np.arange(1, customers + 1).reshape(-1, ROUTE_LENGTH).tolist()
    ready, due = np.zeros(customers + 1), np.full(customers + 1, 10_000.0)
    for route in routes:
        arrival = np.cumsum(np.hypot(*np.diff(points[[0, *route]], axis=0).T) + 10) - 10
        ready[route], due[route] = np.maximum(arrival - 20, 0), arrival + rng.uniform(30, 90, len(route))
    return Instance.from_arrays(points, ready=ready, due=due, service=10), routes


def with_numpy(instance: Instance, routes: list[list[int]], days: int, width: int) -> float:
    """The on-time share, along with the counts per stop and per route."""
    rng = np.random.Generator(np.random.SFC64(0))
    stop_days, stop_lateness = np.zeros(len(instance.ids)), np.zeros(len(instance.ids))
    route_days, late_days = np.zeros(len(routes)), 0
    for first in range(0, days, width):
        clock, draw, route_lateness, day_lateness = np.zeros((4, min(width, days - first)))
        late = np.empty(len(clock), bool)
        for index, route in enumerate(routes):
            clock[:], route_lateness[:] = instance.ready[0], 0.0
            for start, end in itertools.pairwise([0, *route, 0]):
                mean = instance.travel_time[start, end]
                rng.random(out=draw)
                draw *= 2 * DEVIATION * mean
                clock += draw
                clock += instance.service[start] + (1 - DEVIATION) * mean
                if count := np.count_nonzero(np.greater(clock, instance.due[end] + TOLERANCE, out=late)):
                    np.subtract(clock, instance.due[end], out=draw)
                    np.maximum(draw, 0.0, out=draw)
                    route_lateness += draw
                    stop_days[end] += count
                    stop_lateness[end] += draw.sum()
                np.maximum(clock, instance.ready[end], out=clock)
            route_days[index] += np.count_nonzero(np.greater(route_lateness, 0, out=late))
            day_lateness += route_lateness
        late_days += np.count_nonzero(np.greater(day_lateness, 0, out=late))
    return 1 - late_days / days


def seconds(run: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several runs, which leaves out compilation."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    uniform = Uncertainty(deviation=DEVIATION)
    print("customers       days  metavrp    NumPy  ratio  on time (metavrp, NumPy)")
    for customers, days in (100, 10_000), (100, 1_000_000), (1000, 100_000):
        instance, routes = example(customers)
        ours = partial(simulate, instance, routes, uniform, days=days)
        theirs = partial(with_numpy, instance, routes, days)
        our_time = seconds(ours)
        their_time = min(seconds(partial(theirs, width), 3) for width in (2**13, 2**14, 2**15))
        print(
            f"{customers:9} {days:10,} {our_time * 1e3:5.1f} ms {their_time * 1e3:5.1f} ms "
            f"{their_time / our_time:6.1f}  {ours().on_time:.3f}, {theirs(2**14):.3f}"
        )
    instance, routes = example(100)
    print("\n100 customers, 100,000 days")
    for name, correlation in ("uniform", 0), ("beta", 0), ("normal", 0), ("lognormal", 0), ("uniform", 0.5):
        uncertainty = Uncertainty(deviation=DEVIATION, distribution=name, correlation=correlation)
        taken = seconds(partial(simulate, instance, routes, uncertainty, days=100_000), 3)
        print(f"{name:10} correlation {correlation:3} {taken * 1e3:6.1f} ms")
    print("\nPeak memory, 100 customers")
    for days in 10**4, 10**7:
        tracemalloc.start()  # sees all of it: the kernels do not allocate
        simulate(instance, routes, uniform, days=days)
        print(f"{days:10,} days {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
