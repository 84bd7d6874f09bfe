"""What is known of travel times beyond means and ranges: bounds on moments, and common factors.

These are the sets of Jaillet, Qi and Sim (2016), sections 4 and 6. `Uncertainty.ambiguity` holds them as
plain data, which is checked here against an instance.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import LARGEST_VALUE, InputError, require_choice, require_number, require_whole
from metavrp.model.instance import Instance

Arc = tuple[int, int]
MAX_FACTORS = 100
MAX_POWER = 8


class MomentBounds(NamedTuple):
    """Bounds on the expectation of a power of the time."""

    power: int
    least: float
    most: float


class ArcBounds(NamedTuple):
    """What is known of one arc. Without `values`, its time may lie anywhere in its range."""

    mean: tuple[float, float] | None = None
    max_sd: float | None = None
    values: tuple[float, ...] = ()
    moments: tuple[MomentBounds, ...] = ()


class Factor(NamedTuple):
    """A quantity of mean 0 that many arcs share: normal if it has an `sd`, else any within its range."""

    low: float
    high: float
    sd: float
    share: float  # of its mean time: the loading of an arc that is not listed
    loadings: Mapping[Arc, float]


@dataclass(frozen=True, eq=False)
class Ambiguity:
    """The checked form of `Uncertainty.ambiguity`, with arcs by position."""

    mean_deviation: float
    max_cv: float | None
    arcs: Mapping[Arc, ArcBounds]
    factors: tuple[Factor, ...]

    @classmethod
    def of(cls, given: Mapping[str, Any], instance: Instance) -> "Ambiguity":
        _require_table("ambiguity", given, "mean_deviation max_cv arcs factors")
        for name in given.keys() & {"mean_deviation", "max_cv"}:
            require_number(f"ambiguity: {name} (a share: 0.1 means 10%)", given[name], most=10)
        arcs: dict[Arc, ArcBounds] = {}
        for place, entry in _entries("ambiguity: arcs", given.get("arcs", [])):
            _require_table(place, entry, "from to mean max_sd values moments")
            arcs[_new_arc(place, entry.get("from"), entry.get("to"), instance, arcs)] = _bounds(place, entry)
        listed = _entries("ambiguity: factors", given.get("factors", []))
        if len(listed) > MAX_FACTORS:
            raise InputError(f"ambiguity: {len(listed)} factors are more than the limit of {MAX_FACTORS}")
        factors = tuple(_factor(place, entry, instance) for place, entry in listed)
        return cls(given.get("mean_deviation", 0.0), given.get("max_cv"), arcs, factors)

    @property
    def bounds_moments(self) -> bool:
        return bool(self.mean_deviation or self.max_cv is not None or self.arcs)

    def loadings(self, starts: Ints, ends: Ints, means: Floats) -> Floats:
        """A row for each of these arcs, and a column for each factor."""
        loadings = np.outer(means, [factor.share for factor in self.factors])
        arcs = list(zip(starts.tolist(), ends.tolist(), strict=True))
        for column, factor in zip(loadings.T, self.factors, strict=True):
            if factor.loadings:
                column[:] = list(map(factor.loadings.get, arcs, column.tolist()))
        return loadings

    def require_within_ranges(self, instance: Instance, ranges: Callable[[int, int], Iterable[Any]]) -> None:
        """Raise `InputError` unless each listed arc's bounds fit `ranges(start, end)`: low, mean, high."""
        for (start, end), known in self.arcs.items():
            low, mean, high = map(float, ranges(start, end))
            arc = f"ambiguity: the arc from {instance.ids[start]} to {instance.arrival_ids[end]}"
            if known.mean and not known.mean[0] <= mean <= known.mean[1]:
                raise InputError(f"{arc} has the mean {mean:g}, which must lie within the bounds on it")
            for value in (*known.values, *(known.mean or ())):
                if not low - 1e-9 <= value <= high + 1e-9:
                    raise InputError(f"{arc} has the range {low:g} to {high:g}, and {value:g} is outside it")


