"""The search under traffic, on the instances of Dabia et al. in the folder `traffic` of METAVRP_DATA.

`published` checks the optimal plans of Lera-Romero et al. `duration` compares the least duration with theirs.
`robust` solves the cases of Malheiros et al. Time limits count CPU seconds.
"""

import json
import os
import time
from pathlib import Path
from typing import Any

import pandas as pd

import metavrp
from experiments import common
from metavrp.jit import decorators

DURATION = metavrp.Objective("duration")
TOLERANCE = 1e-6


def folder() -> Path:
    return Path(os.environ["METAVRP_DATA"], "traffic")


def solve(name: str, *arguments: Any, optimum: float = 0.0, **options: Any) -> metavrp.Result:
    """A run that is interrupted once it reaches the optimum, which it could not improve."""

    def watch(_: float, best: Any) -> None:
        if best is not None and best.objective <= optimum + 1e-4:
            raise KeyboardInterrupt

    decorators.perf_counter = time.process_time
    try:
        instance = metavrp.read(folder() / f"{name}.json")
        return metavrp.solve(instance, *arguments, days=0, progress=watch, **options)
    except metavrp.Interrupted as interrupted:
        if not interrupted.result.feasible or interrupted.result.objective > optimum + 1e-3:
            raise
        return interrupted.result


def published(name: str, value: float, routes: str, departures: str) -> dict[str, Any]:
    instance, routes = metavrp.read(folder() / f"{name}.json"), json.loads(routes)
    plans = {"given": metavrp.Plan(routes, departures=json.loads(departures)), "chosen": routes}
    results = {how: metavrp.check(instance, plan, None, DURATION) for how, plan in plans.items()}
    errors = {
        how: abs(each.objective - value) if each.feasible else float("inf") for how, each in results.items()
    }
    return {"instance": name, **errors}


def duration(name: str, value: float, seconds: float, seed: int) -> dict[str, Any]:
    result = solve(name, None, DURATION, optimum=value, time=seconds, seed=seed)
    gap = 100 * (result.objective / value - 1)
    return {"instance": name, "seed": seed, "gap": gap, "iterations": result.iterations, **plan_of(result)}


def robust(case: dict[str, Any], seconds: float) -> dict[str, Any]:
    uncertainty = metavrp.Uncertainty(gamma=case["gamma"], deviation=case["deviation"])
    optimum = case["value"] if case["status"] == "optimal" else 0.0
    result = solve(case["instance"], uncertainty, optimum=optimum, time=seconds)
    return case | {"answer": result.status, "ours": result.objective, **plan_of(result)}


def plan_of(result: metavrp.Result) -> dict[str, str]:
    plan = result.plan if result.feasible else None
    return {name: json.dumps(plan and getattr(plan, name)) for name in ("routes", "departures")}


def report_robust(table: pd.DataFrame) -> None:
    for status, cases in table.groupby("status"):
        reached, better = cases.ours <= cases.value + TOLERANCE, cases.ours < cases.value - TOLERANCE
        counts = f"{cases.ours.count()} plans, {reached.sum()} reached, {better.sum()} better"
        print(f"{status}: {len(cases)} cases, {counts}")
    differs = (table.status != "infeasible") & ~((table.ours - table.value).abs() <= TOLERANCE)
    print(table[differs][["instance", "gamma", "deviation", "status", "value", "ours", "routes"]].to_string())


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("part", choices=("published", "duration", "robust"))
    parser.add_argument("--time", type=float, help="seconds a run: by default 10, and 2 for robust")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", default="", help="a pattern of instance names")
    options = parser.parse_args()
    cases = pd.read_csv(
        folder() / ("robust_results.csv" if options.part == "robust" else "duration_optima.csv")
    )
    cases = cases[cases.instance.str.contains(options.only)]
    if options.part == "published":
        jobs = cases[["instance", "value", "routes", "departures"]].to_numpy().tolist()
        table = common.table_of(published, jobs, options.workers)
        print(f"The largest errors of {len(table)} plans:\n{table[['given', 'chosen']].max().to_string()}")
    elif options.part == "duration":
        cases = cases if options.only else cases[~cases.instance.str.endswith("_25")]
        jobs = [
            (case.instance, case.value, options.time or 10, seed)
            for case in cases.itertuples()
            for seed in range(options.seeds)
        ]
        table = common.table_of(duration, jobs, options.workers)
        print(table.groupby("instance")[["gap", "iterations"]].mean().round(3).to_string())
        print(table.groupby(table.instance.str.partition("_")[2]).gap.agg(["mean", "max"]).round(3))
    else:
        jobs = [(case, options.time or 2) for case in cases.to_dict("records")]
        report_robust(table := common.table_of(robust, jobs, options.workers))
    common.save(table, f"traffic_{options.part}")


if __name__ == "__main__":
    main()
