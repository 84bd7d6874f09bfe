"""Gaps to the best-known values on the sets of a planner's day, beside PyVRP: one core each and equal time.

`check` values the plans of both. PyVRP must in turn accept each of our solution files at our cost. On Li and
Lim's set the fewest vehicles come first, and `extra_vehicles` counts those beyond the best known.
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from metavrp.instances.catalogue import CatalogueEntry, entries

import metavrp
from experiments import common
from metavrp.io.benchmarks import lookup

SETS = ("hfvrp", "mdvrptw", "sdvrptw", "pcvrptw", "gvrp", "vrpb", "mtvrptwr", "pdptw")
ENTRIES = {entry.name: entry for entry in entries() if entry.set in SETS}
# For each of our roundings, PyVRP's nearest one, and the factor by which that makes numbers whole.
PEER_ROUNDINGS = {"exact": ("exact", 1000), "round3": ("exact", 1000), "dimacs": ("dimacs", 10)}
PEER_ROUNDINGS |= {"round": ("round", 1)}
VEHICLE_PRICE = 10_000  # puts the fewest vehicles first for PyVRP
GRACE = 20  # seconds for PyVRP to start and to read, on top of twice its time


def run(name: str, solver: str, seed: int, seconds: float) -> dict[str, Any]:
    entry = ENTRIES[name]
    instance = metavrp.read(name, rounding=entry.rounding)
    with tempfile.TemporaryDirectory() as folder:
        solution, file = Path(folder, "plan.sol"), _peer_file(entry, instance, Path(folder))
        if solver == "metavrp":
            result = _search(entry, instance, seconds, seed)
            facts = {"status": result.status, "iterations": result.iterations}
            if result.feasible:
                metavrp.write(result, solution)
                facts["peer_accepts"] = peer_accepts(entry, result, file, solution)
        else:
            facts = {"status": _run_peer(entry, file, seconds, seed, solution)}
        cost, routes = math.inf, None
        if solution.exists():
            verdict = metavrp.check(instance, metavrp.read_plan(solution, instance), days=0)
            cost, routes = verdict.objective if verdict.feasible else math.inf, len(verdict.plan.routes)
            facts["status"] = verdict.status
    found = {"cost": cost, "gap": 100 * (cost / entry.best_known - 1), "routes": routes}
    found["extra_vehicles"] = routes - entry.vehicles if routes and entry.vehicles else None
    return {"set": entry.set, "instance": name, "solver": solver, "seed": seed} | found | facts


def _search(entry: CatalogueEntry, instance: metavrp.Instance, seconds: float, seed: int) -> metavrp.Result:
    options = {"objective": metavrp.Objective(fewest_vehicles=bool(entry.vehicles)), "threads": 1, "days": 0}
    metavrp.solve(instance, iterations=1, **options)  # loads the kernels
    return metavrp.solve(instance, time=seconds, seed=seed, **options)


def _run_peer(entry: CatalogueEntry, file: Path, seconds: float, seed: int, solution: Path) -> str:
    script = Path(__file__).with_name("pyvrp_on_file.py")
    command = [sys.executable, "-P", script, file, PEER_ROUNDINGS[entry.rounding][0], seconds, seed, solution]
    try:
        subprocess.run(list(map(str, command)), timeout=2 * seconds + GRACE, check=True)
    except subprocess.TimeoutExpired:
        solution.unlink(missing_ok=True)
        return "timed out"
    return "finished"


def peer_accepts(entry: CatalogueEntry, result: metavrp.Result, file: Path, solution: Path) -> bool:
    """Whether PyVRP finds the solution file feasible, at our cost as far as its rounding allows."""
    import pyvrp

    rounding, scale = PEER_ROUNDINGS[entry.rounding]
    read = pyvrp.read_solution(solution, pyvrp.read(file, rounding))
    if not read.is_feasible():
        return False
    cost = (
        read.distance_cost()
        + read.uncollected_prizes()
        + (0 if entry.vehicles else read.fixed_vehicle_cost())
    )
    cost /= scale * (100 if entry.set == "hfvrp" else 1)
    dearest = max(kind.distance_cost for kind in result.problem.fleet)
    slack = len(result.visits) * dearest / (2 * scale) if entry.rounding == "exact" else 0.0
    return math.isclose(cost, result.transport, abs_tol=slack)


def _peer_file(entry: CatalogueEntry, instance: metavrp.Instance, folder: Path) -> Path:
    """The published file or, as PyVRP does not read Li and Lim's, the same in its dialect."""
    if instance.deliver_to is None:
        return lookup.find(entry.name)
    kind, nodes = instance.fleet[0], np.arange(1, len(instance.ids) + 1)
    partners, is_pickup = instance.partners + 1, instance.deliver_to >= 0
    loads = instance.pickups[:, 0] - instance.demand
    tasks = [
        loads,
        instance.ready,
        instance.due,
        instance.service,
        partners * ~is_pickup,
        partners * is_pickup,
    ]
    lines = [f"DIMENSION: {len(nodes)}", f"VEHICLES: {kind.count}", f"CAPACITY: {kind.capacity:g}"]
    lines += [f"VEHICLES_FIXED_COST: {VEHICLE_PRICE}", "EDGE_WEIGHT_TYPE: EUC_2D"]
    for title, columns in ("NODE_COORD", instance.coordinates.T), ("PICKUP_AND_DELIVERY", tasks):
        lines += [f"{title}_SECTION", *(" ".join(map("{:g}".format, row)) for row in np.c_[nodes, *columns])]
    (file := folder / "instance.vrp").write_text("\n".join([*lines, "EOF\n"]))
    return file


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--instances", nargs="+", choices=ENTRIES, metavar="NAME", help="only these")
    parser.add_argument("--time", type=float, default=10, help="seconds for each run")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--no-peer", action="store_true", help="do not let PyVRP search")
    options = parser.parse_args()
    names = options.instances or [name for name, entry in ENTRIES.items() if entry.set in options.sets]
    solvers = ["metavrp"] if options.no_peer else ["metavrp", "pyvrp"]
    seeds = range(1, options.seeds + 1)
    jobs = [(name, solver, seed, options.time) for name in names for seed in seeds for solver in solvers]
    runs = common.table_of(run, jobs, options.workers)
    print(runs.round(3).to_string(index=False, na_rep="-"))
    means = runs.pivot_table("gap", "set", "solver", sort=False)
    if not options.no_peer:  # a run without a plan has an infinite gap, which would flatter the other
        each = runs.pivot_table("gap", ["set", "instance", "seed"], "solver", sort=False)
        both = each[np.isfinite(each).all(axis=1)].groupby("set").mean()
        means = means.assign(pyvrp_with_plan=both["pyvrp"], share=both["metavrp"] / both["pyvrp"])
    print(means.round(3))
    common.save(runs, "-".join(["rich-sets", *dict.fromkeys(runs["set"])]))
    if "peer_accepts" in runs and len(refused := runs[runs["peer_accepts"].eq(False)]):
        raise SystemExit(f"PyVRP does not accept our plan at our cost: {', '.join(refused['instance'])}")


if __name__ == "__main__":
    main()
