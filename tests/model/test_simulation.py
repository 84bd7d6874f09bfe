import pytest
from scipy.stats import binomtest

from metavrp.model.simulation import wilson_interval


@pytest.mark.parametrize(("successes", "trials"), [(0, 1), (0, 50), (17, 50), (50, 50), (9_990, 10_000)])
def test_wilson_interval_agrees_with_scipy(successes, trials):
    expected = binomtest(successes, trials).proportion_ci(method="wilson")
    assert wilson_interval(successes, trials) == pytest.approx(tuple(expected))
