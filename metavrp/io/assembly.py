"""Building an instance from a draft and the arcs, samples and windows that go with it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.tables.arcs import Arcs
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError, StopError, require_choice
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.rearranging import ending_at
from metavrp.model.samples import Samples

# Windows that the customers take in turn.
WINDOWS = {"odd-even": [(500.0, 1000.0), (300.0, 500.0)]}


def assemble(draft: Draft, stops: Ints, arcs: Arcs, fleet: Sequence[VehicleType], rounding: str) -> Instance:
    """The instance of the draft's stops at the positions `stops`, to which `arcs` is already cut."""
    distance, mean = arcs.distance, arcs.mean
    if distance is None and mean is None and draft.distance is not None:
        distance = draft.distance(stops)
    elif distance is None and rounding == "exact":
        distance, mean = mean, None  # one matrix serves as both
    columns: dict[str, Any] = {name: values[stops] for name, values in draft.columns.items()}
    depots = [draft.ids[stop] for stop in (stops[0], *draft.further_depots)]
    with _located(draft, stops):
        instance = Instance.from_arrays(
            None if draft.coordinates is None else draft.coordinates[stops],
            distance=distance,
            travel_time=mean,
            low=arcs.low,
            high=arcs.high,
            ids=[draft.ids[stop] for stop in stops],
            fleet=fleet,
            rounding=rounding,
            geographic=draft.geographic,
            depots=depots if draft.further_depots else None,
            backhauls=draft.backhauls,
            **columns,
        )
    return replace(instance, normal=True) if arcs.normal else instance


def with_end(instance: Instance, draft: Draft, stops: Ints, end: int, least_served: int) -> Instance:
    """The instance with `least_served`, and with routes that end at the draft's position `end`."""
    with _located(draft, stops):
        instance = ending_at(instance, draft.ids[end])
        return replace(instance, least_served=least_served) if least_served else instance


@contextmanager
def _located(draft: Draft, stops: Ints) -> Iterator[None]:
    """Add the file, and a stop's line, to the errors of the block."""
    try:
        yield
    except StopError as error:
        raise draft.error(stops[error.stop], error.field, str(error)) from None
    except InputError as error:
        raise InputError(f"{draft.name}: {error}") from None


def sampled_arcs(observed: Mapping[tuple[int, int], Floats], size: int) -> Arcs:
    """The network that samples describe when nothing else does."""
    mean = np.full((size, size), math.inf)
    for arc, times in observed.items():
        mean[arc] = times.mean()
    return Arcs(mean=mean)


def with_windows(instance: Instance, name: str) -> Instance:
    require_choice("windows", name, WINDOWS)
    if instance.ready.any() or np.isfinite(instance.due).any() or instance.gaps is not None:
        raise InputError(f"the stops have windows already, so they cannot get the {name} ones")
    pattern = np.resize(WINDOWS[name], (instance.customers, 2))
    ready, due = instance.ready.copy(), instance.due.copy()
    ready[instance.is_customer], due[instance.is_customer] = pattern.T
    return replace(instance, ready=ready, due=due)


def with_samples(instance: Instance, observed: Mapping[tuple[int, int], Floats]) -> Instance:
    """The instance in which each sampled arc has the minimum, mean and maximum of its observations."""
    if instance.normal:
        raise InputError("the arcs have an sd, which makes all times normal: leave out that or the samples")
    mean = instance.travel_time.copy()
    low, high = ((mean if bound is None else bound).copy() for bound in (instance.low, instance.high))
    for arc, times in observed.items():
        if mean[arc] == math.inf:
            start, end = (instance.ids[stop] for stop in arc)
            raise InputError(f"there are samples from {start} to {end}, but that is not one of the arcs")
        low[arc], high[arc] = times.min(), times.max()
        mean[arc] = min(max(times.mean(), low[arc]), high[arc])  # summing can push it past equal bounds
    nominal = {arc: float(instance.travel_time[arc]) for arc in observed}
    samples = Samples(Samples.of(observed).times, nominal)
    return replace(instance, travel_time=mean, low=low, high=high, samples=samples)
