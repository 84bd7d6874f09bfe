import math
from importlib import metadata

import numpy as np
import pytest

import metavrp
from metavrp import InputError, Instance, Objective, Uncertainty, VehicleType
from metavrp.studies.compare import peer

pytest.importorskip("pyvrp")
QUICK = {"seeds": 1, "iterations": 100, "workers": 1}


def small(seed):
    """Fractional values, a mixed fleet, missing arcs, service at the depot, and every other a destination."""
    rng = np.random.default_rng(seed)
    distance = np.where(rng.random((6, 6)) < 0.15, math.inf, rng.uniform(5, 25, (6, 6)))
    ready = np.r_[3, rng.uniform(0, 30, 4), 0]
    return Instance.from_arrays(
        distance=distance,
        demand=[0, *rng.uniform(1, 4, 4), 0],
        service=[4, *rng.uniform(0, 5, 4), 0],
        ready=ready,
        due=[150, *(ready[1:5] + rng.uniform(20, 40, 4)), math.inf],
        destination=5 if seed % 2 else None,
        fleet=[
            VehicleType(count=2, capacity=6.5, fixed_cost=7.5),
            VehicleType(count=1, speed=1.5, distance_cost=1.3),
        ],
    )


@pytest.mark.parametrize("seed", range(6))
def test_it_solves_the_problem_that_exact_proves(seed):
    theirs, proof = metavrp.compare(small(seed), methods=["pyvrp", "exact"], **QUICK).rows
    assert (theirs.result.status, proof.result.status) == ("feasible", "optimal")
    assert theirs.result.objective == pytest.approx(proof.result.objective)
    assert theirs.result.iterations == 100


def test_its_history_is_in_our_costs_and_its_settings_repeat_the_run():
    found = metavrp.compare("r101_20", methods="pyvrp", **QUICK)
    result = found.rows[0].result
    costs = [step.objective for step in result.history]
    assert costs == sorted(costs, reverse=True)
    assert result.objective == costs[-1] <= costs[0] < 2 * result.objective
    again = metavrp.compare("r101_20", methods=found.settings["methods"], **QUICK)
    assert again.rows[0].result.plan == result.plan


def test_it_refuses_by_name():
    with pytest.raises(InputError, match="pyvrp does not support a travel budget"):
        metavrp.compare("r101_20", Uncertainty(deviation=0.2, gamma=1), methods="pyvrp")
    with pytest.raises(InputError, match="pyvrp does not support a waiting cost"):
        metavrp.compare("r101_20", None, Objective(wait_cost=1), methods="pyvrp")
    with pytest.raises(InputError, match="takes no parameters"):
        metavrp.compare("r101_20", methods="pyvrp(population=3)")
    found = metavrp.compare("r101_20", Uncertainty(deviation=0.2), methods="pyvrp", gammas=[0, 1], **QUICK)
    assert [row.result.feasible for row in found.rows] == [True, False]


def test_it_says_what_to_install(monkeypatch):
    def missing(name):
        raise metadata.PackageNotFoundError(name)

    for version, message in (missing, "not installed"), (lambda _: "0.9.1", "0.9.1 is too old"):
        monkeypatch.setattr(peer.metadata, "version", version)
        with pytest.raises(InputError, match=message):
            metavrp.compare("r101_20", methods="pyvrp")
