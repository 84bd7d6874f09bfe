"""How many Solomon instances branch, price and cut proves, with `dimacs` rounding and one core each.

The limit is on CPU time, so that other work on the machine does not change the count.
Each finished run is appended to output/exact.csv at once, and a run that is already there is not repeated.
"""

import csv
import json
import time
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from typing import Any

import pandas as pd

import metavrp
from experiments.common import OUTPUT, SOLOMON, arguments, read

DEVIATION = 0.1
KEY = ["instance", "customers", "gamma", "limit"]


def measure(name: str, customers: int, gamma: float, limit: float) -> dict[str, Any]:
    instance = read(name, customers=customers)
    uncertainty = metavrp.Uncertainty(gamma=gamma, deviation=DEVIATION if gamma else 0.0)
    method = metavrp.Exact(formulation="pricing")
    began = time.process_time()

    def stop_at_the_limit(*_: Any) -> None:
        if time.process_time() - began > limit:
            raise KeyboardInterrupt

    try:
        result = metavrp.solve(
            instance, uncertainty, method=method, time=100 * limit, days=0, progress=stop_at_the_limit
        )
    except metavrp.Interrupted as end:
        if time.process_time() - began <= limit:
            raise
        result = end.result
    return dict(zip(KEY, (name, customers, gamma, limit), strict=True)) | {
        "status": result.status,
        "cost": result.objective,
        "bound": result.bound,
        "best_known": None if gamma else metavrp.instances.best_known(instance),
        "nodes": result.iterations,
        "seconds": round(time.process_time() - began, 2),
        "routes": json.dumps(result.plan.routes if result.plan else None),
    }


def warm_up() -> None:
    """Compile or load the kernels."""
    for gamma in (0.0, 2.0):
        measure("RC101", 50, gamma, 600.0)


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """The gap of a bound is to the run's own plan."""
    is_proven = runs.status.isin(["optimal", "infeasible"]) & (runs.seconds <= runs.limit)
    gap = (100 * (1 - runs.bound / runs.cost)).fillna(100.0).where(~is_proven, 0.0)
    columns = {
        "runs": ("instance", "size"),
        "proven": ("is_proven", "sum"),
        "infeasible": ("is_infeasible", "sum"),
        "median seconds": ("seconds", "median"),
        "worst gap %": ("gap", "max"),
        "bounds above best known": ("is_wrong", "sum"),
    }
    marked = runs.assign(
        is_proven=is_proven,
        is_infeasible=runs.status == "infeasible",
        gap=gap,
        is_wrong=runs.bound > runs.best_known + 1e-6,
    )
    return marked.groupby(["customers", "gamma"]).agg(**columns).round(2)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[50, 100])
    parser.add_argument("--gamma", type=float, nargs="+", default=[0.0, 2.0])
    parser.add_argument("--classes", nargs="+", help="such as C1 R2; by default all")
    parser.add_argument("--time", type=float, default=60.0, help="CPU seconds for each run")
    options = parser.parse_args()
    jobs = [
        (name, customers, gamma, options.time)
        for customers in options.customers
        for gamma in options.gamma
        for name in SOLOMON
        if not options.classes or name[:-2] in options.classes
    ]
    OUTPUT.mkdir(exist_ok=True)
    file = OUTPUT / "exact.csv"
    done = set(pd.read_csv(file)[KEY].itertuples(index=False, name=None)) if file.exists() else set()
    warm_up()  # compiles once, for all workers
    with ProcessPoolExecutor(options.workers, get_context("spawn"), warm_up) as pool:
        for finished in as_completed([pool.submit(measure, *job) for job in jobs if job not in done]):
            row, is_new = finished.result(), not file.exists()
            with file.open("a", newline="") as stream:
                csv.writer(stream).writerows([row, row.values()] if is_new else [row.values()])
            print(*list(row.values())[:-1], flush=True)
    runs = pd.read_csv(file).merge(pd.DataFrame(jobs, columns=KEY))
    print(summary(runs).to_string())


if __name__ == "__main__":
    main()