def _bounds(place: str, entry: Mapping[str, Any]) -> ArcBounds:
    if "max_sd" in entry:
        require_number(f"{place}: max_sd", entry["max_sd"])
        if "values" in entry:
            raise InputError(f"{place}: with values, bound the moment of power 2 in place of max_sd")
    if "moments" in entry and "values" not in entry:
        raise InputError(f"{place}: moments need the values that the time can take")
    moments = []
    for where, moment in _entries(f"{place}: moments", entry.get("moments", [])):
        _require_table(where, moment, "power least most")
        require_whole(f"{where}: power", moment.get("power"), least=2, most=MAX_POWER)
        for side in moment.keys() - {"power"}:
            require_number(f"{where}: {side}", moment[side], most=1e300)
        moments.append(
            MomentBounds(moment["power"], moment.get("least", -math.inf), moment.get("most", math.inf))
        )
    mean = _numbers(f"{place}: mean", entry["mean"], 2) if "mean" in entry else ()
    values = _numbers(f"{place}: values", entry["values"]) if "values" in entry else ()
    interval = (mean[0], mean[1]) if mean else None
    return ArcBounds(interval, entry.get("max_sd"), tuple(sorted(set(values))), tuple(moments))


def _factor(place: str, entry: Any, instance: Instance) -> Factor:
    _require_table(place, entry, "range sd share loadings")
    if ("range" in entry) == ("sd" in entry):
        raise InputError(f"{place}: give either a range, or the sd of a normal factor")
    low, high = _numbers(f"{place}: range", entry["range"], 2) if "range" in entry else (0.0, 0.0)
    if "sd" in entry:
        require_number(f"{place}: sd", entry["sd"], strict=True)
    elif not low < 0 < high:
        raise InputError(f"{place}: a factor has the mean 0, so its range must reach below and above 0")
    require_number(f"{place}: share", entry.get("share", 0.0), least=-10, most=10)
    loadings: dict[Arc, float] = {}
    for where, line in _entries(f"{place}: loadings", entry.get("loadings", [])):
        if not (isinstance(line, list) and len(line) == 3):
            raise InputError(f"{where} must be [from, to, loading], not {line!r:.60}")
        require_number(f"{where}: the loading", line[2], least=-LARGEST_VALUE)
        loadings[_new_arc(where, line[0], line[1], instance, loadings)] = line[2]
    if not (loadings or entry.get("share")):
        raise InputError(f"{place} moves no arc: give a share or loadings")
    return Factor(low, high, entry.get("sd", 0.0), entry.get("share", 0.0), loadings)


def _new_arc(place: str, start: Any, end: Any, instance: Instance, seen: Mapping[Arc, Any]) -> Arc:
    if start is None or end is None:
        raise InputError(f"{place} needs from and to")
    tail, head = instance.positions.get(str(start)), instance.positions.get(str(end))
    if instance.destination is not None:  # position 0 is the origin as a tail, and the destination as a head
        head = 0 if str(end) == str(instance.destination.id) else head or None
    is_direct = instance.destination is not None and tail == 0
    if (
        tail is None
        or head is None
        or (tail == head and not is_direct)
        or np.isinf(instance.times[tail, head])
    ):
        raise InputError(f"{place}: there is no arc from {start!s:.40} to {end!s:.40}")
    if (tail, head) in seen:
        raise InputError(f"{place}: the arc from {start} to {end} is listed twice")
    return tail, head


def _require_table(place: str, entry: Any, keys: str) -> None:
    if not isinstance(entry, Mapping):
        raise InputError(f"{place} must be a table, not {entry!r:.60}")
    for key in entry:
        require_choice(f"key of {place}", key, keys.split())


def _entries(place: str, entries: Any) -> list[tuple[str, Any]]:
    if not isinstance(entries, list):
        raise InputError(f"{place} must be a list, not {entries!r:.60}")
    return [(f"{place}, entry {number}", entry) for number, entry in enumerate(entries, 1)]


def _numbers(place: str, values: Any, count: int | None = None) -> tuple[float, ...]:
    if not (isinstance(values, list) and values and count in (None, len(values))):
        raise InputError(f"{place} must be a list of {'two ' if count else ''}numbers, not {values!r:.60}")
    for value in values:
        require_number(f"{place}: each number", value, least=-LARGEST_VALUE)
    return tuple(map(float, values))
