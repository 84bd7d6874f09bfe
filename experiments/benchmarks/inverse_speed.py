"""Time stage 2 of `inverse` against the full linear programme, on 100 customers with 10,000 rivals.

The full programme is fair: the same HiGHS with its presolve, a sparse matrix, and columns only for arcs that
some plan drives. Both times run from the plans' arcs to the optimum.
"""

import argparse
import math
import time
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.sparse import hstack, vstack

import metavrp
from experiments.common import save
from metavrp.core.packed import pack
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.solvers.highs import make_highs
from metavrp.studies.inverse.programme import RepricingProgramme
from metavrp.studies.inverse.rivals import PlanCosts

TARGET_SECONDS, TARGET_RATIO = 5, 5
CUSTOMERS, ROUTES = 100, 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivals", type=int, default=10_000)
    parser.add_argument("--limit", type=float, default=6, help="seconds that the full programme gets")
    options = parser.parse_args()
    instance = metavrp.instances.generate("random", CUSTOMERS, seed=1)
    rows = []
    for name, plans in pools(instance, options.rivals):
        rows.append({"rivals are": name, **both_programmes(instance, plans, options.limit)})
    table = pd.DataFrame(rows)
    print(table.round(3).to_string(index=False))
    print(f"Targets: under {TARGET_SECONDS} s, and {TARGET_RATIO} times as fast as the full programme.")
    print("Where the full programme has no value it met its time limit, and the ratio is a lower bound.")
    save(table, "inverse_speed")


def pools(instance, size):
    """Each has the chosen plan first."""
    with patch("metavrp.solvers.sisr.annealer.SHOW_EVERY", 2):  # fills the pool in short runs
        found = metavrp.inverse(
            instance,
            method=metavrp.Search(recombine=False),
            iterations=25_000,
            pool=size // 2,
            oracle=8,
            days=0,
        )
    real = [plan.to_routes(instance) for plan in (found.chosen.plan, *found.rival_plans()[-size:])]
    yield "from search and oracle", real
    rng, order = np.random.default_rng(1), [stop for route in real[0] for stop in route.stops]
    yield "a few moves away", [cut(order), *(cut(moved(order, rng)) for _ in range(size))]
    yield "random", [cut(rng.permutation(order)) for _ in range(size + 1)]


def moved(order, rng):
    order = list(order)
    for _ in range(rng.integers(1, 8)):
        first = rng.integers(len(order) - 1)
        last = first + rng.integers(2, 8)
        order[first:last] = order[first:last][::-1]
    return order


def cut(order):
    return [Route.whole(part) for part in np.array_split(order, ROUTES)]


def both_programmes(instance, plans, limit):
    """Time both programmes on plans, the chosen one first, that pay for nothing but their arcs."""
    costs = PlanCosts(Problem(instance))
    uses = costs.uses([pack(routes) for routes in plans])
    begun = time.perf_counter()
    programme = RepricingProgramme(costs.prices, uses[[0]], 0.0)
    programme.add_rivals(uses[1:], np.zeros(len(plans) - 1))
    reduced = programme.solve().adjustment
    between = time.perf_counter()
    full, columns = full_programme(costs.prices, uses, limit)
    ended = time.perf_counter()
    if not math.isnan(full) and not math.isclose(reduced, full, rel_tol=1e-6, abs_tol=1e-6):
        raise AssertionError(f"the reduced programme gives {reduced}, the full one {full}")
    return {
        "rivals": len(plans) - 1,
        "rows": len(programme.rows),
        "columns": len(programme.arcs),
        "full columns": columns,
        "adjustment": reduced,
        "full": full,
        "seconds": between - begun,
        "full seconds": ended - between,
        "ratio": (ended - between) / (between - begun),
    }


def full_programme(prices, uses, limit):
    before, arcs = uses @ prices, np.unique(uses.indices)
    uses = uses[:, arcs]
    gaps = vstack([uses[[0]], uses[np.zeros(len(before) - 1, int)] - uses[1:]])
    matrix, room = hstack([gaps, -gaps], format="csr"), np.r_[before.min(), before[1:]] - before[0]
    highs, columns = make_highs(time_limit=float(limit)), 2 * len(arcs)
    most = np.r_[np.full(len(arcs), np.inf), prices[arcs]]
    highs.addCols(columns, np.ones(columns), np.zeros(columns), most, 0, [], [], [])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(len(room), np.full(len(room), -np.inf), room, *entries)
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus().name == "kOptimal" else math.nan, columns


if __name__ == "__main__":
    main()
