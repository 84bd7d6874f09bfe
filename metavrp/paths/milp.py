"""The criterion `target` as a mixed-integer programme, which shares nothing with the shortest paths."""

import numpy as np

from metavrp.paths.trip import Trip


def largest_target(trip: Trip, seconds: float) -> float | None:
    """The proven optimum of `target`, or `None` if there is none within the time.

    The variables are x (the path), y = gamma·x and gamma. Asking y to be a flow of size gamma within x makes
    the product linear, and is tighter than a big M on each arc.
    """
    from scipy import sparse
    from scipy.optimize import Bounds, LinearConstraint, milp

    network = trip.network
    arcs, nodes = len(network.tails), len(network.ids)
    leaving, entering = (
        sparse.csr_array((np.ones(arcs), (ends, np.arange(arcs))), shape=(nodes, arcs))
        for ends in (network.tails, network.heads)
    )
    supply = np.zeros(nodes)
    supply[trip.origin] += 1
    supply[trip.destination] -= 1
    balance, each = leaving - entering, sparse.eye_array(arcs)
    rows = sparse.block_array(
        [
            [balance, None, None],
            [None, balance, sparse.csr_array(-supply[:, None])],
            [-each, each, None],
            [sparse.csr_array(network.mean[None]), sparse.csr_array(trip.spread[None]), None],
        ]
    )
    lower = np.concatenate([supply, np.zeros(nodes), np.full(arcs + 1, -np.inf)])
    upper = np.concatenate([supply, np.zeros(nodes + arcs), [trip.deadline]])
    solution = milp(
        np.append(np.zeros(2 * arcs), -1.0),
        constraints=LinearConstraint(rows, lower, upper),
        integrality=np.arange(2 * arcs + 1) < arcs,
        bounds=Bounds(0, np.append(trip.closed == 0, np.ones(arcs + 1))),
        options={"time_limit": seconds, "mip_rel_gap": 0.0},
    )
    return abs(float(solution.fun)) if solution.status == 0 else None
