"""`--fewest-vehicles` against the best known fleets, and dear vehicles against a fixed fleet."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import metavrp
from experiments import common

DEAR = [(name, 10_000) for name in ("R104", "R207", "RC105", "RC202", "R2_4_1", "RC1_4_1")]
DEAR += [("R202", 200), ("RC201", 50), ("R2_4_1", 300)]


def fewest(name: str, seconds: float, seed: int) -> dict[str, Any]:
    objective = metavrp.Objective(fewest_vehicles=True)
    result = metavrp.solve(metavrp.read(name), None, objective, time=seconds, seed=seed, days=0)
    assert result.feasible, name
    return {"instance": name, "seed": seed, "vehicles": len(result.plan.routes), "distance": result.distance}


def dear(name: str, price: float, method: str, seconds: float, seed: int) -> dict[str, Any]:
    """A run with a price on vehicles, and the best of three with as many vehicles, one more and one fewer."""
    options = {"method": method, "time": seconds, "seed": seed, "days": 0}
    free = metavrp.solve(metavrp.read(name), None, metavrp.Objective(fixed_cost=price), **options)
    used = len(free.plan.routes)
    limited = (metavrp.solve(metavrp.read(name, vehicles=used + more), **options) for more in (-1, 0, 1))
    best = min(each.distance + price * len(each.plan.routes) for each in limited if each.feasible)
    row = {"instance": name, "price": price, "method": method, "vehicles": used}
    return row | {"cost": free.objective, "excess": 100 * (free.objective / best - 1)}


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("part", choices=["fewest", "dear"])
    parser.add_argument("--instances", nargs="+", default=common.SOLOMON)
    parser.add_argument("--methods", nargs="+", default=["search", "ga", "ants"])
    parser.add_argument("--time", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    if options.part == "dear":
        jobs = [
            (*case, method, options.time, seed)
            for case in DEAR
            for method in options.methods
            for seed in seeds
        ]
        runs = common.table_of(dear, jobs, options.workers)
        print(runs.pivot_table(["vehicles", "excess"], ["instance", "price"], "method").round(2).to_string())
    else:
        known = pd.read_csv(Path(os.environ["METAVRP_DATA"], "fewest_vehicles.csv"))
        jobs = [(name, options.time, seed) for name in options.instances for seed in seeds]
        runs = common.table_of(fewest, jobs, options.workers).merge(
            known, on="instance", suffixes=("", "_known")
        )
        is_equal = runs["vehicles"] == runs["vehicles_known"]
        runs = runs.assign(gap=(100 * (runs["distance"] / runs["distance_known"] - 1)).where(is_equal))
        print(runs[~(runs["gap"] < 1)].drop(columns="source").round(2).to_string(index=False))
        print(runs.groupby("seed").agg({"vehicles": "sum", "vehicles_known": "sum", "gap": "mean"}).round(3))
    common.save(runs, f"fleet-size-{options.part}")


if __name__ == "__main__":
    main()
