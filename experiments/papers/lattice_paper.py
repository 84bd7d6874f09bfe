"""Wang and Da's lattice: the path of least mean time against the target path, and bisection against the MILP.

The paper gives neither its weights nor its deadline, so this takes many seeded lattices. Each deadline lies
part of the way from the least mean time to the least high time. True times follow a symmetric beta
distribution on each arc's range, and a planner knows either the ranges or a few samples.
"""

import argparse
from itertools import pairwise

import numpy as np
import pandas as pd
from metavrp.instances import lattice

import metavrp
from experiments.common import with_interval
from metavrp.model.roads import RoadNetwork
from metavrp.paths.trip import Trip

HALVINGS, SAMPLES, MAX_SHAPE = 7, 10, 2  # as in the paper
DAYS = 5_000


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


def beta_days(network: RoadNetwork, seed: int) -> tuple[RoadNetwork, dict[tuple[int, int], np.ndarray]]:
    """The network as `SAMPLES` days show it, and each arc's times on other days."""
    rng, ids = np.random.default_rng((seed, 1)), np.array(network.ids)
    shapes = MAX_SHAPE * (1 - rng.random((len(network.mean), 1)))
    shares = rng.beta(shapes, shapes, (len(shapes), SAMPLES + DAYS))
    times = network.low[:, None] + (network.high - network.low)[:, None] * shares
    tails, heads = ids[network.tails], ids[network.heads]
    seen = {"from": tails.repeat(SAMPLES), "to": heads.repeat(SAMPLES), "time": times[:, :SAMPLES].ravel()}
    arcs = zip(tails.tolist(), heads.tolist(), strict=True)
    return metavrp.read_network(pd.DataFrame(seen)), dict(zip(arcs, times[:, SAMPLES:], strict=True))


def run(side: int, seed: int, share: float) -> tuple[dict[str, float], list[dict[str, object]]]:
    """The checks of the algorithms, and how each way of choosing a path fares on the true days."""
    network = lattice(side, seed=seed)
    trip = 1, side**2, deadline_for(network, share)
    answer = metavrp.path(network, *trip, "mean,target", milp=True, days=0)
    (mean, target), (halved, halved_path) = answer.results, bisect(network, trip[2])
    checks = {
        "side": side,
        "paths differ": mean.path != target.path,
        "bisection: same path": halved_path == target.path,
        "bisection: error": target.value - halved,
        "MILP: agrees": answer.milp is not None and abs(answer.milp - target.value) < 1e-6,
    }
    sampled, days = beta_days(network, seed)
    quickest = metavrp.path(sampled, *trip, "mean", days=0)["mean"].path
    paths = {("ranges", "mean"): mean.path, ("ranges", "target"): target.path, ("samples", "mean"): quickest}
    for reference in "mean", "mode":  # where no path meets the deadline, the planner takes the quickest
        found = metavrp.path(sampled, *trip, "target", reference=reference, days=0)["target"]
        paths["samples", f"target from the {reference}"] = found.path or quickest
    arrivals = {key: sum(days[arc] for arc in pairwise(path)) for key, path in paths.items()}
    late = {key: 100 * (times > trip[2]).mean() for key, times in arrivals.items()}
    return checks, [
        {"side": side, "known": known, "by": by, "late %": value, "more": value - late[known, "mean"]}
        for (known, by), value in late.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--lattices", type=int, default=100)
    parser.add_argument("--share", type=float, default=0.3, help="of the way from mean to high")
    options = parser.parse_args()
    runs = [run(side, seed, options.share) for side in options.sides for seed in range(options.lattices)]
    print(pd.DataFrame(checks for checks, _ in runs).groupby("side").mean().T.round(4))
    groups = pd.DataFrame(row for _, rows in runs for row in rows).groupby(["side", "known", "by"])
    more = {"points more than by mean": groups["more"].agg(with_interval, digits=2)}
    print(groups[["late %"]].mean().round(2).assign(**more).to_string())


if __name__ == "__main__":
    main()
