"""The gaps of metavrp and AlkaidSD on three sets of split-delivery instances, with equal time.

Both may pass through customers without delivering, as the best-known values assume, and neither may call
twice at a customer on one route. So both get the same last step, which adds those empty visits.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from metavrp.instances.catalogue import entries

import metavrp
from experiments import common
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.empty_visits import take_shortcuts

SUFFIXES = {"belenguer": ".sd", "chen": ".txt", "archetti": ".cri"}
RULES = metavrp.Objective(split=True, empty_visits=True)


@contextmanager
def silenced() -> Iterator[None]:
    """AlkaidSD prints every improvement, from C++."""
    output = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(output, 1)
            os.close(output)


def alkaid_plan(instance: metavrp.Instance, seconds: float, seed: int) -> metavrp.Plan:
    from sdvrp_py import solve_sdvrp

    with silenced():
        routes = solve_sdvrp(
            int(instance.fleet[0].capacity),
            instance.demand[1:].astype(int).tolist(),
            coord_list=[(int(x), int(y)) for x, y in instance.coordinates],
            random_seed=seed,
            time_limit=seconds,
        )
    tours = []
    for route in routes:
        shares: dict[int, float] = {}
        for stop, load in route:
            if stop and load:
                shares[stop] = shares.get(stop, 0) + load / instance.demand[stop]
        tours.append(take_shortcuts(Problem(instance), Route(tuple(shares), tuple(shares.values()))))
    return metavrp.Plan.from_routes(instance, tours)


def run(group: str, name: str, solver: str, seconds: float, seed: int) -> dict[str, Any]:
    instance = metavrp.read(name + SUFFIXES[group])
    if solver == "metavrp":
        plan = metavrp.solve(instance, objective=RULES, time=seconds, seed=seed).plan
    else:
        plan = alkaid_plan(instance, seconds, seed)
    verdict = metavrp.check(instance, plan, objective=RULES)
    assert verdict.feasible, verdict.violations
    gap = 100 * (verdict.objective / metavrp.instances.best_known(instance, split=True) - 1)
    found = {"cost": verdict.objective, "routes": json.dumps(plan.routes), "shares": json.dumps(plan.shares)}
    return {"set": group, "instance": name, "solver": solver, "seed": seed, "gap": gap} | found


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SUFFIXES, default=list(SUFFIXES))
    parser.add_argument("--instances", nargs="+", help="only these of the sets' instances")
    parser.add_argument("--time", type=float, default=8)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    chosen = [entry for entry in entries() if entry.set in options.sets]
    if options.instances:
        if unknown := set(options.instances) - {entry.name for entry in chosen}:
            parser.error(f"not in {', '.join(options.sets)}: {', '.join(sorted(unknown))}")
        chosen = [entry for entry in chosen if entry.name in options.instances]
    jobs = [
        (entry.set, entry.name, solver, options.time, seed)
        for entry in chosen
        for seed in range(1, options.seeds + 1)
        for solver in ("metavrp", "alkaid")
    ]
    runs = common.table_of(run, jobs, options.workers)
    print(
        runs.groupby(["set", "solver"])["gap"]
        .agg(mean="mean", worst="max", best_known=lambda gaps: (gaps <= 1e-9).sum())
        .round(3)
    )
    common.save(runs, "against-alkaid")


if __name__ == "__main__":
    main()
