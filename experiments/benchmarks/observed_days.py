"""Plans and figures from a few observed days, against the truth on all days.

Each trial draws 40 stops with windows, and observes some of a population of days. The populations are the
2,016 moments of the Los Angeles speeds, with the shortest paths of each, and synthetic days that are
correlated and heavy-tailed. PyVRP gets the observed means with each of several paddings, and is compared at
the padding whose plans have the same mean true share as ours. Iteration limits make the runs repeat exactly.
"""

import os
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph, csr_array

import metavrp
from experiments import common
from metavrp.io.assembly import with_samples
from metavrp.model.geometry import great_circle

STOPS, PLACES, TARGET, SERVICE = 41, 90, 0.95, 2.0
PADDINGS = {"los-angeles": (0.15, 0.3, 0.5, 0.8), "synthetic": (0.45, 0.6, 0.8, 1.05)}
ITERATIONS, PYVRP_ITERATIONS = 25_000, 300
# A population, whether its days are observed jointly, and the share of arcs that are observed.
WORLDS = {
    "los-angeles": ("los-angeles", True, 1.0),
    "synthetic": ("synthetic", True, 1.0),
    "independent": ("los-angeles", False, 1.0),
    "some-arcs": ("los-angeles", True, 0.3),
}
# The other ways to fit a plan to observations.
FITS = {
    "nominal": ({}, None),
    "gamma": ({"gamma": 1}, None),
    "late-probability": ({}, metavrp.Objective("late-probability")),
}


@cache
def los_angeles() -> tuple[np.ndarray, np.ndarray]:
    """Kilometres between some sensors, and minutes at each moment."""
    folder = Path(os.environ["METAVRP_DATA"], "roads", "los-angeles")
    speeds = 1.609 * pd.read_csv(folder / "los_speed.csv").to_numpy()
    points = pd.read_csv(folder / "graph_sensor_locations.csv")[["longitude", "latitude"]].to_numpy()
    tails, heads = np.nonzero(np.triu(np.loadtxt(folder / "los_adj.csv", delimiter=","), 1))
    lengths = great_circle(points)[tails, heads] + 0.05

    def paths(weights: np.ndarray, sensors: Any) -> np.ndarray:
        graph = csr_array((weights, (tails, heads)), shape=(len(points),) * 2)
        return csgraph.dijkstra(graph, directed=False, indices=sensors)[:, sensors]

    linked = np.flatnonzero(np.isfinite(paths(lengths, np.arange(len(points)))[0]))
    sensors = np.random.default_rng(0).choice(linked, PLACES, replace=False)
    minutes = [paths(30 * lengths * (1 / row[tails] + 1 / row[heads]), sensors) for row in speeds]
    return paths(lengths, sensors), np.array(minutes, np.float32)


