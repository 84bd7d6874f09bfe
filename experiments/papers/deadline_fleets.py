"""The late probability with several vehicles (Adulyasak and Jaillet, Tables 2 to 4).

`km` is the paper's KM, `big-m` its BC and `rbc` its RBC. A run that reaches the limit counts with the limit.
The paper's sizes: --networks 20 --nodes 10 20 30 40 --time 7200 --big-m-up-to 40000
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from metavrp.instances import sparse

import metavrp
from experiments.common import save
from experiments.papers.deadline_plans import centred
from metavrp.solvers.conclusion import risk_margin

TRIANGULAR = metavrp.Uncertainty(distribution="triangular")
MANY = 20_000
SLACKS = {"loose": 0.15, "tight": 0.03}


def only_at_the_end(instance: metavrp.Instance) -> metavrp.Instance:
    return replace(instance, due=np.r_[instance.due[0], np.full(instance.customers, np.inf)])


def with_optional_stops(instance: metavrp.Instance) -> metavrp.Instance:
    """Even nodes and those with a deadline are required. One stop may be left out, from 30 nodes two."""
    required = (np.array(instance.ids) % 2 == 0) | np.isfinite(instance.due)
    return replace(
        instance, required=required, least_served=instance.customers - 1 - (instance.customers >= 28)
    )


def networks(table: int, options: argparse.Namespace) -> Iterator[tuple[dict[str, Any], metavrp.Instance]]:
    cases = SLACKS if table == 2 else ["tight"]
    for case, vehicles, nodes, seed in product(
        cases, options.vehicles, options.nodes, range(options.networks)
    ):
        instance = sparse(nodes, seed=1000 * vehicles + seed, vehicles=vehicles, slack=SLACKS[case])
        if table == 2:
            instance = replace(only_at_the_end(instance), fleet=(metavrp.VehicleType(count=vehicles),))
        else:
            instance = with_optional_stops(only_at_the_end(instance) if table == 3 else instance)
        yield {"case": case, "vehicles": vehicles, "nodes": nodes, "seed": seed}, instance


def run(
    instance: metavrp.Instance,
    traffic: metavrp.Uncertainty,
    objective: metavrp.Objective,
    method: str,
    limit: float,
    truth: metavrp.Objective,
) -> dict[str, Any]:
    """One timed run, and its plan's risk by the objective `truth`."""
    begun, exact = time.process_time(), metavrp.Exact(formulation=method)
    result = metavrp.solve(instance, traffic, objective, method=exact, time=limit, days=0)
    seconds = time.process_time() - begun
    true = metavrp.check(instance, result.plan, traffic, truth, days=0).objective if result.feasible else None
    found = {"seconds": seconds, "proven": result.status == "optimal", "risk": result.objective, "true": true}
    return {"scenarios": objective.scenarios or 0, "method": method, **found}


def runs_of(table: int, instance: metavrp.Instance, options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    aim = metavrp.Objective("late-probability", combine="any-vehicle" if table == 2 else "sum")
    if table == 4:  # the paper's normal times have their mean in the middle of the range
        instance, normal = centred(instance), metavrp.Uncertainty(distribution="normal")
        for scenarios, method in product((MANY, None), ("rbc", "tree")):
            yield run(instance, normal, replace(aim, scenarios=scenarios), method, options.time, aim)
        return
    for scenarios, method in product((100, 1_000, MANY), ("km", "big-m", "rbc", "tree")):
        if method in ("rbc", "tree") or scenarios * (len(instance.ids) + 1) <= options.big_m_up_to:
            objective, truth = replace(aim, scenarios=scenarios), replace(aim, scenarios=MANY)
            yield run(instance, TRIANGULAR, objective, method, options.time, truth)


def report(table: int, runs: pd.DataFrame) -> None:
    network = ["case", "vehicles", "nodes", "seed"]
    least = runs.groupby([*network, "scenarios"]).risk.transform("min")
    wrong = (runs.proven & (runs.risk > least + least.map(risk_margin))).sum()
    groups = runs.groupby(["scenarios", "nodes", "method"], sort=False)
    times = groups.seconds.mean().round(3).astype(str) + " (" + groups.proven.sum().astype(str) + ")"
    print(f"\nTable {table}: mean CPU seconds (proofs of {groups.size().max()}); {wrong} proofs disagree")
    print(times.unstack().sort_index().to_string(na_rep=""))
    own = runs[(runs.method == "tree") & runs.proven]
    own = own.assign(excess=own.true - own.groupby(network).true.transform("min"))
    print(
        "The true risk of the optimal plans, and its excess over the least. 0 scenarios: the normal formula"
    )
    print(
        own.groupby("scenarios").agg({"true": ["mean", np.count_nonzero], "excess": ["mean", "max"]}).round(5)
    )
    save(runs, f"deadline_fleets_{table}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, nargs="+", choices=[2, 3, 4], default=[2, 3, 4])
    parser.add_argument("--nodes", type=int, nargs="+", default=[10, 20, 30])
    parser.add_argument("--vehicles", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--networks", type=int, default=3, help="of each size, fleet and case")
    parser.add_argument("--time", type=float, default=2, help="seconds for each run")
    parser.add_argument("--big-m-up-to", type=int, default=10_000, help="nodes times scenarios; also for km")
    options = parser.parse_args()
    for table in options.tables:
        list(runs_of(table, sparse(5), options))  # loads the kernels and SCIP
        found = networks(table, options)
        report(
            table, pd.DataFrame(case | row for case, each in found for row in runs_of(table, each, options))
        )


if __name__ == "__main__":
    main()
