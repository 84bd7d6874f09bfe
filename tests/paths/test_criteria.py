"""Every criterion against the list of all simple paths, each valued straight from its definition."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from metavrp.instances.networks import lattice, scattered
from scipy.optimize import brentq

import metavrp
from metavrp.model.roads import RoadNetwork, sample_mode
from metavrp.paths import probability
from metavrp.paths.sampler import ArcSampler
from metavrp.paths.trip import Trip

NODES, DAYS, SLIP = 8, 12, 1e-9
SEEDS = range(20)


def small_network(seed, kind):
    """Whole times make ties. A fifth of the arcs are certain, and some of those take no time."""
    rng = np.random.default_rng(seed)
    tails, heads = np.array([pair for pair in permutations(range(NODES), 2) if rng.random() < 0.45]).T
    usual = rng.integers(1, 4, len(tails)) + 3.0 * abs(tails - heads)
    times = np.maximum(
        usual[:, None] + rng.integers(-2, 3, (len(tails), DAYS)) * rng.integers(1, 6, (len(tails), 1)), 0
    )
    if seed % 2:
        times *= rng.uniform(0.9, 1.1, times.shape)
    certain = rng.random(len(tails)) < 0.2
    times[certain] = ((usual + 4) * (rng.random(len(tails)) < 0.7))[certain, None]
    mean = times.mean(axis=1)
    sd = times.std(axis=1) * (kind == "normal")
    low, high = (
        (np.maximum(mean - 3 * sd, 0), mean + 3 * sd) if kind == "normal" else (times.min(1), times.max(1))
    )
    samples = dict(enumerate(times)) if kind == "samples" else {}
    columns = {"tails": tails, "heads": heads, "low": low, "mean": mean, "high": high, "sd": sd}
    return RoadNetwork(
        name="small", ids=tuple(range(NODES)), samples=samples, zones=(0, 3)[: seed % 3], **columns
    )


def all_paths(network, nodes=(0,), arcs=()):
    if nodes[-1] == len(network.ids) - 1:
        yield nodes, list(arcs)
    elif len(nodes) == 1 or nodes[-1] not in network.zones:
        for arc in np.flatnonzero(network.tails == nodes[-1]):
            if (head := int(network.heads[arc])) not in nodes:
                yield from all_paths(network, (*nodes, head), (*arcs, arc))


def values(network, arcs, deadline, scenarios):
    """Signed so that more is better. A criterion that the path does not meet is left out."""
    low, mean, high, sd = (each[arcs] for each in (network.low, network.mean, network.high, network.sd))
    slack, spread = deadline - mean.sum(), high - mean
    found = {"mean": -mean.sum(), "probability": np.mean(scenarios[arcs].sum(axis=0) <= deadline + SLIP)}
    if slack < -SLIP:
        return found
    safe = spread.sum() <= slack + SLIP
    found["target"] = 1 if safe else slack / spread.sum()
    left, found["budget"] = slack, math.inf if safe else 0
    for delay in sorted(spread[spread > 0], reverse=True):
        found["budget"] += min(max(left, 0) / delay, 1)
        left -= delay
    if network.samples:
        outcomes, chances, variance = scenarios[arcs], 1 / DAYS, scenarios[arcs].var(axis=1, ddof=1).sum()
    else:
        up = np.divide(mean - low, high - low, out=np.ones(len(arcs)), where=low < high)
        outcomes, chances = np.column_stack([low, high]), np.column_stack([1 - up, up])
        variance = (sd**2).sum() if sd.any() else ((mean - low) * spread).sum() / 3
    found["punctuality"] = slack / math.sqrt(variance) if variance > SLIP else math.inf
    if safe and not sd.any():
        found["index"] = 0
    elif slack > SLIP and sd.any():
        found["index"] = -variance / (2 * slack)
    elif slack > SLIP:
        logs = np.log(np.maximum(chances, 1e-300))
        found["index"] = -brentq(
            lambda alpha: alpha * np.logaddexp.reduce(outcomes / alpha + logs, axis=1).sum() - deadline,
            1e-7,
            1e6,
        )
    return found


def assert_best(network, deadline, paths, **options):
    answer = metavrp.path(network, network.ids[0], network.ids[-1], deadline, "all", days=0, **options)
    scenarios = network.joint_days if network.samples else ArcSampler(network, None, 0, 0).scenarios(200)
    listed = {
        tuple(network.ids[n] for n in nodes): values(network, arcs, deadline, scenarios)
        for nodes, arcs in paths
    }
    for result in answer.results:
        name = result.criterion
        best = max((each[name] for each in listed.values() if name in each), default=None)
        if best is None:
            assert (result.status, result.path) == ("infeasible", None), name
        else:
            assert result.status == "optimal", name
            assert result.value == pytest.approx(abs(best), abs=1e-7), name
            assert listed[tuple(result.path)][name] == pytest.approx(best, abs=1e-7), name
    return answer


@pytest.mark.parametrize("kind", ["range", "samples", "normal"])
def test_all_criteria_agree_with_enumeration(kind):
    differing = 0
    for seed in SEEDS:
        network = small_network(seed, kind)
        paths = list(all_paths(network))
        least = min((network.mean[arcs].sum() for _, arcs in paths), default=1)
        for deadline in (0.9 * least, least, least + 3, least + 8, 3 * least):
            answer = assert_best(network, deadline, paths, milp=seed < 4 and bool(deadline == least + 3))
            if answer.settings["milp"] and paths:
                assert answer.milp == pytest.approx(answer["target"].value, abs=1e-6)
            differing += len({tuple(each.path) for each in answer.results if each.path}) > 1
    assert differing > 10


@pytest.mark.parametrize("seed", range(4))
def test_lattices_agree_with_enumeration(seed):
    """Their many paths of like length make the hull and the levels matter."""
    network = lattice(5, seed=seed)
    mean = 17 + network.mean / 20
    times = (
        mean[:, None] + np.random.default_rng(seed).normal(size=(len(mean), DAYS)) * network.mean[:, None] / 6
    )
    network = replace(
        network, low=times.min(1), mean=times.mean(1), high=times.max(1), samples=dict(enumerate(times))
    )
    assert_best(network, 143 + seed, list(all_paths(network)))


def test_the_labels_find_what_no_shortest_path_does(monkeypatch):
    """On a grid with cycles and arcs of no time, resumed every few steps, with no heuristic start."""
    monkeypatch.setattr(probability, "_WORK_PER_CALL", 100)
    monkeypatch.setattr(probability, "_heuristic_paths", lambda *_: ())
    grid = lattice(4)
    both_ways = {"tails": np.append(grid.tails, grid.heads), "heads": np.append(grid.heads, grid.tails)}
    network = replace(grid, **both_ways, **dict.fromkeys(("low", "mean", "high", "sd"), np.ones(48)))
    paths = np.array([np.bincount(arcs, minlength=48) for _, arcs in all_paths(network)])
    improved = 0
    for seed in range(200):
        rng, days = np.random.default_rng(seed), (3, 6, 12, 24)[seed % 4]
        times = rng.integers(0, 10, (48, days)) * (rng.random((48, 1)) < 0.9) * 1.0
        trip = Trip(network, 1, 16, 17.0 + seed % 9)
        choices = list(probability.probability(trip, trip.quickest, times, math.inf))
        on_time = np.mean(times[choices[-1].arcs].sum(axis=0) <= trip.deadline)
        assert choices[-1].value == on_time == np.mean(paths @ times <= trip.deadline, axis=1).max()
        assert choices[-1].bound is None
        improved += on_time > choices[: days + 1][-1].value
    assert improved > 10


def test_a_search_that_ends_early_says_so_and_gives_a_true_bound():
    network = scattered(40, seed=1)
    deadline = 1.05 * metavrp.path(network, 1, 40, criterion="mean", days=0).least_mean
    stopped, full = (
        metavrp.path(network, 1, 40, deadline, "probability", time=t, days=0) for t in (1e-9, 60)
    )
    assert (stopped["probability"].status, full["probability"].status) == ("feasible", "optimal")
    assert stopped["probability"].value <= full["probability"].value <= stopped["probability"].bound
    assert "ended early" in stopped.summary()


def test_ctrl_c_keeps_the_paths_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(probability, "_explore", interrupt)
    network = lattice()
    deadline = metavrp.path(network, 1, 25, criterion="mean", days=0).least_mean + 1
    with pytest.raises(metavrp.Interrupted) as caught:
        metavrp.path(network, 1, 25, deadline, "mean,probability", days=0)
    assert [result.status for result in caught.value.result.results] == ["optimal", "feasible"]


def test_target_can_measure_from_the_mode():
    assert sample_mode(np.array([1.5, 1.1, 1, 1.3, 1.1])) == 1.1  # Wang and Da's example
    observed = {"AB": [4, 4, 4, 12, 16], "AC": [3, 6, 8, 8, 10], "BZ": [1] * 5, "CZ": [1] * 5}
    rows = [(*arc, time) for arc, times in observed.items() for time in times]
    network = metavrp.read_network(pd.DataFrame(rows, columns=["from", "to", "time"]))
    for reference, node in ("mean", "C"), ("mode", "B"):
        answer = metavrp.path(network, "A", "Z", 9, "target", reference=reference, milp=True, days=0)
        assert (answer["target"].path[1], answer["target"].mean) == (node, np.mean(observed["A" + node]) + 1)
        assert answer["target"].value == pytest.approx(1 / 3) == answer.milp
    with pytest.raises(metavrp.InputError, match="needs the criterion target, and samples"):
        metavrp.path(lattice(), 1, 25, 200, "target", reference="mode")
