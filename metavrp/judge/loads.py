"""What a route has on board on each leg, and the rules on loads and on the order of its goods."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from operator import add, mul

import numpy as np

from metavrp.judge.worst_case import under_budget, worst_sum
from metavrp.model.basics import TOLERANCE, Floats, Ints
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import Violation


class Loads:
    """The loads of a route. Leg k leaves `path[k]`, and `calls` are the places of the depots in `path`."""

    def __init__(self, problem: Problem, route: Route, path: Ints, calls: Sequence[int]) -> None:
        self._problem, self._route, self._path, self._calls = problem, route, path, calls
        instance = problem.instance
        self._is_plain = instance.pickups is None and len(calls) == 2
        self._stops = path[1:-1]
        # A tuple of dimensions for each leg, and one for the empty vehicle at the end.
        self.nominal: list[tuple[float, ...]]
        if self._is_plain:
            columns = instance.demands[self._stops].T.tolist()
            to_come = (
                accumulate(map(mul, column[::-1], route.shares[::-1]), initial=0.0) for column in columns
            )
            self.nominal = [*zip(*to_come, strict=True)][::-1]
            self.nominal.append(self.nominal[-1])
        else:
            amounts, _, firsts, ends = self._goods
            loads = np.zeros((len(path), len(instance.dimensions)))
            for amount, first, end in zip(amounts, firsts.tolist(), ends.tolist(), strict=True):
                loads[first:end] += amount
            self.nominal = list(map(tuple, loads.tolist()))

    @cached_property
    def _goods(self) -> tuple[Floats, Floats, Ints, Ints]:
        """Each delivery and pickup: its amount and deviation, its first leg and the one after its last."""
        instance, stops, calls = self._problem.instance, self._stops, np.array(self._calls)
        shares = np.array(self._route.shares)[:, None]
        received, handed = (deviations[stops] * shares for deviations in self._problem.load_deviations)
        demands = instance.demands[stops] * shares
        places = np.arange(1, len(stops) + 1)
        trips = np.searchsorted(calls, places)
        loaded = calls[trips - 1]
        if instance.pickups is None:
            return demands, received, loaded, places
        unloaded = calls[trips]
        if instance.deliver_to is not None:
            loaded = np.where(instance.partners[stops] < 0, loaded, places)  # a shipment counts at its pickup
            listed = stops.tolist()
            for at in np.flatnonzero(instance.deliver_to[stops] >= 0).tolist():
                target = instance.deliver_to[listed[at]]
                unloaded[at] = listed.index(target, at) + 1 if target in listed[at:] else calls[-1]
        amounts = np.vstack([demands, instance.pickups[stops] * shares])
        return amounts, np.vstack([received, handed]), np.r_[loaded, places], np.r_[places, unloaded]

    def worst(self, leg: int) -> Sequence[float]:
        """The load on a leg in each dimension, with the largest deviations of what is on board."""
        if not (gamma := self._problem.uncertainty.demand_gamma):
            return self.nominal[leg]
        if self._is_plain:
            on_board = self._problem.load_deviations[0][self._stops[leg:]].T * self._route.shares[leg:]
        else:
            _, deviations, firsts, ends = self._goods
            on_board = deviations[(firsts <= leg) & (leg < ends)].T
        return list(map(add, self.nominal[leg], worst_sum(on_board, gamma).tolist()))

    def excesses(self, leg: int, limits: Sequence[float]) -> list[tuple[int, float]]:
        """The dimensions in which a leg's worst load is over the limits, each with that load."""
        loads = enumerate(self.worst(leg) if limits else ())
        return [(dimension, load) for dimension, load in loads if load - limits[dimension] > TOLERANCE]

    def violations(self, who: str, number: int) -> Iterator[Violation]:
        """The worst overload of each trip in each dimension, and goods in a wrong order."""
        instance = self._problem.instance
        kind = instance.fleet[instance.bases.rows[self._route.vehicle]]
        capacities = instance.capacities(kind)
        for call, following in pairwise(self._calls) if min(capacities) < math.inf else ():
            peaks: dict[int, tuple[float, int]] = {}
            for leg in (call,) if instance.pickups is None else range(call, following):
                for dimension, load in self.excesses(leg, capacities):
                    if dimension not in peaks or load > peaks[dimension][0]:
                        peaks[dimension] = load, leg
            for dimension, (load, leg) in sorted(peaks.items()):
                stop = instance.ids[self._path[leg]] if leg else None
                excess, where = load - capacities[dimension], f" after stop {stop}" if leg else ""
                message = (
                    f"{who} has a load of {load_text(self._problem, load, dimension)}{where}, "
                    f"{excess:g} over the capacity {capacities[dimension]:g}"
                )
                yield Violation("capacity", message, excess, number, stop)
        if instance.deliver_to is not None:
            yield from _shipment_violations(instance, self._route.stops, who, number)
        for call, following in pairwise(self._calls) if instance.backhauls else ():
            yield from _backhaul_violations(instance, self._path[call + 1 : following], who, number)


def load_text(problem: Problem, load: float, dimension: int) -> str:
    """A worst load for a message, with its dimension and budget."""
    name = problem.instance.dimensions[dimension]
    budget = under_budget(problem.uncertainty.demand_gamma, "demand gamma")
    return f"{load:g} in {name}{budget}" if name else f"{load:g}{budget}"


def _shipment_violations(
    instance: Instance, stops: Sequence[int], who: str, number: int
) -> Iterator[Violation]:
    assert instance.deliver_to is not None
    places = {stop: place for place, stop in enumerate(stops)}
    for stop, place in places.items():
        if (partner := int(instance.partners[stop])) < 0:
            continue
        name, other, is_pickup = instance.ids[stop], instance.ids[partner], instance.deliver_to[stop] >= 0
        if is_pickup and partner not in places:
            words = f"picks up a shipment at {name}, but does not deliver it to {other}"
        elif not is_pickup and places.get(partner, math.inf) > place:
            words = f"delivers a shipment to {name} that it has not picked up at {other}"
        else:
            continue
        yield Violation("shipment", f"{who} {words}", None, number, name)


def _backhaul_violations(instance: Instance, trip: Ints, who: str, number: int) -> Iterator[Violation]:
    if instance.pickups is None or not (is_pickup := instance.pickups[trip].sum(axis=1) > 0).any():
        return
    first = int(is_pickup.argmax())
    pickup = instance.ids[trip[first]]
    if len(later := trip[first:][~is_pickup[first:]]):
        name = instance.ids[later[0]]
        message = f"{who} delivers to {name} after the pickup at {pickup}, but backhauls come last"
        yield Violation("backhaul", message, None, number, name)
    elif not first:
        message = f"{who} picks up at {pickup} without a delivery before it, which backhauls need"
        yield Violation("backhaul", message, None, number, pickup)
