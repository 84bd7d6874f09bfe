"""Travel times with their departures, as a profile for each arc and a spread around it."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from metavrp.io.assembly import with_samples
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.traffic import Traffic

# Repeated observations at more departures than this are pooled: by the hour, or else in so many periods.
MAX_DEPARTURES, PERIODS = 48, 12

Arc = tuple[int, int]


def with_observed_traffic(
    instance: Instance,
    times: Mapping[Arc, Floats],
    moments: Mapping[Arc, tuple[Floats, Ints]],
    hour: float | None,
) -> Instance:
    """The instance in which each observed arc takes, at each departure, the mean of its times there.

    `moments` has each time's departure and day. Where an arc has no time, it takes the shape of the others.
    The times' ratios to their means become samples, which are widened for the error of those means.
    """
    arcs, (tails, heads) = list(times), np.array(list(times)).T
    for arc in np.flatnonzero(np.isinf(instance.times[tails, heads]))[:1]:
        start, end = (instance.ids[stop] for stop in arcs[arc])
        raise InputError(f"there are times from {start} to {end}, but that is not one of the arcs")
    values, owners = (
        np.concatenate(list(times.values())),
        np.repeat(np.arange(len(arcs)), list(map(len, times.values()))),
    )
    leaves, days = map(np.concatenate, zip(*(moments[arc] for arc in arcs), strict=True))
    columns = _columns(leaves, owners, hour)
    departures = np.bincount(columns, leaves) / np.bincount(columns)
    shape, cells = (len(arcs), len(departures)), owners * len(departures) + columns
    counts, sums = (np.bincount(cells, own, math.prod(shape)).reshape(shape) for own in (None, values))
    means = _completed(sums / np.maximum(counts, 1), counts > 0)
    usual, nominal = means.mean(axis=1), instance.times[tails, heads]
    borrowed = means.sum(axis=0) / nominal.sum() if nominal.any() else np.ones(len(departures))
    rows = np.zeros(instance.travel_time.shape, np.int32)
    rows[tails, heads] = 1 + np.arange(len(arcs))
    traffic = Traffic.of_ratios(departures, np.vstack([borrowed, _ratios(means, usual[:, None])]), rows)
    changed = instance.travel_time.copy()
    changed[tails, heads] = usual
    instance = replace(with_usual_times(instance, changed), traffic=traffic)
    repeats = counts.ravel()[cells]
    if not len(order := np.flatnonzero(repeats > 1)):
        return instance
    order = order[np.lexsort((leaves[order], days[order], owners[order]))]
    excess = (_ratios(values, means.ravel()[cells]) - 1) * np.sqrt(repeats / np.maximum(repeats - 1, 1))
    samples = np.maximum(usual[owners] * (1 + excess), 0.0)
    parts = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
    return with_samples(instance, {arcs[owners[part[0]]]: samples[part] for part in parts})


def with_usual_times(instance: Instance, times: Floats) -> Instance:
    """The instance with these travel times. Its ranges keep their proportions."""
    bounds = {name: getattr(instance, name) for name in ("low", "high")}
    factors = _ratios(times, instance.travel_time)
    scaled = {
        name: (np.minimum if name == "low" else np.maximum)(bound * factors, times)
        for name, bound in bounds.items()
        if bound is not None
    }
    return replace(instance, travel_time=times, **scaled)


def _ratios(values: Floats, bases: Floats) -> Floats:
    return np.asarray(
        np.divide(values, bases, out=np.ones(values.shape), where=(bases > 0) & (bases < math.inf))
    )


def _columns(leaves: Floats, owners: Ints, hour: float | None) -> Ints:
    """The number of each time's departure or, if the arcs do not share a few departures, of its period."""
    distinct, columns = np.unique(leaves, return_inverse=True)
    filled, cells = len(np.unique(owners * len(distinct) + columns)), (owners.max() + 1) * len(distinct)
    if (
        len(distinct) <= PERIODS
        or filled == cells == len(leaves)
        or (len(distinct) <= MAX_DEPARTURES and 2 * filled >= cells)
    ):
        return columns
    periods = (
        leaves // hour
        if hour
        else np.minimum((leaves - distinct[0]) * PERIODS // np.ptp(distinct), PERIODS - 1)
    )
    return np.unique(periods, return_inverse=True)[1]


def _completed(means: Floats, is_known: np.ndarray) -> Floats:
    """The means, with each unknown one as its arc's level times its departure's, by proportional fitting."""
    shape = np.ones(means.shape[1])
    for _ in range(1 if is_known.all() else 50):
        levels = _ratios(means.sum(axis=1), is_known @ shape)
        shape = _ratios(means.sum(axis=0), levels @ is_known)
    return np.where(is_known, means, levels[:, None] * shape)
