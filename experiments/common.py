"""What the benchmark scripts share: the instance sets, the peer solver and the table of results."""

import argparse
import platform
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import metavrp
from metavrp.execution.choice import executor_for

OUTPUT = Path(__file__).parent / "output"

_CLASSES = ("C1", "C2", "R1", "R2", "RC1", "RC2")
SOLOMON = [
    f"{kind}{number:02}"
    for kind, count in zip(_CLASSES, (9, 8, 12, 11, 8, 8), strict=True)
    for number in range(1, count + 1)
]
X = [
    f"X-n{size}"
    for size in ("101-k25", "157-k13", "200-k36", "303-k21", "401-k29", "502-k39", "701-k44", "1001-k43")
]
ORTEC = ["ORTEC-VRPTW-ASYM-cc05bba4-d1-n200-k15"]
HOMBERGER_400 = [f"{kind}_4_1" for kind in _CLASSES]
HOMBERGER_1000 = [f"{kind}_10_1" for kind in _CLASSES]
# Best-known values of instances that the catalogue lacks, from the repository PyVRP/Instances.
UNLISTED = {
    "R2_10_8": 17403.7,
    "RC2_10_3": 19618.1,
    "X-n153-k22": 21220,
    "X-n247-k50": 37274,
    "Leuven2": 111395,
    "Ghent1": 469531,
    "Brussels1": 501719,
    "Flanders1": 7240118,
}


def read(name: str, **options: Any) -> metavrp.Instance:
    """An instance with the rounding of its best-known value."""
    if name in ORTEC:
        return metavrp.read(name, **options)
    has_windows = name.startswith(_CLASSES)
    return metavrp.read(name, rounding="dimacs" if has_windows else "round", **options)


def gap(instance: metavrp.Instance, cost: float | None) -> float:
    """Percent above the best-known value."""
    best = metavrp.instances.best_known(instance) or UNLISTED[instance.source["instance"]]
    return np.inf if cost is None else 100 * (cost / best - 1)


def pyvrp_plan(
    instance: metavrp.Instance, seconds: float | None, seed: int, padding: float = 0.0, iterations: int = 0
) -> list[list[int]]:
    """PyVRP's routes, with every travel time `padding` longer. It needs whole numbers, so all is scaled."""
    import pyvrp
    from pyvrp.stop import MaxIterations, MaxRuntime

    scale = 100 if padding else 10 if instance.rounding == "dimacs" else 1
    kind, stops = instance.fleet[0], range(len(instance.ids))

    def whole(values: Any) -> Any:
        return np.ceil(np.multiply(values, scale) - 1e-6).astype(np.int64)

    def window(stop: int) -> dict[str, int]:
        if np.isinf(instance.due[stop]):
            return {}
        return {"tw_early": whole(instance.ready[stop]), "tw_late": whole(instance.due[stop])}

    demand, service = whole(instance.demand), whole(instance.service)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in instance.coordinates],
        clients=[
            pyvrp.Client(stop, delivery=[demand[stop]], service_duration=service[stop], **window(stop))
            for stop in stops[1:]
        ],
        depots=[pyvrp.Depot(0, **window(0))],
        vehicle_types=[
            pyvrp.VehicleType(kind.count or instance.customers, [whole(kind.capacity)], **window(0))
        ],
        distance_matrices=[whole(instance.distance)],
        duration_matrices=[whole(instance.travel_time * (1 + padding))],
    )
    stop = MaxIterations(iterations) if seconds is None else MaxRuntime(seconds)
    best = pyvrp.solve(data, stop, seed=seed, collect_stats=False).best
    return [[instance.ids[visit.idx + 1] for visit in route if visit.is_client()] for route in best.routes()]


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--workers", type=int, default=2, help="runs at a time, one core each")
    return parser


def table_of(function: Callable[..., Any], jobs: Iterable[Sequence[Any]], workers: int) -> pd.DataFrame:
    """One row for each job, from a function that returns a mapping."""
    rows = {}
    with executor_for(workers) as executor:
        for outcome in executor.run(lambda job: function(*job), jobs):
            if outcome.error is not None:  # a mean without this run would mislead
                raise outcome.error
            rows[outcome.index] = outcome.value
    return pd.DataFrame([rows[place] for place in sorted(rows)])


def save(table: pd.DataFrame, name: str) -> None:
    OUTPUT.mkdir(exist_ok=True)
    table.to_csv(OUTPUT / f"{name}.csv", index=False)
    print(f"{platform.machine()}, Python {platform.python_version()}; every run is in output/{name}.csv")


def with_interval(values: Iterable[float], digits: int = 1) -> str:
    """The mean of independent values, and half the width of its 95% interval by Student's t."""
    known = pd.Series(list(values)).dropna()
    half = stats.t.ppf(0.975, len(known) - 1) * known.sem()
    return f"{known.mean():.{digits}f} ± {half:.{digits}f}"
