"""Bringing a fleet's times, limits, capacities and prices to the units of its instance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from metavrp.io.common_units import Conversion, unit_question
from metavrp.io.draft import Draft
from metavrp.io.tables.quantities import converted
from metavrp.io.tables.stated_units import SHIFT, StatedUnit, factor
from metavrp.model.errors import InputError
from metavrp.model.fleet import TIME_PRICES, VehicleType
from metavrp.model.units import MINUTES_PER_DAY, MINUTES_PER_HOUR

# In minutes, nobody means a value up to the first number, or above the second.
_PLAUSIBLE = {
    "max_duration": (24, 7 * MINUTES_PER_DAY),
    "max_drive": (16, 7 * MINUTES_PER_DAY),
    "max_overtime": (4, MINUTES_PER_DAY),
    "break_length": (2, 12 * MINUTES_PER_HOUR - 1),
}


@dataclass(frozen=True)
class FleetUnits:
    """The conversion of vehicle types, once the instance's units are settled.

    Attributes:
        apart: The units of prices and of `max_distance`, which have no say in the instance's.
        length: The unit of the distances, if it is known.
        has_distances: Whether there are any, besides the travel times.
        has_times: Whether there are service times, or travel times that are not the distances'.
    """

    draft: Draft
    units: Conversion
    apart: dict[str, StatedUnit]
    speed: float | None
    length: str | None
    has_distances: bool
    has_times: bool

    def of_table(self, fleet: Sequence[VehicleType]) -> list[VehicleType]:
        """The types of a table, with all but the longest route converted."""
        self._question_times(fleet)
        return [
            replace(kind, **self._times(kind), **self._prices(kind), **self._distance(kind)) for kind in fleet
        ]

    def with_longest_route(self, kind: VehicleType, field: str, speeds_differ: bool = False) -> VehicleType:
        """The type with its longest route as a time. A length that is not one becomes its `max_distance`."""
        entry = self.units.fields.get(field)
        if entry is None and (option := self.units.fields.get("longest_route")) and option.is_option:
            entry, field = option, "longest_route"
        if entry is None or kind.longest_route == math.inf:
            return kind
        limit = self.units.apply(field, kind.longest_route)
        if entry.quantity == "length":
            if speeds_differ or self.has_times:
                limit = min(self._length(kind.longest_route, entry), kind.max_distance)
                return replace(kind, longest_route=math.inf, max_distance=limit)
            if self.draft.geographic:
                limit = converted(kind.longest_route, entry.unit, "kilometres")
            limit *= (1 if self.speed is None else MINUTES_PER_HOUR / self.speed) / kind.speed
        return replace(kind, longest_route=limit)

    @property
    def _are_minutes(self) -> bool:
        return self.draft.clock or self.speed is not None

    def _times(self, kind: VehicleType) -> dict[str, Any]:
        apply, moment = self.units.apply, self.units.moment
        breaks = [
            replace(
                rest,
                length=apply("fleet break_length", rest.length),
                windows=tuple((moment(earliest), moment(latest)) for earliest, latest in rest.windows),
            )
            for rest in kind.breaks
        ]
        times = {
            name: apply(f"fleet {name}", getattr(kind, name)) for name in _PLAUSIBLE if name in vars(kind)
        }
        return times | {
            "shift_start": moment(kind.shift_start),
            "shift_end": moment(kind.shift_end),
            "breaks": breaks,
        }

    def _prices(self, kind: VehicleType) -> dict[str, Any]:
        prices = {}
        if self.length and (entry := self.apart.get("distance_cost")):
            prices["distance_cost"] = kind.distance_cost * factor(self.length, entry.unit)
        for name in filter(self.apart.get, TIME_PRICES):
            entry = self.apart[name]
            if self._are_minutes or self.units.stated("time"):
                prices[name] = converted(getattr(kind, name), self.units.targets["time"], entry.unit)
            elif name != "wait_cost":
                raise _unknown_times(entry)
        return prices

    def _distance(self, kind: VehicleType) -> dict[str, Any]:
        entry = self.apart.get("fleet max_distance")
        return {"max_distance": self._length(kind.max_distance, entry)} if entry else {}

    def _length(self, limit: float, entry: StatedUnit) -> float:
        if not self.has_distances:
            raise InputError(
                f"{entry.place}: {entry.title!r} is in {entry.unit}, but the arcs have only travel times: "
                "give their distances too, or a limit on time"
            )
        usual = "kilometres" if self.speed is not None and entry.unit != "miles" else entry.unit
        return converted(limit, entry.unit, self.length or usual)

    def _question_times(self, fleet: Sequence[VehicleType]) -> None:
        """Refuse times without a unit, where the others leave it open or the values cannot be minutes."""
        breaks = [rest for kind in fleet for rest in kind.breaks]
        held = {name: [vars(kind).get(name, 0) for kind in fleet] for name in _PLAUSIBLE}
        held["break_length"] = [rest.length for rest in breaks]
        held[SHIFT] = [time for kind in fleet for time in (kind.shift_start, kind.shift_end)]
        held[SHIFT] += [time for rest in breaks for window in rest.windows for time in window]
        stated = self.units.stated("time")
        for name, values in held.items():
            if not (values := [value for value in values if 0 < value < math.inf]):
                continue
            if entry := self.units.fields.get(f"fleet {name}"):
                others = [each for field, each in self.units.fields.items() if not field.startswith("fleet ")]
                if (
                    entry.unit == "hours"
                    and not self._are_minutes
                    and all(each.quantity != "time" for each in others)
                ):
                    raise _unknown_times(entry)
            elif self.units.unit(f"fleet {name}"):
                continue
            elif self._are_minutes:
                self._question_minutes(name, values)
            elif len(stated) > 1:
                raise unit_question(
                    self.draft, name, f"the other times are in {' and '.join(stated)}", stated[0]
                )

    def _question_minutes(self, name: str, values: list[float]) -> None:
        least, most = _PLAUSIBLE.get(name, (24, 14 * MINUTES_PER_DAY))
        if max(values) <= least:
            raise unit_question(self.draft, name, f"{max(values):g} is little for minutes", "hours")
        if max(values) > most:
            raise unit_question(self.draft, name, f"{max(values):g} is much for minutes", "seconds")
        could_be_clock = all(400 <= value <= 2400 and value % 100 in (0, 15, 30, 45) for value in values)
        if name == SHIFT and self.draft.clock and could_be_clock:
            raise unit_question(self.draft, name, f"{max(values):g} could be a clock time", "clock")


def _unknown_times(entry: StatedUnit) -> InputError:
    return InputError(
        f"{entry.place}: {entry.title!r} needs to know the unit of the travel times: "
        "give --speed, or say it as with --unit arcs=minutes"
    )
