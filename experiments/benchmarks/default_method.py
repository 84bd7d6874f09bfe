"""The default method against the other heuristics, on generated instances with windows, at Γ = 2."""

from typing import Any

import metavrp
from experiments import common

INSTANCES = [("random", 250), ("mixed", 320), ("clustered", 400)]
BUDGET = metavrp.Uncertainty(deviation=0.3, gamma=2)


def run(kind: str, customers: int, method: str, seconds: float, seed: int) -> dict[str, Any]:
    instance = metavrp.instances.generate(kind, customers, seed=7)
    result = metavrp.solve(instance, BUDGET, method=method, time=seconds, seed=seed, days=0)
    return {"instance": f"{kind} {customers}", "method": method, "seed": seed, "cost": result.objective}


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--time", type=float, default=20)
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    seeds, methods = range(1, options.seeds + 1), ("search", "ga", "ants")
    jobs = [(*each, method, options.time, seed) for each in INSTANCES for method in methods for seed in seeds]
    runs = common.table_of(run, jobs, options.workers)
    costs = runs.pivot_table("cost", "instance", "method")
    excess = 100 * (costs.div(costs.min(axis=1), axis=0) - 1)
    print("Percent above the best method:", excess.round(2), excess.mean().round(2), sep="\n")
    common.save(runs, "default-method")


if __name__ == "__main__":
    main()
