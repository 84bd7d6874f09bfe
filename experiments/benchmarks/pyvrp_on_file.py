"""PyVRP on a file of its own dialect, in a process of its own: its clock does not always stop it.

python pyvrp_on_file.py INSTANCE ROUND_FUNC SECONDS SEED SOLUTION
"""

import sys
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime


def main() -> None:
    instance, rounding, seconds, seed, solution = sys.argv[1:]
    data = pyvrp.read(instance, rounding)
    best = pyvrp.solve(data, MaxRuntime(float(seconds)), seed=int(seed), collect_stats=False).best
    # The name of a type lists the file's vehicles that it stands for, from 0.
    unused = [kind.name.split(",") for kind in data.vehicle_types()]
    lines = []
    for route in best.routes():
        nodes = [_node(data, visit) for visit in list(route)[1:-1]]
        vehicle = int(unused[route.vehicle_type()].pop(0)) + 1
        lines.append(f"Route #{vehicle}: {' '.join(map(str, nodes))}\n")
    Path(solution).write_text("".join(lines) or "Route #1:\n")


def _node(data: pyvrp.ProblemData, visit: pyvrp.Activity) -> int:
    if visit.is_depot():
        return data.depot(visit.idx).location
    if visit.is_client():
        return data.client(visit.idx).location
    shipment = data.shipment(visit.idx)
    return (shipment.pickup if visit.is_pickup() else shipment.delivery).location


if __name__ == "__main__":
    main()
