"""The time and the iterations of Algorithm RO (Jaillet, Qi and Sim, Tables 2, 7 and 8).

An iteration is one master problem. A run that reaches the limit counts with the limit.
The paper's sizes: --networks 20 --time 7200 --up-to 40. Table 2's 300 nodes are beyond `ro`'s limit.
"""

import argparse
import math
import time
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from metavrp.instances import scattered, sparse

import metavrp
from experiments.papers.lattice_paper import deadline_for

SIZES = [(10, 3), (10, 5), (10, 7), (20, 3), (30, 3), (40, 3)]  # nodes, and arcs for each
CASES = ("deadlines at all", "two deadlines", "two, others optional")


def benders(instance: metavrp.Instance, limit: float) -> dict[str, Any]:
    begun, aim, method = (
        time.process_time(),
        metavrp.Objective("lateness-index"),
        metavrp.Exact(formulation="ro"),
    )
    result = metavrp.solve(instance, objective=aim, method=method, time=limit, days=0)
    found = {"masters": len(result.log), "proven": result.status == "optimal", "index": result.objective}
    return {"seconds": time.process_time() - begun, **found}


def one_path(nodes: int, seed: int, limit: float) -> dict[str, Any]:
    """Table 2: the same trip by shortest paths and by `ro`."""
    network = scattered(nodes, seed=seed)
    deadline, begun = deadline_for(network, 0.2), time.process_time()
    least = metavrp.path(network, 1, nodes, deadline, days=0)["index"].value
    seconds, matrices = time.process_time() - begun, np.full((3, nodes, nodes), math.inf)
    matrices[:, network.tails, network.heads] = network.low, network.mean, network.high
    instance = metavrp.Instance.from_arrays(
        **dict(zip(("low", "travel_time", "high"), matrices, strict=True)),
        due=[math.inf] * (nodes - 1) + [deadline],
        required=np.isin(np.arange(nodes), [0, nodes - 1]),
        destination=nodes - 1,
        vehicles=1,
    )
    found = benders(instance, limit)
    agrees = found["proven"] and math.isclose(found.pop("index"), least, abs_tol=1e-6)
    return {"seconds by shortest paths": seconds, **found, "agrees": agrees}


def routing(nodes: int, arcs: int, case: str, seed: int, limit: float) -> dict[str, Any]:
    instance = sparse(nodes, seed=seed, arcs_per_node=arcs, deadlines="all" if case == CASES[0] else "two")
    if case == CASES[2]:  # the deadlines of the whole path would be too loose to matter
        instance = _due_by_shortest_paths(replace(instance, required=np.isfinite(instance.due)))
    return {"nodes": nodes, "arcs": nodes * arcs, "case": case, **benders(instance, limit)}


def _due_by_shortest_paths(instance: metavrp.Instance, slack: float = 0.2) -> metavrp.Instance:
    """Deadlines between the mean and the worst arrivals of the quickest route through the required stops."""
    certain = replace(instance, low=None, high=None)
    plan = metavrp.solve(
        certain, objective=metavrp.Objective("lateness-index"), iterations=2_000, days=0
    ).plan
    path, due = plan.to_routes(instance)[0].path(instance), instance.due.copy()
    mean, high = (times[path[:-1], path[1:]].cumsum() for times in (instance.travel_time, instance.high))
    due[path[1:]] = np.where(np.isfinite(due[path[1:]]), mean + slack * (high - mean), math.inf)
    return replace(instance, due=due, ready=0 * instance.ready)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=3, help="of each size")
    parser.add_argument("--time", type=float, default=4, help="seconds for each run")
    parser.add_argument("--up-to", type=int, default=30, help="nodes, in Tables 7 and 8")
    parser.add_argument("--path-nodes", type=int, default=30, help="in Table 2")
    options = parser.parse_args()
    seeds = range(options.networks)
    one_path(10, 0, options.time)  # loads the kernels and SCIP
    paths = pd.DataFrame(one_path(options.path_nodes, seed, options.time) for seed in seeds)
    print(f"Table 2\n{paths.astype(float).agg(['mean', 'max']).round(4).to_string()}\n", flush=True)
    cases = product((size for size in SIZES if size[0] <= options.up_to), CASES, seeds)
    runs = pd.DataFrame(routing(*size, case, seed, options.time) for size, case, seed in cases)
    means = runs.groupby(["case", "nodes", "arcs"]).agg(
        {"seconds": "mean", "masters": "mean", "proven": "sum"}
    )
    print(f"Tables 7 and 8\n{means.round(2).to_string()}")


if __name__ == "__main__":
    main()
