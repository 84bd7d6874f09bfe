import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from metavrp.instances.sparse_networks import sparse
from support.deadlines import least_risk, risk_problem

import metavrp
from metavrp import InputError, Instance, Objective, Search, Uncertainty, VehicleType
from metavrp.io.plan_json import result_object
from metavrp.report.summary import facts, summary
from metavrp.solvers.exact.deadline_bnb import solving

INDEX, PROBABILITY = Objective("lateness-index"), Objective("late-probability", scenarios=100)
WIDE = Uncertainty(deviation=0.9)


def town(customers, least_served, vehicles=2):
    rng = np.random.default_rng(customers)
    return Instance.from_arrays(
        100 * rng.random((customers + 1, 2)),
        due=np.r_[math.inf, rng.uniform(110, 220, customers)],
        required=np.arange(customers + 1) % 10 == 0,
        least_served=least_served,
        vehicles=vehicles,
    )


@pytest.mark.parametrize("kind", ["lateness-index", "late-probability"])
@pytest.mark.parametrize("seed", range(25, 33))
def test_small_networks_get_their_optimum(seed, kind):
    problem = risk_problem(seed, kind, density=0.4)
    result = metavrp.solve(problem.instance, problem.uncertainty, problem.objective, iterations=500, days=0)
    risk = result.objective if result.feasible else math.inf
    assert risk == pytest.approx(least_risk(problem), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"vehicles": 2}, {"layout": "nearest", "slack": 0.02}])
def test_a_route_is_found_on_a_hundred_nodes(options):
    assert metavrp.solve(sparse(100, **options), None, INDEX, iterations=300, days=0).feasible


@pytest.mark.parametrize("objective", [INDEX, PROBABILITY])
def test_optional_stops_on_a_complete_network(objective):
    instance = town(13, 11)
    least = metavrp.solve(instance, WIDE, objective, method="exact", days=0)
    result = metavrp.solve(instance, WIDE, objective, iterations=2_000, days=0)
    assert (least.status, result.objective) == ("optimal", pytest.approx(least.objective))
    assert least.objective > 0


def test_a_thinned_network_proves_nothing(monkeypatch):
    monkeypatch.setattr(solving, "THINNING_ARCS", 0)
    monkeypatch.setattr(solving, "NEIGHBOURS", 1)
    result = metavrp.solve(town(13, 11), WIDE, INDEX, iterations=1_000, days=0)
    assert (result.status, result.bound, result.formulation) == ("feasible", 0, "tree")
    assert "optimal" not in summary(result)


def test_the_result_says_when_the_tree_took_over():
    network = sparse(60, layout="nearest")
    result = metavrp.solve(network, None, INDEX, iterations=100, days=0)
    stored = result_object(result)
    assert (stored["formulation"], stored["status"]) == ("tree", "feasible")
    assert result.bound <= metavrp.solve(network, None, INDEX, method="exact", days=0).objective
    assert re.search(r"^Model +tree$", summary(result), re.MULTILINE)
    assert ("Model", "tree") in facts(result)
    assert "optimal" not in summary(result)


@pytest.mark.parametrize("limit", [{"iterations": 600}, {"patience": 100}])
def test_a_seed_repeats_on_any_number_of_threads(limit):
    instance = town(60, 35, vehicles=4)
    first, second = (
        metavrp.solve(instance, WIDE, INDEX, threads=threads, days=0, **limit) for threads in (1, 2)
    )
    assert first.feasible
    assert (first.plan, first.iterations) == (second.plan, second.iterations)
    assert first.iterations == limit.get("iterations", first.iterations)


def test_a_road_network(data):
    stops = pd.DataFrame({"id": [400, 500, 700, 610, 880], "due": [None, None, None, None, 400]})
    instance = metavrp.read(
        stops, arcs=data / "roads" / "ChicagoSketch_net.tntp", destination=880, vehicles=1
    )
    assert metavrp.solve(instance, WIDE, INDEX, iterations=100, days=0).feasible


@pytest.mark.parametrize("layout", ["random", "nearest"])
def test_the_cost_gets_its_first_plan_from_the_tree(layout):
    result = metavrp.solve(sparse(60, layout=layout), iterations=300, days=0)
    assert (result.feasible, result.formulation) == (True, None)


def test_a_waiting_cost_does_not_stop_the_first_plan():
    assert metavrp.solve(sparse(60), None, Objective(wait_cost=1), iterations=300, days=0).feasible


def test_what_is_refused():
    instance = town(6, 3)
    with pytest.raises(InputError, match="takes no parameters"):
        metavrp.solve(instance, WIDE, INDEX, method=Search(removals=3))
    with pytest.raises(InputError, match="a rule of your own"):
        metavrp.solve(instance, WIDE, replace(INDEX, rule=lambda stops, vehicle: True))
    with pytest.raises(InputError, match="a mixed fleet"):
        metavrp.solve(replace(instance, fleet=(VehicleType(), VehicleType(speed=2))), WIDE, INDEX)
