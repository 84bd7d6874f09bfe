"""The units that titles, cells and the option `unit` state.

Each reader of a table appends its own to the list `units`, by which `io.conversion` then converts.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from metavrp.model.errors import InputError, require_choice


class Unit(NamedTuple):
    """`size` is in minutes, kilometres, kilograms or litres. Only units of one `measure` convert."""

    quantity: str
    measure: str
    size: float
    spellings: str


UNITS = {
    "milliseconds": Unit("time", "time", 1 / 60_000, "ms millis"),
    "seconds": Unit(
        "time", "time", 1 / 60, "s sec secs second sek sekunde sekunden seconde secondes seg segundo segundos"
    ),
    "minutes": Unit("time", "time", 1, "m mn min mins minute minuten minuto minutos"),
    "hours": Unit("time", "time", 60, "h hr hrs hour std stunde stunden heure heures hora horas"),
    "days": Unit("time", "time", 1440, ""),
    "kilometres": Unit("length", "length", 1, "km kms kilometre kilometer kilometers kilometros"),
    "metres": Unit("length", "length", 0.001, "m metre meter meters metern metros"),
    "miles": Unit("length", "length", 1.609344, "mi mile meilen millas"),
    "feet": Unit("length", "length", 0.0003048, "ft"),
    "kilograms": Unit("load", "mass", 1, "kg kgs kilo kilos kilogram kilogramm kilogrammes kilogramos"),
    "grams": Unit("load", "mass", 0.001, "g gr gram gramm grammes gramos"),
    "tonnes": Unit("load", "mass", 1000, "t ton tons tonne tonnen tonelada toneladas"),
    "pounds": Unit("load", "mass", 0.45359237, "lb lbs pound"),
    "litres": Unit("load", "volume", 1, "l ltr litre liter liters litro litros"),
    "hectolitres": Unit("load", "volume", 100, "hl"),
    "cubic metres": Unit("load", "volume", 1000, "m3 cbm"),
    "pallets": Unit("load", "pallets", 1, "pallet pal plt palette paletten palettes palet palets pales"),
    "pieces": Unit(
        "load",
        "pieces",
        1,
        "piece pc pcs unit units stk stuck piezas unidades parcel parcels package packages pakete box boxes "
        "case cases carton cartons crate crates kisten colis cajas bultos",
    ),
}
# Ways of writing a time, which `unit` takes in place of a unit.
CLOCK, MINUTES_SECONDS, HOURS_MINUTES, DEGREES = "clock", "mm:ss", "h:mm", "degrees"
_NOTATIONS = {
    CLOCK: CLOCK,
    "hhmm": CLOCK,
    "uhr": CLOCK,
    MINUTES_SECONDS: MINUTES_SECONDS,
    "m:ss": MINUTES_SECONDS,
    "min:sec": MINUTES_SECONDS,
    "min:s": MINUTES_SECONDS,
    "min:sek": MINUTES_SECONDS,
    HOURS_MINUTES: HOURS_MINUTES,
    "hh:mm": HOURS_MINUTES,
}
SHIFT = "shift"  # stands for all of a fleet's times of day
FLEET_DURATIONS = ("max_duration", "max_overtime", "max_drive", "break_length")
FLEET_FIELDS = (SHIFT, *FLEET_DURATIONS, "max_distance")
_MOMENTS = dict.fromkeys(("shift_start", "shift_end", "break_earliest", "break_latest", "break_end"), SHIFT)
# The quantities, and the notations, that `unit` accepts for each field.
_FIELDS = {
    "windows": ("time", CLOCK),
    "ready": ("time", CLOCK),
    "due": ("time", CLOCK),
    "service": ("time", MINUTES_SECONDS, HOURS_MINUTES),
    "longest_route": ("time", "length"),
    "setup": ("time", MINUTES_SECONDS, HOURS_MINUTES),
    SHIFT: ("time", CLOCK),
    **dict.fromkeys(FLEET_DURATIONS, ("time",)),
    "max_distance": ("length",),
    "pickup": ("load",),
    "demand": ("load",),
    "capacity": ("load",),
    "arcs": ("time", "length"),
    "distance": ("length",),
    "samples": ("time",),
    "traffic": ("time", CLOCK),
    "coordinates": ("length", DEGREES),
}
_SAME_FIELD = {"window": "windows", "mean": "arcs", "x": "coordinates", "y": "coordinates"}
_BY_SPELLING = {
    (unit.quantity, word): name for name, unit in UNITS.items() for word in (name, *unit.spellings.split())
}
_WORD = re.compile(r"[a-z]+(?::[a-z]+)+|[a-z]+3?")
_OPTION = "--unit"

UnitOption = Mapping[str, str] | Sequence[str] | None


class StatedUnit(NamedTuple):
    """The unit of a column or a matrix.

    Attributes:
        place: The file and line of `title`.
        field: What is in this unit, such as "service" or "fleet capacity". If empty, the arcs' times or
            distances.
        written: How the cells were written, if they are converted to `unit` already.
    """

    quantity: str
    unit: str
    title: str
    place: str
    field: str = ""
    written: str = ""

    @property
    def is_option(self) -> bool:
        return self.place == _OPTION


def load_kind(name: str) -> str | None:
    """Whether a field is a "demand", a "pickup" or a "capacity", in any dimension."""
    return kind if (kind := name.partition("_")[0]) in ("demand", "pickup", "capacity") else None


def option_field(name: str) -> str:
    """The field of the option `unit` that holds for a column: "due" for due_2."""
    stem = name if load_kind(name) else re.sub(r"_\d+$", "", name)
    return "ready" if stem == "release" else _MOMENTS.get(stem, stem)


def folded(text: str) -> str:
    """Text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def unit_named(quantity: str, word: str) -> str | None:
    return _BY_SPELLING.get((quantity, folded(word).strip(" .")))