@cache
def synthetic() -> tuple[np.ndarray, np.ndarray]:
    """A factor for the day, one for each of nine districts, and each arc's own; all with Student's tails."""
    rng, days = np.random.default_rng(0), 2_000
    points = rng.uniform(0, 24, (PLACES, 2))
    distance, district = np.linalg.norm(points[:, None] - points, axis=2), (points // 8 @ [1, 3]).astype(int)
    local = rng.standard_t(4, (days, 9))[:, district]
    logs = 0.1 * rng.standard_t(4, (days, 1, 1)) + 0.06 * (local[:, :, None] + local[:, None, :])
    logs = logs + rng.uniform(0.03, 0.2, distance.shape) * rng.standard_t(4, (days, PLACES, PLACES))
    return distance, (1.2 * distance * np.exp(logs.clip(-0.7, 1.6))).astype(np.float32)


def trial(world: str, observed: int, seed: int) -> tuple[metavrp.Instance, np.ndarray]:
    """An instance with its observations, and the travel times of all days."""
    population, is_joint, share = WORLDS[world]
    distance, days = los_angeles() if population == "los-angeles" else synthetic()
    rng = np.random.default_rng(seed)
    stops = rng.choice(PLACES, STOPS, replace=False)
    distance, days = distance[np.ix_(stops, stops)], days[:, stops[:, None], stops]
    days = days if is_joint else rng.permuted(days, axis=0)
    typical = np.median(days, axis=0)
    due = np.maximum(rng.uniform(30, 150, STOPS), 3.5 * typical[0])
    instance = metavrp.Instance.from_arrays(
        rng.random((STOPS, 2)),  # only PyVRP's data asks for them
        distance=distance,
        travel_time=typical,
        ready=np.r_[0, np.maximum(due[1:] - 40, 0)],
        due=np.r_[480, due[1:]],
        service=SERVICE,
        demand=1,
        capacity=15,
    )
    seen = days[np.random.default_rng([seed, observed]).integers(len(days), size=observed)].astype(float)
    arcs = np.argwhere((rng.random(distance.shape) < share) & ~np.eye(STOPS, dtype=bool)).tolist()
    return with_samples(instance, {(tail, head): seen[:, tail, head] for tail, head in arcs}), days


def true_share(instance: metavrp.Instance, routes: Any, days: np.ndarray) -> float:
    on_time = np.ones(len(days), bool)
    for route in routes:
        clock = np.zeros(len(days))
        for tail, head in zip((0, *route), (*route, 0), strict=True):
            clock = np.maximum(clock + instance.service[tail] + days[:, tail, head], instance.ready[head])
            on_time &= clock <= instance.due[head] + 1e-6
    return float(on_time.mean())


def run(world: str, observed: int, seed: int, fit: str) -> dict[str, Any]:
    (instance, days), row = trial(world, observed, seed), {"world": world, "days": observed, "fit": fit}
    distribution = "joint-samples" if WORLDS[world][1] else "samples"
    if fit.startswith("pyvrp"):
        routes = common.pyvrp_plan(instance, None, seed, float(fit.split()[1]), PYVRP_ITERATIONS)
        cost = metavrp.check(instance, routes, days=0).distance
        return row | {"cost": cost, "truth": true_share(instance, routes, days)}
    budget, objective = FITS.get(fit, ({}, None))
    if objective:  # nobody waits, and only a limit on the fleet keeps routes long
        fleet = (metavrp.VehicleType(count=4),)
        instance = replace(instance, ready=np.zeros(STOPS), due=instance.due * 0.6, fleet=fleet)
    options = {"on_time": TARGET, "iterations": ITERATIONS} if fit == "target" else {"iterations": 3_000}
    uncertainty = metavrp.Uncertainty(distribution=distribution, **budget)
    result = metavrp.solve(instance, uncertainty, objective, seed=seed, **options)
    if result.simulation is None:
        return row
    truth, (low, high) = true_share(instance, result.plan.routes, days), result.simulation.interval
    figures = {"cover": low <= truth <= high, "width": high - low, "bias": result.simulation.on_time - truth}
    return row | {"cost": result.distance, "truth": truth, "feasible": result.feasible} | figures


def risk(share: Any) -> Any:
    """A scale on which the cost of padding is nearly linear."""
    return -np.log1p(1e-9 - share)


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=["los-angeles", "synthetic"])
    parser.add_argument("--fits", nargs="+", choices=["target", "pyvrp", *FITS], default=["target", "pyvrp"])
    parser.add_argument("--days", nargs="+", type=int, default=[20, 60, 250])
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.trials)
    jobs = [
        (world, days, seed, each)
        for world, days, seed, fit in product(options.worlds, options.days, seeds, options.fits)
        for each in ([f"pyvrp {p}" for p in PADDINGS[WORLDS[world][0]]] if fit == "pyvrp" else [fit])
    ]
    runs = common.table_of(in_worker, jobs, options.workers)
    means = runs.astype({"cover": float, "feasible": float}).groupby(["world", "days", "fit"]).mean()
    is_peer = means.index.get_level_values("fit").str.startswith("pyvrp")
    table = means[~is_peer].assign(trials=runs.groupby(["world", "days", "fit"])["truth"].count())
    for key, peer in means[is_peer].groupby(["world", "days"]):
        peer, ours = peer.sort_values("truth"), table.loc[(*key, "target")]
        padded = np.interp(risk(ours["truth"]), risk(peer["truth"]), peer["cost"], np.nan, np.nan)
        table.loc[(*key, "target"), "cost / padded"] = ours["cost"] / padded
    print(table.round(3).to_string(), means.loc[is_peer, ["cost", "truth"]].round(3).to_string(), sep="\n")
    common.save(runs, "observed-days")


def in_worker(*job: Any) -> dict[str, Any]:
    """`run`, from this module as a worker imports it, so that the populations are built only once there."""
    return import_module("experiments.benchmarks.observed_days").run(*job)


if __name__ == "__main__":
    main()
