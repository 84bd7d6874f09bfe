"""How quickly the tree proves the least risk on networks with 3N arcs, and how often the search finds it.

A time is that of one whole call of `metavrp.solve`, with compiled code loaded and without a simulation.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from time import perf_counter
from typing import Any

import pandas as pd
from metavrp.instances import sparse

import metavrp

INDEX = metavrp.Objective("lateness-index")
LAYOUTS = ("random", "nearest")
TIME_LIMIT = 600


def timed(instance: metavrp.Instance, objective: metavrp.Objective, **options: Any) -> tuple[Any, float]:
    begun = perf_counter()
    result = metavrp.solve(instance, None, objective, days=0, **options)
    return result, perf_counter() - begun


def networks(sizes: list[int], count: int) -> Iterator[tuple[dict[str, Any], metavrp.Instance]]:
    for nodes, layout, seed in product(sizes, LAYOUTS, range(count)):
        yield {"nodes": nodes, "layout": layout}, sparse(nodes, seed=seed, layout=layout)


def proofs(sizes: list[int], count: int) -> pd.DataFrame:
    rows = []
    for row, instance in networks(sizes, count):
        result, seconds = timed(instance, INDEX, method="exact", time=TIME_LIMIT)
        is_proven = result.status == "optimal"
        rows.append(row | {"proven": is_proven, "positive": is_proven and result.objective > 0, "s": seconds})
    figures = {"proven": "sum", "positive": "sum", "s": ["mean", "max"]}
    return pd.DataFrame(rows).groupby(["nodes", "layout"]).agg(figures)


def scenarios(sizes: list[int], count: int) -> pd.DataFrame:
    rows = []
    for row, instance in networks(sizes, count):
        for days in (1_000, 20_000):
            objective = metavrp.Objective("late-probability", scenarios=days)
            result, row[f"s at {days}"] = timed(instance, objective, method="exact", time=TIME_LIMIT)
            row["proven"] = row.get("proven", True) and result.status == "optimal"
        rows.append(row)
    table = pd.DataFrame(rows).groupby(["nodes", "layout"]).mean()
    return table.assign(ratio=table["s at 20000"] / table["s at 1000"])


def searches(sizes: list[int], count: int) -> pd.DataFrame:
    rows = []
    for row, instance in networks(sizes, count):
        least, _ = timed(instance, INDEX, method="exact", time=TIME_LIMIT)
        found, seconds = timed(instance, INDEX, time=2)
        is_optimal = (
            least.status == "optimal" and found.feasible and found.objective <= least.objective * (1 + 1e-6)
        )
        rows.append(row | {"share optimal": is_optimal, "s": seconds})
    return pd.DataFrame(rows).groupby(["nodes", "layout"]).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=20, help="of each size and layout")
    parser.add_argument("--sizes", type=int, nargs="+", default=[40, 60], help="for the proofs")
    options = parser.parse_args()
    for kind in ("lateness-index", "late-probability"):
        timed(sparse(10), metavrp.Objective(kind), method="exact")
    for title, measure, sizes in (
        ("The least lateness index, by the method exact", proofs, options.sizes),
        ("The least late probability, by the number of scenarios", scenarios, [20, 30, 40]),
        ("The default method, with 2 s", searches, [10, 20, 30]),
    ):
        print(title, measure(sizes, options.networks).round(3), "", sep="\n")


if __name__ == "__main__":
    main()
