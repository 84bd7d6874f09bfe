import numpy as np
import pytest
from support.files import contents

from metavrp import InputError, Uncertainty, check, instances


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
