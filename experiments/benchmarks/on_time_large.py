"""A target for each route on Gehring and Homberger's instances with 1,000 customers, at ±20%.

An instance is out of reach if a customer misses the target even with a vehicle of its own.
"""

from dataclasses import replace
from typing import Any

import metavrp
from experiments import common

TRAFFIC, TARGET = metavrp.Uncertainty(deviation=0.2), 0.95
JUDGE = {"days": 50_000, "seed": 2**40}  # days that the solver has not seen


def lowest_share(instance: metavrp.Instance, plan: Any) -> float:
    return min(route.on_time for route in metavrp.simulate(instance, plan, TRAFFIC, **JUDGE).routes)


def run(name: str, seconds: float) -> dict[str, Any]:
    instance = common.read(name)
    unlimited = replace(instance, fleet=(replace(instance.fleet[0], count=None),))
    row = {"instance": name, "alone": lowest_share(unlimited, [[stop] for stop in instance.ids[1:]])}
    if row["alone"] < TARGET:
        return row
    result = metavrp.solve(instance, TRAFFIC, on_time=TARGET, on_time_per="route", time=seconds, seed=1)
    found = {"lowest": lowest_share(instance, result.plan), "extra": common.gap(instance, result.objective)}
    return row | {"reached": result.feasible, "seconds": result.seconds} | found


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--instances", nargs="+", default=[*common.HOMBERGER_1000, "R2_10_8", "RC2_10_3"])
    parser.add_argument("--time", type=float, default=28)
    options = parser.parse_args()
    runs = common.table_of(run, [(name, options.time) for name in options.instances], options.workers)
    print(runs.round(4).to_string(index=False))
    common.save(runs, "on-time-large")


if __name__ == "__main__":
    main()
