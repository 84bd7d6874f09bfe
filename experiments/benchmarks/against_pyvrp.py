"""Gaps to the best-known values of metavrp's search and of PyVRP, with one core each and equal time."""

import json
from typing import Any

import metavrp
from experiments import common

SETS = {
    "solomon": (common.SOLOMON, 2),
    "x": (common.X, 10),
    "homberger-1000": (common.HOMBERGER_1000, 10),
    "ortec": (common.ORTEC, 10),
    "long-routes": (["R2_10_8", "RC2_10_3"], 10),
    "x-long": ([*common.X, "X-n153-k22", "X-n247-k50"], 60),
}


def run(group: str, name: str, solver: str, seed: int) -> dict[str, Any]:
    instance, seconds = common.read(name), SETS[group][1]
    if solver == "metavrp":
        routes = metavrp.solve(instance, time=seconds, seed=seed).plan.routes
    else:
        routes = common.pyvrp_plan(instance, seconds, seed)
    verdict = metavrp.check(instance, routes)
    gap = common.gap(instance, verdict.objective if verdict.feasible else None)
    found = {"cost": verdict.objective, "gap": gap, "routes": json.dumps(routes)}
    return {"set": group, "instance": name, "solver": solver, "seed": seed} | found


def main() -> None:
    parser = common.arguments(__doc__)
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
    runs = common.table_of(run, jobs, options.workers)
    each = runs.pivot_table("gap", ["set", "instance"], "solver", sort=False)
    print("Behind on:", each[each["metavrp"] > each["pyvrp"] + 1e-9].round(3), sep="\n")
    means = runs.pivot_table("gap", "set", "solver", sort=False)
    print(means.assign(share=means["metavrp"] / means["pyvrp"]).round(3))
    common.save(runs, "-".join(["against-pyvrp", *options.sets]))


if __name__ == "__main__":
    main()
