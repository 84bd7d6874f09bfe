"""How time and memory grow from a usual size to ten times it, beside the growth that the job needs.

Time is processor time. Memory is the peak of what Python and NumPy allocate during the call; kernels allocate
nothing. The exit status is 1 if either grows more than twice as fast as needed.
"""

import argparse
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import NamedTuple

import numpy as np
import pandas as pd
from metavrp.instances.networks import usual_deadline

import metavrp

Call = Callable[[], object]
TOLERANCE = 2
BUDGET = metavrp.Uncertainty(deviation=0.2, gamma=2)
NETWORK_STOPS = 400


class Job(NamedTuple):
    """`time` and `memory` are the factors that ten times the size needs."""

    name: str
    unit: str
    usual: int
    time: int
    memory: int
    prepare: Callable[[int, Path], Call]


def stops(size: int) -> pd.DataFrame:
    x, y = np.random.default_rng(0).uniform(0, 100, (2, size)).round(2)
    return pd.DataFrame({"id": range(size), "x": x, "y": y, "demand": np.sign(range(size)), "due": 2000})


def arcs(count: int, column: str, repeats: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    pairs = rng.permutation(np.argwhere(~np.eye(NETWORK_STOPS, dtype=bool)))[: count // repeats]
    table = pd.DataFrame(np.tile(pairs, (repeats, 1)), columns=["from", "to"])
    return table.assign(**{column: rng.uniform(5, 50, count).round(2)})


def saved(table: pd.DataFrame, path: Path, header: bool = True) -> Path:
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path, index=False, header=header)
    return path


def read_stops(ending: str, customers: int | None, size: int, folder: Path) -> Call:
    return partial(metavrp.read, saved(stops(size), folder / f"stops{ending}"), customers=customers)


def read_arcs(count: int, folder: Path) -> Call:
    return partial(metavrp.read, stops(NETWORK_STOPS), arcs=saved(arcs(count, "mean"), folder / "arcs.csv"))


def read_matrix(size: int, folder: Path) -> Call:
    matrix = pd.DataFrame(np.random.default_rng(0).uniform(5, 50, (size, size)).round(2))
    return partial(metavrp.read, stops(size), arcs=saved(matrix, folder / "matrix.csv", header=False))


def read_samples(count: int, folder: Path) -> Call:
    file = saved(arcs(count, "time", repeats=20), folder / "samples.csv")
    return partial(metavrp.read, stops(NETWORK_STOPS), samples=file)


def routes(size: int) -> list[list[int]]:
    return [list(range(first, min(first + 20, size))) for first in range(1, size, 20)]


def check_plan(size: int, folder: Path) -> Call:
    (file := folder / "plan.json").write_text(f'{{"routes": {routes(size)}}}', "utf-8")
    instance = metavrp.read(stops(size))
    return lambda: metavrp.check(instance, metavrp.read_plan(file, instance), BUDGET, days=0)


def simulate(days: int, _: Path) -> Call:
    return partial(metavrp.simulate, metavrp.read(stops(100)), routes(100), BUDGET, days=days)


def roads(count: int, folder: Path) -> Path:
    network = metavrp.instances.scattered(count // 5, 5)
    columns = {"from": network.tails, "to": network.heads, "mean": network.mean, "high": network.high}
    return saved(pd.DataFrame(columns), folder / "roads.csv")


def read_roads(count: int, folder: Path) -> Call:
    return partial(metavrp.read_network, roads(count, folder))


def find_path(count: int, _: Path) -> Call:
    network = metavrp.instances.scattered(count // 5, 5)
    trip = network.ids[0], network.ids[-1], usual_deadline(network)
    return lambda: metavrp.path(replace(network), *trip, "index", days=0)  # a copy is prepared anew


def first_plan(size: int, _: Path) -> Call:
    return partial(metavrp.solve, metavrp.read(stops(size), capacity=20), BUDGET, iterations=0, days=0)


# The instances are large enough to hold no matrix. A path and a first plan need n log n.
JOBS = (
    Job("stops, CSV", "stops", 3000, 10, 10, partial(read_stops, ".csv", None)),
    Job("stops, xlsx", "stops", 3000, 10, 10, partial(read_stops, ".xlsx", None)),
    Job("first 10 stops, CSV", "rows", 2000, 10, 10, partial(read_stops, ".csv", 10)),
    Job("first 10 stops, xlsx", "rows", 500, 10, 10, partial(read_stops, ".xlsx", 10)),
    Job("arcs table", "arcs", 5000, 10, 10, read_arcs),
    Job("matrix", "stops", 60, 100, 100, read_matrix),
    Job("samples", "rows", 5000, 10, 10, read_samples),
    Job("check", "stops", 3000, 10, 10, check_plan),
    Job("simulate", "days", 100_000, 10, 1, simulate),
    Job("road network", "arcs", 5000, 10, 10, read_roads),
    Job("first path", "arcs", 5000, 13, 10, find_path),
    Job("first plan", "stops", 3000, 13, 10, first_plan),
)


def seconds(call: Call) -> float:
    """The mean of as many calls as fill 0.2 s, because the clock may be coarse."""
    begun, calls = process_time(), 0
    while (taken := process_time() - begun) < 0.2:
        call()
        calls += 1
    return taken / calls


def megabytes(call: Call) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(job: Job, folder: Path) -> dict[str, object]:
    usual = job.prepare(job.usual, folder)
    usual()  # imports and compiles
    time, memory = seconds(usual), megabytes(usual)
    large = job.prepare(10 * job.usual, folder)
    large_time, large_memory = seconds(large), megabytes(large)
    return {
        "job": job.name,
        "size": f"{job.usual:,} to {10 * job.usual:,} {job.unit}",
        "seconds": f"{time:.3f} to {large_time:.3f}",
        "time x": round(large_time / time, 1),
        "time needs": job.time,
        "MB": f"{memory:.1f} to {large_memory:.1f}",
        "memory x": round(large_memory / memory, 1),
        "memory needs": job.memory,
        "too fast": max(large_time / time / job.time, large_memory / memory / job.memory) > TOLERANCE,
    }


def main() -> None:
    names = [job.name for job in JOBS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=names, default=names, metavar="JOB")
    chosen = parser.parse_args().jobs
    with TemporaryDirectory() as folder:
        table = pd.DataFrame(measure(job, Path(folder)) for job in JOBS if job.name in chosen)
    print(table.to_string(index=False))
    raise SystemExit(int(table["too fast"].any()))


if __name__ == "__main__":
    main()
