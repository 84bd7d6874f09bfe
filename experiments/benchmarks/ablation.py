"""The genetic algorithm and the ants: whole, without their own operators, and without improvement."""

import json
import time
from typing import Any

import metavrp
from experiments import common
from metavrp import Ants, Genetic
from metavrp.jit import decorators

METHODS = {
    "search": metavrp.Search(),
    "ga": Genetic(),
    "ga-no-crossover": Genetic(crossover_rate=0),
    "ga-no-improvement": Genetic(improve=False),
    "ga-classic": Genetic.preset("classic"),
    "ga-classic-no-crossover": Genetic.preset("classic", crossover_rate=0),
    "ants": Ants(),
    "ants-no-pheromone": Ants(pheromone_exponent=0),
    "ants-no-improvement": Ants(improve=False),
    "ants-classic": Ants.preset("classic"),
    "ants-classic-no-pheromone": Ants.preset("classic", pheromone_exponent=0),
}
GENERATED = ["random 250", "mixed 320", "clustered 400"]
SETS = {"solomon": common.SOLOMON, "medium": ["RC1_2_1", "X-n303-k21", "R1_4_1", "RC2_4_1", *GENERATED]}
BUDGET = metavrp.Uncertainty(deviation=0.3, gamma=2)


def limit_by_cpu_time() -> None:
    """Let time limits count this process's CPU seconds, so that a busy machine favours no run."""
    vars(decorators)["perf_counter"] = time.process_time


def run(name: str, method: str, seconds: float, seed: int) -> dict[str, Any]:
    limit_by_cpu_time()
    if name in GENERATED:
        kind, customers = name.split()
        instance, budget = metavrp.instances.generate(kind, int(customers), seed=7), BUDGET
    else:
        instance, budget = common.read(name), None
    result = metavrp.solve(instance, budget, method=METHODS[method], time=seconds, seed=seed, days=0)
    gap = None if budget else common.gap(instance, result.objective)
    row = {"instance": name, "method": method, "seed": seed, "cost": result.objective, "gap": gap}
    print(*row.values(), flush=True)
    return row | {"routes": json.dumps(result.plan.routes)}


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--time", type=float, default=5, help="CPU seconds a run")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    jobs = [
        (name, method, options.time, seed)
        for method in options.methods
        for name in SETS[options.set]
        for seed in seeds
    ]
    runs = common.table_of(run, jobs, options.workers)
    gaps = runs.dropna(subset="gap").groupby("method", sort=False)["gap"]
    print("Gaps to the best known:", gaps.agg(["mean", "max"]).round(2), sep="\n")
    costs, first = runs.pivot_table("cost", "instance", "method", sort=False), options.methods[0]
    excess = 100 * (costs.div(costs[first], axis=0) - 1)
    means = excess.groupby(lambda name: "Γ = 2" if name in GENERATED else "nominal").mean()
    print(f"Percent above {first}:", means.T.round(2), sep="\n")
    common.save(runs, "-".join(["ablation", options.set, *options.methods]))


if __name__ == "__main__":
    main()
