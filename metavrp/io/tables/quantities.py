"""A column of amounts as planners write them: with units, thousands separators, and dashes for none."""

import logging
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from metavrp.io.tables import cells
from metavrp.io.tables.numbers import CellError, parse_numbers
from metavrp.io.tables.stated_units import MINUTES_SECONDS, UNITS, factor, unit_named
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

log = logging.getLogger("metavrp.options")

USUAL = {"time": "minutes", "length": "kilometres"}
_WITH_UNIT = re.compile(r"([-+]?[\d.,][\d.,'\u2019\s]*?)\s*([^\W\d_]+3?)\.?")
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]*)\.? ?")
_NOT_PLAIN = re.compile(r"[^0-9.,\n-]")
_EITHER = re.compile(r"^[+-]?[1-9]\d{0,2}([.,])\d{3}$", re.MULTILINE)
_LARGE = 100  # beside whole numbers of this size, 1.200 is not 1.2
_Values = TypeVar("_Values", float, Floats)


class Amounts(NamedTuple):
    """A column's values in `unit`. `written` says how the cells stated it, if they did."""

    values: Floats
    unit: str | None
    written: str = ""


class Reading(NamedTuple):
    """How to read a column.

    Attributes:
        quantity: "time", "length", "load", "degrees", or empty for any other number.
        unit: Of the cells that are bare numbers.
        mark: The decimal marks of the whole table.
        semicolons: Whether those separate the cells, as where a point separates thousands.
        least: A size below which a value makes no sense, as the usual demand is for a capacity.
    """

    title: str
    quantity: str
    unit: str | None
    mark: str
    notation: str | None = None
    semicolons: bool = False
    least: float = 0.0


def parse_amounts(texts: Sequence[str], default: float, how: Reading) -> Amounts:
    """The values of a column, in one unit. Raises `CellError`."""
    if not _NOT_PLAIN.search("\n".join(texts)):
        return Amounts(_numbers(texts, default, how), how.unit)
    known = {text: _split(text, how) for text in set(texts)}
    numbers, units = zip(*(known[text] for text in texts), strict=True)
    values = _numbers(numbers, default, how)
    stated = list(dict.fromkeys(filter(None, units)))
    if not stated:
        return Amounts(values, how.unit)
    bare = [row for row, unit in enumerate(units) if numbers[row] and not unit and values[row]]
    if bare and not how.unit and len(stated) > 1:
        raise CellError(f"{texts[bare[0]]} has no unit, beside {' and '.join(stated)}: add it", bare[0])
    own = how.unit or next((unit for unit in ("kilograms", "litres") if unit in stated), stated[0])
    used = list(dict.fromkeys([*stated, *[own] * bool(bare)]))
    target = used[0] if len(used) == 1 else USUAL.get(how.quantity, own)
    for row, unit in enumerate(units):
        if UNITS[unit or target].measure != UNITS[target].measure:
            raise CellError(f"{texts[row]} cannot be converted to {target}", row)
        if numbers[row]:
            values[row] = converted(values[row], unit or own, target)
    return Amounts(values, target, " and ".join(used))


def converted(values: _Values, unit: str, target: str) -> _Values:
    """Values in another unit. Dividing keeps 600 s at exactly 10 minutes."""
    if (ratio := factor(unit, target)) >= 1:
        return values * round(ratio, 9)
    return values / round(1 / ratio, 9)


def quantity_of(text: str) -> str | None:
    """Whether a cell is plainly a "length" or a "time"."""
    return next((name for name in ("length", "time") if _split(text, Reading("", name, None, ""))[1]), None)


def _split(text: str, how: Reading) -> tuple[str, str | None]:
    """A cell's number and its unit. Whatever is neither stays, for `parse_numbers` to refuse."""
    if how.quantity == "time" and (minutes := _duration(text, how.notation)) is not None:
        return cells.unambiguous_text(minutes), "minutes"
    if (found := _WITH_UNIT.fullmatch(text)) and (unit := unit_named(how.quantity, found[2])):
        return found[1], unit
    return text, None


def _duration(text: str, notation: str | None) -> float | None:
    """The minutes of 1:30, 0:07:30, 1h30, 1 h 30 min or PT1H30M."""
    if ":" in text:
        if notation == MINUTES_SECONDS and re.fullmatch(r"0*[1-9]\d*:\d\d:00(\.0+)?|\d+:\d\d", text):
            minutes, seconds = text.split(":")[:2]  # a spreadsheet makes 7:30:00 of what is typed as 7:30
            return int(minutes) + int(seconds) / 60
        try:
            return cells.parse_clock(text.removeprefix("0 days ").removesuffix("h").strip())
        except InputError:
            return None
    plain = text.lower().removeprefix("pt")
    parts = _PART.findall(plain[:40])
    if _PART.sub("", plain[:40]) or not parts or (len(parts) < 2 and plain == text.lower()):
        return None
    units = [unit_named("time", word) for _, word in parts]
    if not parts[-1][1] and units[:-1] == ["hours"]:
        units[-1] = "minutes"
    if None in units:
        return None
    return sum(
        converted(float(number.replace(",", ".")), str(unit), "minutes")
        for (number, _), unit in zip(parts, units, strict=True)
    )


def _numbers(texts: Sequence[str], default: float, how: Reading) -> Floats:
    if how.quantity == "degrees":  # which have no thousands
        return parse_numbers([text.replace(",", ".") for text in texts], default, ".", False)
    if not how.quantity or not (marks := set(_EITHER.findall("\n".join(texts)))):
        return parse_numbers(texts, default, how.mark, False)
    others = [text for text in texts if text and not _EITHER.match(text)]
    own = cells.decimal_mark(others, "")
    if len(marks) == 1 and not marks & set(own) and _are_thousands(texts, others, marks.pop(), own, how):
        texts = [re.sub("[.,]", "", text) if _EITHER.match(text) else text for text in texts]
    return parse_numbers(texts, default, own or how.mark, False)


def _are_thousands(texts: Sequence[str], others: list[str], mark: str, own: str, how: Reading) -> bool:
    """Whether a column's cells such as 1.200 are thousands, where none of its `others` has that mark."""
    if own:
        return True
    whole = [float(text) for text in others if text.isascii() and text.isdigit() and text.strip("0")]
    are_large = bool(whole) and statistics.median(whole) >= _LARGE
    either = [text for text in texts if _EITHER.match(text)]
    largest = max(float(text.replace(",", ".")) for text in either)
    is_too_small = largest < how.least and how.unit not in ("tonnes", "hectolitres", "cubic metres")
    if mark not in (how.mark or "."):
        is_light = how.unit in ("kilograms", "grams", "pounds", "litres", "metres", "seconds")
        is_likely = how.mark != "" and (is_light or bool(whole)) and how.unit != "tonnes"
        return are_large or is_too_small or is_likely
    if how.quantity != "load" or not (are_large or is_too_small):
        return False
    # A program that writes 850 without decimals writes 1.2, not 1.200.
    is_padded = how.semicolons or any(text.endswith("0") for text in either)
    if is_padded and (is_too_small or 1000 * largest <= 20 * max(whole)):
        log.warning("Note: under %r, the mark in %s is taken to separate thousands", how.title, either[0])
        return True
    log.warning("Note: under %r, the mark in %s is taken for a decimal mark", how.title, either[0])
    return False
