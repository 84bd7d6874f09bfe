"""What a path query on Manhattan costs, in plain SciPy Dijkstra runs from one source.

Each link's 24 weekday hours are its samples. The network is read once; a query is one call of `metavrp.path`.
"""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import metavrp

SLACKS = (1.02, 1.1, 1.3, 1.6)  # deadlines, as multiples of the least mean time


def manhattan() -> pd.DataFrame:
    folder = Path(os.environ["METAVRP_DATA"], "roads", "manhattan")
    links = pd.read_csv(folder / "edges.csv", names=["link", "from", "to"])
    hours = pd.read_csv(folder / "week.csv", names=["link", *(f"h{hour}" for hour in range(24))])
    return links.merge(hours).drop(columns="link")


def seconds(call: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        begun = perf_counter()
        call()
        times.append(perf_counter() - begun)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trips", type=int, default=25)
    parser.add_argument("--criteria", nargs="+", default=["target", "index"])
    options = parser.parse_args()
    network = metavrp.read_network(manhattan())
    graph = csr_array((network.mean, (network.tails, network.heads)), shape=(len(network.ids),) * 2)
    rows = []
    for start, end in np.random.default_rng(1).integers(len(network.ids), size=(options.trips, 2)):
        plain, least = seconds(partial(dijkstra, graph, indices=start)), dijkstra(graph, indices=start)[end]
        for slack in SLACKS if least < np.inf else ():
            query = partial(metavrp.path, network, network.ids[start], network.ids[end], slack * least)
            for criterion in options.criteria:
                for days in (0, 10_000):
                    taken = seconds(partial(query, criterion, days=days))
                    rows.append((criterion, days, 1000 * taken, taken / plain))
    table = pd.DataFrame(rows, columns=["criterion", "simulated days", "ms", "Dijkstra runs"])
    print(table.groupby(["criterion", "simulated days"]).agg(["mean", "max"]).round(1))


if __name__ == "__main__":
    main()
