"""Stochastic against robust plans, under the right and the wrong distribution (Adulyasak and Jaillet, 5.3).

As in the paper, each mean lies in the middle of its range, and a network counts only if every approach proves
its plan. Plans are judged on days that none of them has seen. The paper's sizes:
--networks 20 --nodes 10 20 30 40 50 60 --time 7200
"""

import argparse
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from metavrp.instances import sparse

import metavrp
from metavrp.model.basics import TOLERANCE
from metavrp.model.problem import Problem
from metavrp.sampling.draws import Draws

SHAPES = ("triangular", "uniform")
SCENARIOS = (1_000, 20_000)
BASELINE, ROBUST = "least mean time", "robust"
DAYS_SEED = 1


def centred(instance: metavrp.Instance) -> metavrp.Instance:
    """The instance with each mean in the middle of its range, and without ready times, so nobody waits."""
    middle = (instance.low + instance.high) / 2
    return replace(instance, distance=middle, travel_time=middle, ready=np.zeros(len(middle)))


def plans(instance: metavrp.Instance, options: argparse.Namespace) -> tuple[str, dict[str, metavrp.Plan]]:
    """The optimal plan of each approach, or else the first other status and no plans."""
    exact = metavrp.Exact(formulation=options.formulation)
    approaches = {ROBUST: (None, metavrp.Objective("lateness-index"), exact)}
    for shape, scenarios in product(SHAPES, SCENARIOS):
        objective = metavrp.Objective("late-probability", scenarios=scenarios)
        approaches[f"{shape} {scenarios:,}"] = metavrp.Uncertainty(distribution=shape), objective, exact
    approaches[BASELINE] = None, None, metavrp.Exact()  # the deadlines are hard, at mean times
    found = {}
    for name, (uncertainty, objective, method) in approaches.items():
        result = metavrp.solve(instance, uncertainty, objective, method=method, time=options.time, days=0)
        if result.status != "optimal":
            return result.status, {}
        found[name] = result.plan
    return "optimal", found


def figures(instance: metavrp.Instance, plan: metavrp.Plan, shape: str, days: int) -> dict[str, float]:
    problem, arrivals, ends = Problem(instance, metavrp.Uncertainty(distribution=shape)), [], []
    for route in plan.to_routes(instance):
        path = np.array(route.path(problem.instance))
        arrivals.append(
            Draws.of_arcs(problem, path[:-1], path[1:], DAYS_SEED).on_days(0, days).cumsum(axis=0)
        )
        ends += route.path(problem.instance)[1:]
    has_deadline = np.isfinite(instance.due[ends])
    times, due = np.vstack(arrivals)[has_deadline], instance.due[ends][has_deadline, None]
    return {
        "violations": (times - due > TOLERANCE).sum(axis=0).mean(),
        "AvgDR": (times / due).mean(),
        "VarDR": (times / due).var(),
        "MaxT": np.max([route[-1] for route in arrivals], axis=0).mean(),
    }


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """The means by approach. MaxT is relative to the plan from the most scenarios of the true shape."""
    case = ["vehicles", "truth", "network"]
    informed = runs.plan == runs.truth + f" {SCENARIOS[-1]:,}"
    by_case = [runs[name] for name in case]
    runs = runs.assign(
        MaxT=runs.MaxT / runs.MaxT.where(informed).groupby(by_case).transform("max"),
        best=runs.violations == runs.groupby(case).violations.transform("min"),
        baseline=runs.violations.where(runs.plan == BASELINE).groupby(by_case).transform("max"),
    )
    groups = runs.sort_values(case[:2], kind="stable").groupby([*case[:2], "plan"], sort=False)
    table = groups[["violations", "AvgDR", "VarDR", "MaxT"]].mean()
    table["VSS %"] = (100 * (1 - table.violations / groups.baseline.mean())).round(1)
    return table.assign(best=groups.best.sum(), networks=groups.size()).round(4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, nargs="+", default=[10, 20, 30])
    parser.add_argument("--networks", type=int, default=20, help="of each size")
    parser.add_argument("--vehicles", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--deadlines", choices=["two", "all"], default="two")
    parser.add_argument("--layout", choices=["random", "nearest"], default="random")
    parser.add_argument("--slack", type=float, default=0.2, help="of the way from the mean to the worst")
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--time", type=float, default=60, help="seconds for each run")
    parser.add_argument("--days", type=int, default=100_000)
    options = parser.parse_args()
    shape, rows = {name: getattr(options, name) for name in ("deadlines", "layout", "slack")}, []
    statuses: Counter[tuple[int, str]] = Counter()
    for vehicles, nodes, seed in product(options.vehicles, options.nodes, range(options.networks)):
        instance = centred(sparse(nodes, seed=seed, vehicles=vehicles, **shape))
        status, found = plans(instance, options)
        statuses[vehicles, status] += 1
        for (name, plan), truth in product(found.items(), SHAPES):
            case = {"vehicles": vehicles, "truth": truth, "network": instance.name, "plan": name}
            rows.append(case | figures(instance, plan, truth, options.days))
    for (vehicles, status), count in sorted(statuses.items()):
        print(f"{vehicles} vehicles: {count} networks {status}")
    if rows:
        print(summary(pd.DataFrame(rows)).to_string())


if __name__ == "__main__":
    main()
