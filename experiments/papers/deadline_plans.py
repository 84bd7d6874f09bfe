"""Stochastic against robust plans, for right and wrong shapes (Adulyasak and Jaillet, Tables 7 to 11).

As in the paper, each mean lies in the middle of its range, and a network counts only if every approach proves
its plan. Plans are judged on days that none of them has seen. The paper's sizes: --networks 20 --time 7200
"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from metavrp.instances import sparse

import metavrp
from experiments.common import save, with_interval
from metavrp.model.basics import TOLERANCE
from metavrp.model.problem import Problem
from metavrp.sampling.draws import Draws

# Each table's nodes, deadlines and slack. With many limits and little slack, only one plan is left.
TABLES = {
    7: ((10, 20, 30), "two", 0.1),
    8: ((40, 50, 60), "two", 0.1),
    9: ((10, 20), "all", 0.4),
    10: ((30, 40), "all", 0.4),
    11: ((10, 20, 30, 40), "two", 0.3),
}
WINDOWS = 11
SHAPES = ("triangular", "uniform")
SCENARIOS = (1_000, 20_000)
BASELINE, ROBUST = "mean times", "robust"
BASELINE_ITERATIONS = 500
DAYS_SEED = 1


def centred(instance: metavrp.Instance) -> metavrp.Instance:
    """The instance with each range reaching as far above its mean as below."""
    exists, mean = np.isfinite(instance.travel_time), instance.travel_time
    return replace(instance, high=np.subtract(2 * mean, instance.low, out=mean.copy(), where=exists))


def plans(
    instance: metavrp.Instance, earliness: bool, options: argparse.Namespace
) -> dict[str, metavrp.Plan]:
    """The optimal plan of each approach, or none at all."""
    index, exact = (
        metavrp.Objective("lateness-index", earliness=earliness),
        metavrp.Exact(formulation=options.formulation),
    )
    approaches = {ROBUST: (None, index)}
    for shape, scenarios in product(SHAPES, SCENARIOS):
        objective = metavrp.Objective("late-probability", scenarios=scenarios, earliness=earliness)
        approaches[f"{shape} {scenarios:,}"] = metavrp.Uncertainty(distribution=shape), objective
    found = {}
    for name, (uncertainty, objective) in approaches.items():
        result = metavrp.solve(instance, uncertainty, objective, method=exact, time=options.time, days=0)
        if result.status != "optimal":
            return {}
        found[name] = result.plan
    # With certain times every plan within the windows has the risk 0, so the search looks for the shortest.
    certain, run = replace(instance, low=None, high=None), {"iterations": BASELINE_ITERATIONS, "days": 0}
    return found | {BASELINE: metavrp.solve(certain, objective=index, start=found[ROBUST], **run).plan}


def figures(
    instance: metavrp.Instance, plan: metavrp.Plan, shape: str, earliness: bool, days: int
) -> dict[str, float]:
    problem, arrivals, ends = Problem(instance, metavrp.Uncertainty(distribution=shape)), [], []
    for route in plan.to_routes(instance):
        path = np.array(route.path(instance))
        arrivals.append(
            Draws.of_arcs(problem, path[:-1], path[1:], DAYS_SEED).on_days(0, days).cumsum(axis=0)
        )
        ends += path[1:].tolist()
    is_timed, ready = np.isfinite(instance.due[ends]), np.r_[instance.destination.ready, instance.ready[1:]]
    times, due = np.vstack(arrivals)[is_timed], instance.due[ends][is_timed, None]
    late = (times - due > TOLERANCE).sum(axis=0).mean()
    early = (ready[ends][is_timed, None] - times > TOLERANCE).sum(axis=0).mean() * earliness
    return {
        "early": early,
        "violations": early + late,
        "AvgDR": (times / due).mean(),
        "VarDR": (times / due).var(),
        "MaxT": np.max([route[-1] for route in arrivals], axis=0).mean(),
    }


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """The means by true shape and plan. MaxT and the difference are relative to the robust plan."""
    case = [runs[name] for name in ("vehicles", "truth", "network")]

    def of(plan: str, column: str) -> pd.Series:
        return runs[column].where(runs.plan == plan).groupby(case).transform("max")

    runs = runs.assign(
        MaxT=runs.MaxT / of(ROBUST, "MaxT"),
        baseline=of(BASELINE, "violations"),
        difference=runs.violations - of(ROBUST, "violations"),
    )
    groups = runs.sort_values("truth", kind="stable").groupby(["truth", "plan"], sort=False)
    table = groups[["early", "violations", "AvgDR", "VarDR", "MaxT"]].mean().round(4)
    table["VSS %"] = (100 * (1 - groups.violations.mean() / groups.baseline.mean())).round(1)
    return table.assign(**{"more than robust": groups.difference.agg(with_interval, digits=4)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--nodes", type=int, nargs="+", help="in place of each table's own")
    parser.add_argument("--networks", type=int, default=5, help="of each size and fleet")
    parser.add_argument("--vehicles", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--layout", choices=["random", "nearest"], default="random")
    parser.add_argument(
        "--slack", type=float, help="from the mean to the worst, in place of each table's own"
    )
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--time", type=float, default=2, help="seconds for each run")
    parser.add_argument("--days", type=int, default=20_000)
    options = parser.parse_args()
    for table in options.tables:
        (sizes, deadlines, slack), earliness, rows = TABLES[table], table == WINDOWS, []
        cases = list(product(options.vehicles, options.nodes or sizes, range(options.networks)))
        shape = {"deadlines": deadlines, "layout": options.layout, "slack": options.slack or slack}
        for number, (vehicles, nodes, seed) in enumerate(cases):
            # Each fleet has networks of its own, so that the cases are independent.
            instance = centred(sparse(nodes, seed=1000 * vehicles + seed, vehicles=vehicles, **shape))
            truths = (*SHAPES, "two-point") if earliness else SHAPES
            for (name, plan), truth in product(plans(instance, earliness, options).items(), truths):
                case = {"vehicles": vehicles, "truth": truth, "network": number, "plan": name}
                rows.append(case | figures(instance, plan, truth, earliness, options.days))
        print(f"\nTable {table}: {len({row['network'] for row in rows})} of {len(cases)} networks proven")
        if rows:
            print(summary(pd.DataFrame(rows)).to_string(), flush=True)
            save(pd.DataFrame(rows), f"deadline_plans_{table}")


if __name__ == "__main__":
    main()
