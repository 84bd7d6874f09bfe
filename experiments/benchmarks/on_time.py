"""The extra cost of being on time on 95% of days: metavrp's target against PyVRP with padded travel times.

PyVRP gets the same total time. It spends it on five runs that halve the way to the least padding whose plan
reaches the target, and its cheapest such plan counts. Its simulations are not charged to it.
"""

import json
from typing import Any

import metavrp
from experiments import common

OUT_OF_REACH = ["R101", "R102", "R103", "RC105"]
NAMES = [name for name in common.SOLOMON if name[:-2] in ("R1", "RC1") and name not in OUT_OF_REACH]
TRAFFIC, TARGET, PADDING_RUNS = metavrp.Uncertainty(deviation=0.3), 0.95, 5
JUDGE = {"days": 200_000, "seed": 2**40}  # days that neither side has seen


def best_padded(instance: metavrp.Instance, seconds: float, seed: int) -> metavrp.Result | None:
    low, high, reliable = 0.0, TRAFFIC.deviation, []
    for _ in range(PADDING_RUNS):
        padding = (low + high) / 2
        routes = common.pyvrp_plan(instance, seconds / PADDING_RUNS, seed, padding)
        result = metavrp.check(instance, routes, TRAFFIC, **JUDGE)
        if is_enough := result.feasible and result.simulation.on_time >= TARGET:
            reliable.append(result)
        # A padding that PyVRP cannot meet is too large as well.
        is_met = metavrp.check(
            instance, routes, metavrp.Uncertainty(deviation=padding, gamma=1000), days=0
        ).feasible
        low, high = (low, padding) if is_enough or not is_met else (padding, high)
    return min(reliable, key=lambda result: result.objective, default=None)


def run(name: str, solver: str, seconds: float, seed: int) -> dict[str, Any]:
    instance, row = common.read(name), {"instance": name, "solver": solver}
    if solver == "pyvrp":
        result = best_padded(instance, seconds, seed)
    else:
        result = metavrp.solve(instance, TRAFFIC, on_time=TARGET, method=solver, time=seconds, seed=seed)
    if result is None:
        return row | {"reached": False}
    on_time = metavrp.simulate(instance, result.plan, TRAFFIC, **JUDGE).on_time
    extra = common.gap(instance, result.objective) if result.feasible else None
    found = {
        "cost": result.objective,
        "extra": extra,
        "on_time": on_time,
        "routes": json.dumps(result.plan.routes),
    }
    return row | {"reached": result.feasible} | found


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--solvers", nargs="+", default=["search", "pyvrp", "ga", "ants"])
    parser.add_argument("--instances", nargs="+", default=NAMES, help=f"also try {' '.join(OUT_OF_REACH)}")
    parser.add_argument("--time", type=float, default=10)
    options = parser.parse_args()
    jobs = [(name, solver, options.time, 1) for name in options.instances for solver in options.solvers]
    runs = common.table_of(run, jobs, options.workers)
    extra = runs.pivot(index="instance", columns="solver", values="extra")
    print(
        extra.round(2),
        runs.groupby("solver").agg(reached=("reached", "sum"), least=("on_time", "min")),
        sep="\n",
    )
    print(
        f"Mean extra cost in percent, on the {len(extra.dropna())} instances on which all reach the target:"
    )
    print(extra.dropna().mean().round(2))
    common.save(runs, "on-time")


if __name__ == "__main__":
    main()
