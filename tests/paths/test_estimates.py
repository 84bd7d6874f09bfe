import numpy as np
import pandas as pd
import pytest

import metavrp

ROADS = pd.DataFrame({"from": list("aba"), "to": list("bcc"), "mean": [10, 20, 33]})
SEEN = pd.DataFrame({"from": "a", "to": "b", "time": [10, 10, 10, 20] * 5})


def test_twenty_days_without_a_miss_show_83_percent():
    network = metavrp.read_network(ROADS, samples=SEEN, deviation=0)
    answer = metavrp.path(network, "a", "b", 100)
    result = answer.to_dict()["results"][0]
    for figures in result["simulation"], result["joint"]:
        assert (figures["on_time"], figures["observed_days"]) == (1, 20)
        assert figures["interval"] == pytest.approx([0.025 ** (1 / 20), 1])
    assert answer.table().joint_on_time_low[0] == pytest.approx(0.025 ** (1 / 20))
    assert "83.2% to 100.0% on time" in answer.plot_arrivals().get_legend().get_texts()[0].get_text()
    assert "rest on 20 observed days" in answer.summary()
    stated = metavrp.path(metavrp.read_network(ROADS, deviation=0.1), "a", "b", 100)["index"].simulation
    assert stated.observed_days is None
    assert stated.interval.low > 0.999


@pytest.mark.parametrize("is_joint", [True, False])
def test_arcs_without_observations_borrow(is_joint):
    other = pd.DataFrame({"from": "b", "to": "c", "time": [20, 20, 20, 40] * (5 if is_joint else 6)})
    answer = metavrp.path(metavrp.read_network(ROADS, samples=pd.concat([SEEN, other])), "a", "c", 45, "all")
    assert (answer["mean"].path, answer["mean"].borrowed_arcs) == (["a", "b", "c"], 0)
    answer = metavrp.path(metavrp.read_network(ROADS[::2], samples=SEEN), "a", "c", 45)
    result = answer["index"]
    assert (result.mean, result.high, result.borrowed_arcs) == pytest.approx((41.25, 66, 1))
    assert result.joint.on_time == 0.75
    assert "no observations for 1 of its 1 arc" in answer.summary()


def test_the_interval_of_a_borrowing_path_allows_for_any_one_lender():
    """The arc from a to c is like a fixed arc or like one that is always late, however many days are seen."""
    seen = pd.DataFrame({"from": list("ac") * 500, "to": list("bd") * 500, "time": [10, 20] * 500})
    roads = pd.DataFrame({"from": list("aac"), "to": list("bcd"), "mean": 10})
    days = metavrp.path(metavrp.read_network(roads, samples=seen), "a", "c", 16, "mean")["mean"].joint
    assert days.interval.low < 0.05 < 0.95 < days.interval.high


def test_a_deviation_takes_the_place_of_borrowing():
    result = metavrp.path(metavrp.read_network(ROADS[::2], samples=SEEN, deviation=0.1), "a", "c", 45)[
        "index"
    ]
    assert (result.mean, result.borrowed_arcs, result.simulation.observed_days) == (33, 0, None)


def test_intervals_cover_the_true_share_of_the_luckiest_of_many_equal_paths():
    rng, ways, deadline, covered = np.random.default_rng(0), 12, 24, []

    def draw(*shape):
        return 10 * rng.lognormal(0, 0.3, shape)

    truth = np.mean(draw(2, 100_000).sum(axis=0) <= deadline)
    middle = [f"m{way}" for way in range(ways)]
    ends = pd.DataFrame({"from": ["a"] * ways + middle, "to": middle + ["z"] * ways})
    for _ in range(60):
        seen = ends.loc[ends.index.repeat(20)].assign(time=draw(2 * ways * 20))
        result = metavrp.path(seen, "a", "z", deadline, "probability", days=500)["probability"]
        covered.append(
            [days.interval.low <= truth <= days.interval.high for days in (result.joint, result.simulation)]
        )
    assert np.mean(covered, axis=0).min() >= 0.92
