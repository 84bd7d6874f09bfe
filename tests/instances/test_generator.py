import numpy as np
import pytest
from support.files import contents

from metavrp import InputError, Objective, Uncertainty, check, instances, solve


@pytest.mark.parametrize("kind", ["random", "clustered", "mixed"])
@pytest.mark.parametrize("options", [{}, {"window": 0, "capacity": 3}, {"windowed": 0.5, "deviation": 2}])
def test_every_customer_can_be_served_at_the_deviation(kind, options):
    instance = instances.generate(kind, 60, seed=3, **options)
    worst = Uncertainty(deviation=options.get("deviation", 0.5), gamma=2)
    assert check(instance, [[stop] for stop in instance.ids[1:]], worst, days=0).feasible


def test_the_seed_decides():
    first, again, other = (contents(instances.generate(customers=5, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_clustered_customers_have_nearer_neighbours():
    clustered, scattered = (instances.generate(kind).distance for kind in ("clustered", "random"))
    assert np.sort(clustered)[:, 3].mean() < 0.7 * np.sort(scattered)[:, 3].mean()


@pytest.mark.parametrize("options", [{"kind": "ring"}, {"customers": 0}, {"customers": 10**6}, {"seed": -1}])
def test_bad_options(options):
    with pytest.raises(InputError):
        instances.generate(**options)


@pytest.mark.parametrize("vehicles", [1, 2, 3, 9])
@pytest.mark.parametrize("deadlines", ["two", "all"])
def test_a_sparse_network_has_a_plan_within_its_windows(vehicles, deadlines):
    for seed in range(5):
        instance = instances.sparse(
            10, seed=seed, vehicles=vehicles, deadlines=deadlines, arcs_per_node=3 + seed % 2
        )
        aim = Objective("lateness-index", earliness=True)
        assert solve(instance, objective=aim, method="exact", days=0).status == "optimal"
        assert np.isfinite(instance.distance[~np.eye(9, dtype=bool)]).sum() == 30 + 10 * (seed % 2)
