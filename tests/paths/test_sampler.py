import numpy as np
import pandas as pd
import pytest

import metavrp
from metavrp.paths.sampler import ArcSampler

ARCS = pd.DataFrame(
    [
        ("a", "b", 10, 8, 16, None),
        ("b", "c", 20, None, None, 2),
        ("c", "d", 5, 5, 9, None),
        ("d", "e", 1, None, None, None),
    ],
    columns=["from", "to", "mean", "low", "high", "sd"],
)
TOGETHER = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "monday": [1, 1], "tuesday": [3, 3]})


@pytest.mark.parametrize("distribution", [None, "two-point", "triangular", "beta", "normal", "lognormal"])
def test_a_range_is_drawn_with_the_mean_and_variance_that_punctuality_uses(distribution):
    days = ArcSampler(metavrp.read_network(ARCS), distribution, 0.0, 1)
    times = days.totals(np.array([0]), 100_000)
    assert (times.mean(), times.var()) == pytest.approx((10, days.variance()[0]), rel=0.02)


def test_each_arc_follows_what_is_known_of_it():
    network = metavrp.read_network(ARCS, samples=pd.DataFrame({"from": "d", "to": "e", "time": [0, 4]}))
    answer = metavrp.path(network, "a", "e", 40, days=50_000)
    figures = answer["index"].simulation.figures()
    assert (figures["mean"], figures["sd"] ** 2) == pytest.approx((37, 4 + 4 + 0 + 4), rel=0.02)
    assert answer["index"].joint is None
    assert "only target and budget" in answer.summary()


def test_joint_days_show_what_independence_hides():
    answer = metavrp.path(TOGETHER, "a", "c", 5, "all")
    assert np.mean(answer["index"].simulation.times <= 5) == pytest.approx(0.75, abs=0.02)
    assert answer["index"].joint.on_time == answer["probability"].value == 0.5
    assert "1.4 times as widely" in answer.summary()
    together = metavrp.path(TOGETHER, "a", "c", 5, distribution="joint-samples")
    assert set(together["index"].simulation.times) == {2, 6}


def test_the_answer_can_be_stored(tmp_path):
    metavrp.path(TOGETHER, "a", "c", 5, "mean,index").write(tmp_path / "paths.csv")
    assert list(pd.read_csv(tmp_path / "paths.csv")["criterion"]) == ["mean", "index"]


def test_scenarios_are_not_among_the_simulated_days():
    days = ArcSampler(metavrp.read_network(ARCS), None, 0.0, 1)
    assert not set(days.scenarios(50)[0]) & set(days.totals(np.array([0]), 5000))
