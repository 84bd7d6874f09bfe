"""What a few observations say about the days to come.

Drawing from observations again adds no knowledge. So a plan for a target is fitted to a part of them, which
is widened, and is judged on the rest. For a plan that has seen them all, they are shifted against it.
"""

import math
from dataclasses import replace

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.problem import Problem
from metavrp.model.samples import Samples
from metavrp.model.simulation import HELD_OUT_SHARE

# Widened days: as many as memory allows, within these limits.
MIN_DAYS, MAX_DAYS, MAX_VALUES = 64, 2_000, 20_000_000
# The weights of the noise and of the margin in a widened day, times the root of the number of observations.
NOISE, MARGIN = 0.8, 1.6
# An arc with so many observations takes half of its deviations from other arcs, each for a few days.
ARC_PRIOR_DAYS, DAYS_PER_DONOR = 10.0, 20
# With so many joint days, the factor that all arcs share on a day is half observed and half Student's t.
FACTOR_PRIOR_DAYS, FACTOR_DEGREES, MAX_LOG_EXCESS = 25.0, 5, 1.0


def held_out_count(observations: int) -> int:
    return int(HELD_OUT_SHARE * observations)


def split_off(samples: Samples) -> tuple[Samples, Samples]:
    """The observations to plan with, and those held out. The choice is random, but the same in every run."""
    sizes = {len(times) for times in samples.times.values()}
    orders = {size: np.random.default_rng(size).permutation(size) for size in sizes}
    seen = {size: order[held_out_count(size) :] for size, order in orders.items()}
    unseen = {size: order[: held_out_count(size) or 1] for size, order in orders.items()}
    return samples.map(lambda times: times[seen[len(times)]]), samples.map(
        lambda times: times[unseen[len(times)]]
    )


def widened(problem: Problem, samples: Samples) -> Problem:
    """The problem with many days like these observations in place of its own: a smoothed bootstrap.

    Each day is an observed one, plus normal noise with the observed covariance, plus a margin for the error
    of the means. An arc that never jammed in a few days still may, so some take that day's relative
    deviation from another arc. All three fade as observations grow. Mean times stay the instance's.
    """
    rng, arcs = np.random.default_rng(0), len(samples.times)
    days = int(np.clip(MAX_VALUES // arcs, MIN_DAYS, MAX_DAYS))
    counts = np.array([len(times) for times in samples.times.values()])
    flat, firsts = np.concatenate(list(samples.times.values())), counts.cumsum() - counts
    means = np.add.reduceat(flat, firsts) / counts
    relative = np.divide(flat, means.repeat(counts), out=np.ones(len(flat)), where=means.repeat(counts) > 0)
    deviations = (relative - 1).astype(np.float32)
    if problem.distribution == "joint-samples":
        shared = deviations.reshape(arcs, -1).mean(axis=0)
        by_day = deviations.reshape(arcs, -1) - shared
        drawn = by_day[:, np.arange(days) % counts[0]]
        noise = by_day @ rng.standard_normal((counts[0], days), np.float32) / math.sqrt(counts[0])
        factor = _day_factors(1 + shared, float(by_day.std()), days, rng)
    else:
        drawn = deviations[firsts[:, None] + rng.integers(counts[:, None], size=(arcs, days))]
        spread = np.sqrt(np.add.reduceat(deviations**2, firsts) / counts, dtype=np.float32)
        noise, factor = spread[:, None] * rng.standard_normal(drawn.shape, np.float32), np.ones(days)
    own = (counts / (counts + ARC_PRIOR_DAYS))[:, None]
    for first in range(0, days, DAYS_PER_DONOR):
        some = drawn[:, first : first + DAYS_PER_DONOR]
        some[:] = np.where(rng.random((arcs, 1)) < own, some, some[rng.permutation(arcs)])
    drawn += (NOISE * noise + MARGIN * deviations.std()) / np.sqrt(counts, dtype=np.float32)[:, None]
    times = np.maximum(means[:, None] * (factor + drawn), np.minimum.reduceat(flat, firsts)[:, None])
    instance, (tails, heads) = problem.instance, np.array(list(samples.times)).T
    high = np.array(instance.travel_time if instance.high is None else instance.high)
    high[tails, heads] = np.maximum(times[:, :MIN_DAYS].max(axis=1), instance.travel_time[tails, heads])
    many = replace(samples, times=dict(zip(samples.times, times, strict=True)))
    return replace(problem, instance=replace(instance, samples=many, high=high))


def _day_factors(observed: Floats, arc_spread: float, days: int, rng: np.random.Generator) -> Floats:
    """The factor that all arcs share on each of many days: the observed ones in turn, smoothed.

    A few days tell its spread badly, so that is drawn toward the spread of the arcs within a day.
    """
    logs, weight = np.log(np.maximum(observed, 0.01)), len(observed) / (len(observed) + FACTOR_PRIOR_DAYS)
    centred = logs - logs.mean()
    scale = weight * np.abs(centred).mean() + (1 - weight) * math.sqrt(2 / math.pi) * arc_spread
    noise = math.sqrt(1 - weight**2) * scale * rng.standard_t(FACTOR_DEGREES, days)
    smoothed = logs.mean() + weight * centred[np.arange(days) % len(logs)] + noise
    return np.asarray(np.exp(smoothed.clip(max=logs.max() + MAX_LOG_EXCESS)))


def shifted(times: Floats, errors: float) -> Floats:
    """An arc's observations as a plan that was fitted to them would meet new ones.

    Each is moved away from the mean as if it had been left out of it, and the largest as if it had been
    left out of the maximum. A plan also prefers the arcs whose observations were lucky, so all are raised by
    so many standard `errors` of the mean.
    """
    count, mean = len(times), times.mean()
    if count < 2:
        return times
    result = mean + (times - mean) * count / (count - 1) + errors * times.std(ddof=1) / math.sqrt(count)
    second, largest = np.argsort(times)[-2:]
    result[largest] += times[largest] - times[second]
    return np.asarray(np.maximum(result, 0.0))
