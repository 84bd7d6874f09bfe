"""The exact methods for the deadline objectives against each other, on networks with 3 arcs for each node.

One vehicle, and triangular times for the scenarios. Seconds are CPU time. A run that is stopped counts with
its time, so the mean of a method that is not always proven is too low. The papers' sizes:
--networks 20 --time 7200 --nodes 10 20 30 40 50 60 70 80 --ro-up-to 80 --scenario-nodes 10 20 30 40
--big-m-up-to 40000
"""

import argparse
import time
from typing import Any

import pandas as pd
from metavrp.instances import sparse

import metavrp
from metavrp.solvers.conclusion import risk_margin

TRIANGULAR = metavrp.Uncertainty(distribution="triangular")


def measure(instance: metavrp.Instance, formulation: str, scenarios: int, limit: float) -> dict[str, Any]:
    """One timed run, with the model's set-up and sampling. Without scenarios it minimises the index."""
    kind = "late-probability" if scenarios else "lateness-index"
    objective = metavrp.Objective(kind, scenarios=scenarios or None)
    method = metavrp.Exact(formulation=formulation)
    begun = time.process_time()
    result = metavrp.solve(instance, TRIANGULAR, objective, method=method, time=limit, days=0)
    return {
        "network": instance.name,
        "nodes": len(instance.ids) + 1,
        "scenarios": scenarios,
        "method": formulation,
        "seconds": time.process_time() - begun,
        "proven": result.status == "optimal",
        "risk": result.objective,
        "tree": result.iterations,
    }


def compare(cases: list[tuple[int, str, int]], options: argparse.Namespace) -> pd.DataFrame:
    for formulation, scenarios in {case[1:] for case in cases}:  # loads the kernels and SCIP
        measure(sparse(6), formulation, min(scenarios, 10), options.time)
    shape = {"layout": options.layout, "deadlines": options.deadlines}
    runs = pd.DataFrame(
        measure(sparse(nodes, seed=seed, **shape), formulation, scenarios, options.time)
        for nodes, formulation, scenarios in cases
        for seed in range(options.networks)
    )
    least = runs.groupby(["network", "scenarios"]).risk.transform("min")
    runs["is_wrong"] = runs.proven & (runs.risk > least + least.map(risk_margin))
    columns = {
        "proven": ("proven", "sum"),
        "mean seconds": ("seconds", "mean"),
        "most seconds": ("seconds", "max"),
        "mean tree": ("tree", "mean"),
        "mean risk": ("risk", "mean"),
        "wrong proofs": ("is_wrong", "sum"),
    }
    return runs.groupby(["nodes", "scenarios", "method"], sort=False).agg(**columns).round(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=5, help="of each size")
    parser.add_argument("--time", type=float, default=10, help="seconds for each run")
    parser.add_argument("--methods", nargs="+", default=["tree", "rbc", "ro", "big-m"])
    parser.add_argument("--layout", choices=["random", "nearest"], default="random")
    parser.add_argument("--deadlines", choices=["two", "all"], default="two")
    parser.add_argument("--nodes", type=int, nargs="*", default=[10, 20, 30, 40, 60], help="for the index")
    parser.add_argument("--ro-up-to", type=int, default=30, help="nodes")
    parser.add_argument("--scenario-nodes", type=int, nargs="*", default=[10, 40], help="for the probability")
    parser.add_argument("--scenarios", type=int, nargs="+", default=[100, 1_000, 20_000])
    parser.add_argument("--big-m-up-to", type=int, default=10_000, help="nodes times scenarios")
    options = parser.parse_args()
    index = [
        (nodes, method, 0)
        for nodes in options.nodes
        for method in options.methods
        if method != "big-m" and (method != "ro" or nodes <= options.ro_up_to)
    ]
    probability = [
        (nodes, method, scenarios)
        for nodes in options.scenario_nodes
        for scenarios in options.scenarios
        for method in options.methods
        if method != "ro" and (method != "big-m" or nodes * scenarios <= options.big_m_up_to)
    ]
    if index:
        table = compare(index, options).droplevel("scenarios")
        print(f"Lateness index, {options.networks} networks each\n{table.to_string()}\n", flush=True)
    if probability:
        table = compare(probability, options)
        print(f"Late probability, {options.networks} networks each\n{table.to_string()}")


if __name__ == "__main__":
    main()
