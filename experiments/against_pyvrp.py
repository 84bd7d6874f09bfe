"""Gaps to the best-known values of metavrp's search and of PyVRP, with one core each and equal time."""

import json
from typing import Any

import benchmarks

import metavrp

SETS = {
    "solomon": (benchmarks.SOLOMON, 2),
    "x": (benchmarks.X, 10),
    "homberger-1000": (benchmarks.HOMBERGER_1000, 10),
    "ortec": (benchmarks.ORTEC, 10),
    "long": (benchmarks.HOMBERGER_400 + benchmarks.X, 60),
}


def run(group: str, name: str, solver: str, seed: int) -> dict[str, Any]:
    instance, seconds = benchmarks.read(name), SETS[group][1]
    if solver == "metavrp":
        routes = metavrp.solve(instance, time=seconds, seed=seed).plan.routes
    else:
        routes = benchmarks.pyvrp_plan(instance, seconds, seed)
    verdict = metavrp.check(instance, routes)
    gap = benchmarks.gap(instance, verdict.objective if verdict.feasible else None)
    found = {"cost": verdict.objective, "gap": gap, "routes": json.dumps(routes)}
    return {"set": group, "instance": name, "solver": solver, "seed": seed} | found


def main() -> None:
    parser = benchmarks.arguments(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    jobs = [
        (group, name, solver, seed)
        for group in options.sets
        for name in SETS[group][0]
        for seed in range(1, options.seeds + 1)
        for solver in ("metavrp", "pyvrp")
    ]
    runs = benchmarks.table_of(run, jobs, options.workers)
    means = runs.pivot_table("gap", "set", "solver", sort=False)
    print(means.assign(share=means["metavrp"] / means["pyvrp"]).round(3))
    benchmarks.save(runs, "-".join(["against-pyvrp", *options.sets]))


if __name__ == "__main__":
    main()
