"""A path's on-time figures from a few observed days, against the truth on all days.

The population is the 2,016 moments of the Los Angeles speeds, on the links between neighbouring sensors. Each
trial draws two ends and some moments. Its deadline is one that the path of least median time meets on 70% to
98% of all moments.
"""

import argparse
import os
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

import metavrp
from experiments import common
from metavrp.io.roads import with_observations
from metavrp.model.geometry import great_circle
from metavrp.model.roads import RoadNetwork

# Whether the days are observed jointly, and the share of arcs that are observed.
WORLDS = {"joint": (True, 1.0), "independent": (False, 1.0), "some-arcs": (True, 0.3)}
CRITERIA = ["mean", "index", "probability"]
NEIGHBOURS = 6


def population() -> tuple[RoadNetwork, np.ndarray]:
    """The network at its median times, with each sensor's shortest links both ways, and all its times."""
    folder = Path(os.environ["METAVRP_DATA"], "roads", "los-angeles")
    speeds = 1.609 * pd.read_csv(folder / "los_speed.csv").to_numpy()
    points = pd.read_csv(folder / "graph_sensor_locations.csv")[["longitude", "latitude"]].to_numpy()
    tails, heads = np.nonzero(np.triu(np.loadtxt(folder / "los_adj.csv", delimiter=","), 1))
    lengths = great_circle(points)[tails, heads] + 0.05
    minutes = 30 * lengths * (1 / speeds[:, tails] + 1 / speeds[:, heads])
    tails, heads, minutes = np.r_[tails, heads], np.r_[heads, tails], np.r_[minutes.T, minutes.T]
    is_near = (pd.Series(np.r_[lengths, lengths]).groupby(tails).rank() <= NEIGHBOURS).to_numpy()
    kept = is_near | np.roll(is_near, len(lengths))
    median = np.median(minutes[kept], axis=1)
    times = {"low": median, "mean": median, "high": median, "sd": 0 * median}
    ids = tuple(range(tails.max() + 1))
    return RoadNetwork(name="la", ids=ids, tails=tails[kept], heads=heads[kept], **times), minutes[kept]


def run(network: RoadNetwork, times: np.ndarray, world: str, days: int, seed: int) -> list[dict[str, Any]]:
    (is_joint, share), rng = WORLDS[world], np.random.default_rng(seed)
    arc_of = {
        ends: arc for arc, ends in enumerate(zip(network.tails.tolist(), network.heads.tolist(), strict=True))
    }

    def totals(path: Any) -> np.ndarray:
        own = times[[arc_of[ends] for ends in pairwise(path)]]
        return (own if is_joint else rng.permuted(own, axis=1)).sum(axis=0)

    graph, far = csr_array((network.mean, (network.tails, network.heads))), []
    while not len(far):
        minutes = csgraph.dijkstra(graph, indices=(origin := int(rng.choice(network.ids))))
        far = np.flatnonzero((minutes > 5) & (minutes < np.inf))
    ends = origin, int(rng.choice(far))
    usual = metavrp.path(network, *ends, criterion="mean", days=0)["mean"].path
    deadline = float(np.quantile(totals(usual), rng.uniform(0.7, 0.98)))
    moments = rng.integers(times.shape[1], size=(1 if is_joint else len(times), days))
    seen, arcs = np.take_along_axis(times, moments, axis=1), np.flatnonzero(rng.random(len(times)) < share)
    observed = with_observations(network, {arc: seen[arc] for arc in arcs.tolist()})
    rows = []
    for result in metavrp.path(observed, *ends, deadline, CRITERIA, days=2_000, time=0.02).results:
        if result.path is None:
            continue
        truth = float(np.mean(totals(result.path) <= deadline))
        for figure, arrivals in ("simulation", result.simulation), ("joint", result.joint):
            low, high = arrivals.interval
            row = {"world": world, "days": days, "criterion": result.criterion, "figure": figure}
            figures = {"cover": low <= truth <= high, "width": high - low, "bias": arrivals.on_time - truth}
            rows.append(row | figures | {"raw bias": np.mean(arrivals.times <= deadline) - truth})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=list(WORLDS))
    parser.add_argument("--days", nargs="+", type=int, default=[20, 60, 250])
    parser.add_argument("--trials", type=int, default=100)
    options, roads = parser.parse_args(), population()
    jobs = product(options.worlds, options.days, range(options.trials))
    runs = pd.DataFrame(row for job in jobs for row in run(*roads, *job))
    groups = runs.groupby(["world", "figure", "days", "criterion"])
    print(groups.mean().assign(trials=groups.size()).round(3).to_string())
    common.save(runs, "observed-paths")


if __name__ == "__main__":
    main()
