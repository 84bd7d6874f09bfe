"""The unit that each field is in, and the unit that it is brought to."""

from collections.abc import Sequence
from typing import TypeVar

from metavrp.io.draft import Draft
from metavrp.io.tables.quantities import converted
from metavrp.io.tables.stated_units import FLEET_FIELDS, SHIFT, UNITS, StatedUnit, load_kind, option_field
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

_Values = TypeVar("_Values", float, Floats)
_SHIFT = f"fleet {SHIFT}"
# A field without a unit of its own has that of its partner.
_PARTNERS = {"ready": "due", "due": "ready", "service_low": "service", "service_high": "service"}
_PARTNERS |= {"setup": "service", "samples": "arcs", "arcs": "samples"}


class Conversion:
    """The unit of each field, and the unit that each quantity is brought to.

    Attributes:
        loads: The unit for each field of a load, where its dimension has one.
        midnight: What was taken off the windows, in their own unit, to count them from their first day.
    """

    def __init__(self, stated: Sequence[StatedUnit]) -> None:
        self.fields: dict[str, StatedUnit] = {}
        self.targets: dict[str, str] = {}
        self.loads: dict[str, str] = {}
        self.midnight = 0.0
        for entry in sorted(stated, key=lambda entry: entry.is_option):
            field = entry.field or ("arcs" if entry.quantity == "time" else "distance")
            if field == "arcs" and entry.quantity == "length":
                field = "distance"
            for name in (field, f"fleet {field}") if entry.is_option else (field,):
                own = self.fields.get(name)
                is_open = own is None or (entry.is_option and not own.written)
                if (
                    entry.quantity != "notation"
                    and is_open
                    and (own or (name == field and name not in FLEET_FIELDS))
                ):
                    self.fields[name] = entry

    def unit(self, field: str) -> str | None:
        if field == _SHIFT:  # beside clock times, a bare number could be anything
            windows = self.fields.get("due") or self.fields.get("ready")
            entry = self.fields.get(field) or (
                windows if windows and windows.written != "clock times" else None
            )
            return entry.unit if entry else None
        stem = field.replace("pickup", "demand", 1) if load_kind(field) else option_field(field)
        entry = self.fields.get(field) or self.fields.get(stem) or self.fields.get(_PARTNERS.get(stem, ""))
        return entry.unit if entry else None

    def stated(self, quantity: str) -> list[str]:
        return list(dict.fromkeys(each.unit for each in self.fields.values() if each.quantity == quantity))

    def aim(self, quantity: str, usual: str, needed: bool) -> None:
        units = self.stated(quantity)
        self.targets[quantity] = units[0] if len(units) == 1 and not needed else usual

    def apply(self, field: str, values: _Values) -> _Values:
        unit = self.unit(field)
        target = None if unit is None else self.loads.get(field) or self.targets.get(UNITS[unit].quantity)
        return values if unit is None or target in (None, unit) else converted(values, unit, str(target))

    def moment(self, time: float) -> float:
        """One of a fleet's times of day, counted as the windows are."""
        return self.apply(_SHIFT, time - self.midnight if time >= self.midnight else time)

    def lines(self) -> list[str]:
        """A phrase for each unit, with the fields that are in it."""
        groups: dict[str, list[str]] = {}
        for field, entry in self.fields.items():
            written, target = (
                entry.written or entry.unit,
                self.loads.get(field) or self.targets.get(entry.quantity, entry.unit),
            )
            change = "" if written in (target, "clock times") else f", converted to {target}"
            groups.setdefault(f"in {written}{change}".replace("in clock", "as clock"), []).append(field)
        return [f"{', '.join(fields)} {phrase}" for phrase, fields in groups.items()]


def unit_question(draft: Draft, field: str, why: str, likely: str) -> InputError:
    other = "seconds" if likely == "minutes" else "minutes"
    return InputError(
        f"{draft.name}: no unit is stated for the {field}, and {why}: "
        f"say --unit {field}={likely}, or --unit {field}={other}"
    )