def unit_in(quantity: str, title: str) -> str | None:
    """The unit that a title states: in brackets, after "in", as its last word, or spelt out."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", title))
    text = re.sub(r"(hour|minute|heure|hora)\(s\)|\b(per|pro|par|por)[ _]\w+|km/h", r"\1", text)
    text = re.sub(r"cubic[ _]met\w+", "m3", text)
    words = _WORD.findall(text)
    bracketed = [word for part in re.findall(r"[(\[]([^()\[\]]*)", text) for word in _WORD.findall(part)]
    marked = [word for before, word in pairwise(words) if before in ("in", "en")]
    last = [word for word in words[1:][-1:] if word != "std"]  # which is also a standard deviation
    spelt = [word for word in words if len(word) > 4 or word in ("km", "kg")]
    return next(filter(None, (unit_named(quantity, w) for w in (*bracketed, *marked, *last, *spelt))), None)


def notation_in(title: str) -> str | None:
    return next(filter(None, map(_NOTATIONS.get, _WORD.findall(folded(title)))), None)


def factor(unit: str, target: str) -> float:
    return UNITS[unit].size / UNITS[target].size


def unit_texts(unit: UnitOption) -> list[str]:
    """The option `unit` as the command line and settings files have it."""
    entries = [unit] if isinstance(unit, str) else unit or []
    if isinstance(entries, Mapping):
        entries = [f"{field}={word}" for field, word in entries.items()]
    if not isinstance(entries, Sequence) or not all(
        isinstance(text, str) and "=" in text for text in entries
    ):
        raise InputError(f"a unit is given as FIELD=UNIT, such as arcs=seconds, not as {unit!r:.60}")
    return list(entries)


def given_units(unit: UnitOption) -> list[StatedUnit]:
    """The option `unit`, with which the list of stated units starts. The last word on a field counts."""
    given = [entry for text in unit_texts(unit) for entry in _given(*map(str.strip, text.split("=", 1)))]
    return list({(entry.field, entry.quantity): entry for entry in given}.values())


def _given(key: str, word: str) -> list[StatedUnit]:
    field = key.strip().lower().replace("-", "_")
    field = option_field(_SAME_FIELD.get(field, field))
    require_choice("field for a unit", load_kind(field) or field, _FIELDS)
    kinds = _FIELDS[load_kind(field) or field]
    found = [(kind, name) for kind in kinds if (name := unit_named(kind, word))]
    if (notation := _NOTATIONS.get(word.lower(), word.lower())) in kinds[1:] and notation != "length":
        found = [("notation", notation)]
    if not found:
        known = [name for name, unit in UNITS.items() if unit.quantity in kinds]
        known += [kind for kind in kinds[1:] if kind != "length"]
        raise InputError(f"the unit of {field} must be one of {', '.join(known)}, not {word!r:.40}")
    quantity, name = found[-1]  # m is metres where it could be minutes too
    fields = ("ready", "due") if field == "windows" else (field,)
    return [StatedUnit(quantity, name, f"{key}={word}", _OPTION, each) for each in fields]
