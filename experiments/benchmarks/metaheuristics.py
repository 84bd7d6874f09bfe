"""Gaps of the genetic algorithm and the ant system on Solomon's instances, with and without improvement."""

import json
from typing import Any

import metavrp
from experiments import common

METHODS = {
    "ga": metavrp.Genetic(),
    "ants": metavrp.Ants(),
    "tuned-ga": metavrp.Genetic(  # the winner of `tuning.py defaults`
        population=10,
        selection="tournament(size=5)",
        crossover="srex(routes=4)",
        mutation="swap(pairs=5)",
        crossover_rate=0.81,
        mutation_rate=0.0376,
        insertion_share=0.881,
        improvement_effort=16.8,
        improvement_temperature=0.452,
        restart_after=34,
    ),
    "plain-ga": metavrp.Genetic(improve=False),
    "plain-ants": metavrp.Ants(improve=False),
}


def run(name: str, method: str, seconds: float) -> dict[str, Any]:
    instance = common.read(name)
    result = metavrp.solve(instance, method=METHODS[method], time=seconds, seed=1)
    found = {"cost": result.objective, "gap": common.gap(instance, result.objective)}
    return {"instance": name, "method": method, **found, "routes": json.dumps(result.plan.routes)}


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--time", type=float, default=5)
    options = parser.parse_args()
    jobs = [(name, method, options.time) for name in common.SOLOMON for method in options.methods]
    runs = common.table_of(run, jobs, options.workers)
    print(runs.groupby("method", sort=False)["gap"].agg(["mean", "max"]).round(3))
    common.save(runs, "-".join(["metaheuristics", *options.methods]))


if __name__ == "__main__":
    main()
