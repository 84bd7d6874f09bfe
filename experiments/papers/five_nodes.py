"""Jaillet, Qi and Sim's five-node example: each path by `check`, and the best by each exact method."""

import argparse
import math
from itertools import permutations

import numpy as np
import pandas as pd

import metavrp

MEANS = {12: 2, 13: 2, 14: 2, 23: 3, 24: 7, 25: 4, 32: 2, 34: 2, 35: 1, 42: 6, 43: 4, 45: 7}
WIDER_ARC, DEADLINE = 25, 14.5
INDEX = metavrp.Objective("lateness-index")


def network(beta: float) -> metavrp.Instance:
    mean, reach = np.full((5, 5), math.inf), np.zeros((5, 5))
    for arc, time in MEANS.items():
        place = arc // 10 - 1, arc % 10 - 1
        mean[place], reach[place] = time, time * beta * (1.5 if arc == WIDER_ARC else 1)
    due = [math.inf, math.inf, DEADLINE, math.inf, DEADLINE]
    return metavrp.Instance.from_arrays(
        travel_time=mean,
        low=mean - reach,
        high=mean + reach,
        due=due,
        ids=range(1, 6),
        destination=5,
        vehicles=1,
    )


def named(route: tuple[int | str, ...]) -> str:
    return " ".join(map(str, (1, *route, 5)))


def figures(beta: float, route: tuple[int, ...], days: int) -> dict[str, object]:
    instance = network(beta)
    result = metavrp.check(instance, [route], objective=INDEX, days=days)
    every_arc_slow = metavrp.check(instance, [route], metavrp.Uncertainty(gamma=len(route) + 1), days=0)
    row: dict[str, object] = {"beta": beta, "path": named(route)}
    row |= {f"index {risk.stop}": risk.value for risk in result.risks} | {"sum": result.objective}
    for visit in every_arc_slow.visits:
        if visit.due < math.inf:
            row |= {f"mean {visit.stop}": visit.arrival, f"worst {visit.stop}": visit.worst_arrival}
    return row | {"always on time": every_arc_slow.feasible, "late days": 1 - result.simulation.on_time}


def optimum(beta: float, formulation: str) -> str:
    result = metavrp.solve(
        network(beta), objective=INDEX, method=metavrp.Exact(formulation=formulation), days=0
    )
    return f"{named(result.plan.routes[0])}: {result.objective:.4f} {result.status}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--betas", type=float, nargs="+", default=[0.1, 0.2, 0.3, 0.4])
    parser.add_argument("--formulations", nargs="+", default=["tree", "rbc", "ro"])
    parser.add_argument("--days", type=int, default=100_000, help="simulated with uniform times")
    options = parser.parse_args()
    rows = [figures(beta, route, options.days) for beta in options.betas for route in permutations((2, 3, 4))]
    print(pd.DataFrame(rows).set_index(["beta", "path"]).round(4).to_string(), end="\n\n")
    optima = {name: {beta: optimum(beta, name) for beta in options.betas} for name in options.formulations}
    print(pd.DataFrame(optima).rename_axis("beta").to_string())


if __name__ == "__main__":
    main()
