"""Wang and Da's lattice: the path of least mean time against the target path, and bisection against the MILP.

The paper gives neither its weights nor its deadline, so this takes many seeded lattices. Each deadline lies
part of the way from the least mean time to the least high time.
"""

import argparse

import numpy as np
import pandas as pd
from metavrp.instances import lattice

import metavrp
from metavrp.model.roads import RoadNetwork
from metavrp.paths.trip import Trip

HALVINGS = 7  # as in the paper


def deadline_for(network: RoadNetwork, share: float) -> float:
    trip = Trip(network, network.ids[0], network.ids[-1], np.inf)
    least_mean, least_high = (trip.distances_to_go(times)[0] for times in (network.mean, network.high))
    return float(least_mean + share * (least_high - least_mean))


def bisect(network: RoadNetwork, deadline: float) -> tuple[float, list[int | str]]:
    """The paper's Algorithm 1, with its comparisons and its midpoint put right."""
    trip = Trip(network, network.ids[0], network.ids[-1], deadline)
    low, high, best = 0.0, 1.0, trip.quickest
    for _ in range(HALVINGS):
        share = (low + high) / 2
        arcs = trip.shortest(network.mean + share * trip.spread, deadline)
        low, high, best = (low, share, best) if arcs is None else (share, high, arcs)
    return low, [network.ids[node] for node in trip.nodes(best)]


def run(side: int, seed: int, share: float) -> dict[str, float]:
    network = lattice(side, seed=seed)
    deadline = deadline_for(network, share)
    answer = metavrp.path(network, 1, side**2, deadline, "mean,target", milp=True, days=50_000)
    mean, target = answer.results
    halved, halved_path = bisect(network, deadline)
    return {
        "side": side,
        "paths differ": mean.path != target.path,
        "late by mean": 1 - mean.simulation.on_time,
        "late by target": 1 - target.simulation.on_time,
        "bisection: same path": halved_path == target.path,
        "bisection: error": target.value - halved,
        "MILP: agrees": answer.milp is not None and abs(answer.milp - target.value) < 1e-6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--lattices", type=int, default=50)
    parser.add_argument("--share", type=float, default=0.3, help="of the way from mean to high")
    options = parser.parse_args()
    rows = [run(side, seed, options.share) for side in options.sides for seed in range(options.lattices)]
    print(pd.DataFrame(rows).groupby("side").mean().T.round(4))


if __name__ == "__main__":
    main()
