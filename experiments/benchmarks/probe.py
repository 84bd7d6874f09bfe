"""The measurements of `against_commit`, as lines of JSON. They use only the public interface."""

import json
import sys
from collections.abc import Iterator
from functools import cache
from typing import Any

import metavrp
from metavrp import Ants, Exact, Genetic, Objective, Search, Uncertainty, VehicleType

HEURISTICS = {
    "search": (Search(), 3_000),
    "ga": (Genetic(), 3),
    "ga-plain": (Genetic.preset("plain"), 20),
    "ants": (Ants(), 5),
    "ants-plain": (Ants.preset("plain"), 20),
}


def few_stops(stops: Any, vehicle: int) -> float:
    return 5.0 * max(len(stops) - 4, 0)


def problems() -> Iterator[tuple[str, tuple[Any, ...], dict[str, Any]]]:
    """One for each evaluator, and for each feature that takes a path of its own through the kernels."""
    windows, spread = metavrp.read("R105", customers=40), Uncertainty(deviation=0.3)
    budgets = Uncertainty(deviation=0.2, gamma=1.5, demand_deviation=0.2, demand_gamma=2.5)
    fleet = [
        VehicleType(count=4, capacity=120, fixed_cost=10, wait_cost=0.1),
        VehicleType(count=12, capacity=60, speed=1.3, distance_cost=0.8, longest_route=150),
    ]
    yield "nominal", (windows,), {}
    yield "two-threads", (metavrp.read("R1_2_1"),), {"threads": 2}
    yield "no-windows", (metavrp.read("X-n101-k25"),), {}
    yield "budgets", (windows, budgets), {}
    yield "mixed-fleet", (metavrp.read("R105", customers=40, fleet=fleet), budgets), {}
    yield "rule", (metavrp.read("r101_20"), None, Objective(rule=few_stops)), {}
    yield "split", (metavrp.read("R105", customers=25, capacity=30), None, Objective(split=True)), {}
    yield "soft", (windows, budgets, Objective(late_cost=0.5)), {}
    tight = metavrp.read("R105", customers=40, vehicles=5)
    yield "dear-lateness", (tight, budgets, Objective("penalty")), {}
    yield "on-time", (windows, spread), {"on_time": 0.9}
    for kind in ("lateness-index", "late-probability"):
        yield kind, (metavrp.read("R105", customers=25, vehicles=4), spread, Objective(kind)), {}


def runs() -> Iterator[tuple[str, tuple[Any, ...], dict[str, Any]]]:
    for name, problem, options in problems():
        for label, (method, iterations) in HEURISTICS.items():
            yield f"{label} {name}", problem, options | {"method": method, "iterations": iterations}
    small, budget = metavrp.read("R105", customers=15), Uncertainty(deviation=0.3, gamma=2)
    for name in ("pricing", "compact"):
        yield f"exact {name}", (small, budget), {"method": Exact(formulation=name), "iterations": 500}
    network = metavrp.instances.sparse(15, seed=1)
    yield "search sparse", (network, None, Objective("lateness-index")), {"iterations": 500}
    for name in ("tree", "rbc", "ro", "big-m"):
        objective = (
            Objective("late-probability", scenarios=50) if name == "big-m" else Objective("lateness-index")
        )
        yield (
            f"exact {name}",
            (network, None, objective),
            {"method": Exact(formulation=name), "iterations": 5_000},
        )


def plans(word: str = "") -> dict[str, Any]:
    """The outcome of each seeded, iteration-limited run whose name holds `word`."""
    outcomes = {}
    for name, problem, options in runs():
        if word in name:
            result = metavrp.solve(*problem, seed=1, days=500, **options)
            outcomes[name] = {
                "status": result.status,
                "objective": result.objective and round(result.objective, 6),
                "routes": result.plan.routes,
                "on_time": result.simulation and result.simulation.on_time,
            }
    return outcomes


def pace(name: str, gamma: str, method: str, seconds: str, seed: str) -> dict[str, Any]:
    """The iterations a second and the cost of one timed run."""
    problem = instance_named(name), Uncertainty(deviation=0.1, gamma=float(gamma))
    chosen = Search(recombine=False) if method == "search" else HEURISTICS[method][0]
    result = metavrp.solve(*problem, method=chosen, time=float(seconds), seed=int(seed), days=0)
    return {"pace": result.iterations / result.seconds, "cost": result.objective}


@cache
def instance_named(name: str) -> metavrp.Instance:
    return metavrp.read(name, rounding="dimacs")


if __name__ == "__main__":
    if sys.argv[1] == "plans":
        print(json.dumps(plans(*sys.argv[2:])))
    else:
        for line in sys.stdin:
            print(json.dumps(pace(*line.split())), flush=True)
