"""The deadline objectives on Solomon's instances, against the published plan and with its fleet.

    python -m experiments.papers.deadline_solomon [--objective late-probability] [--method ga]

The published plans are the `.sol` files beside the instances, under METAVRP_DATA.
"""

import math
import os
from pathlib import Path
from typing import Any

import metavrp
from experiments.common import SOLOMON, arguments, save, table_of
from metavrp.model.objective import DEADLINE_KINDS

TRAFFIC = metavrp.Uncertainty(deviation=0.3)


def run(name: str, kind: str, method: str, rounding: str, seconds: float, seed: int) -> dict[str, Any]:
    path, objective = Path(os.environ["METAVRP_DATA"], "solomon", f"{name}.txt"), metavrp.Objective(kind)
    plan = metavrp.read_plan(path.with_suffix(".sol"), metavrp.read(path))
    instance = metavrp.read(path, rounding=rounding, vehicles=len(plan.routes))
    published = metavrp.check(instance, plan, TRAFFIC, objective, days=0)
    found = metavrp.solve(instance, TRAFFIC, objective, method=method, time=seconds, seed=seed, days=0)
    return {
        "instance": name,
        "vehicles": len(plan.routes),
        "published": published.objective,
        "found": found.objective if found.feasible else math.inf,
        "published_distance": published.distance,
        "distance": found.distance,
        "iterations": found.iterations,
        "seconds": found.seconds,
    }


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("names", nargs="*", default=SOLOMON)
    parser.add_argument("--objective", choices=DEADLINE_KINDS, default="lateness-index")
    parser.add_argument("--method", default="search")
    parser.add_argument("--rounding", default="dimacs")
    parser.add_argument("--time", type=float, default=2.0)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    options = given.objective, given.method, given.rounding, given.time, given.seed
    table = table_of(run, [(name, *options) for name in given.names], given.workers)
    print(table.to_string(index=False, float_format="{:.5g}".format))
    risky = table[table.published > 0]
    print(
        f"No higher than the published plan's on {(table.found <= table.published).sum()} of {len(table)}; "
        f"lower on {(risky.found < risky.published).sum()} of the {len(risky)} where that is positive; "
        f"zero on {(table.found == 0).sum()}; mean {table.found.mean():.4g}"
    )
    save(table, f"deadline_solomon_{given.objective}_{given.method}_{given.rounding}")


if __name__ == "__main__":
    main()
