"""What the text of one cell means: a number, a clock time or an id."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from metavrp.model.basics import StopId
from metavrp.model.errors import InputError

_PLAIN = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ \u00a0\u202f\u2009'\u2019]\d{3})+([.,]\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*[.,]\d+")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
# The minus sign, and the full-width digits and marks of East Asian keyboards.
_TO_ASCII = {ord("−"): "-"} | {ord(mark) + 0xFEE0: mark for mark in "0123456789+-.,"}
_WHOLE_ID = re.compile(r"(?:0|-?[1-9][0-9]{0,14})(?:\.0)?")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def is_number(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The marks that a table's numbers use for decimals, which settle what 1,234 and 1.234 mean."""
    texts = list(cells)
    marks = [mark for mark in ",." if any(_is_decimal(cell) for cell in texts if mark in cell)]
    return "".join(marks) or ("," if delimiter == ";" else "")


def _is_decimal(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None and not _EITHER.fullmatch(text)


def parse_number(text: str, mark: str = "") -> float:
    plain = text if text.isascii() else text.translate(_TO_ASCII)
    if _SPACED.fullmatch(plain):
        plain = re.sub(r"[^-+\d.,]", "", plain)
    elif _EITHER.fullmatch(plain):
        if ("," in plain and mark not in (",", ".")) or ("." in plain and "," in mark):
            whole, decimal = re.sub("[.,]", "", plain), plain.replace(".", ",") + "0"
            raise InputError(f"{text!r} could be a decimal or thousands: write {whole} or {decimal}")
        if mark == ".":
            plain = plain.replace(",", "")
    elif grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1], "")
    plain = plain.replace(",", ".")
    if not is_number(plain):
        raise InputError(f"{text[:40]!r} is not a number")
    return float(plain)


def parse_clock(text: str) -> float:
    """The minutes since midnight, or of a duration, written as 8:30, 08:30:15 or 2:30 pm."""
    found = _CLOCK.fullmatch(text)
    if not found or (found[4] and not 1 <= int(found[1]) <= 12):
        raise InputError(f"{text[:40]!r} is neither a number nor a time such as 8:30 (without a date)")
    hours = int(found[1])
    if found[4]:
        hours = hours % 12 + (12 if found[4].lower() == "p" else 0)
    return 60 * hours + int(found[2]) + float(found[3] or 0) / 60


def parse_ids(cells: Sequence[str]) -> list[StopId]:
    """The ids as integers if all are such, and else as text, so that 007 stays 007."""
    if all(map(_WHOLE_ID.fullmatch, cells)):
        return [int(cell.removesuffix(".0")) for cell in cells]
    return list(cells)


def id_key(stop: StopId) -> str:
    """An id with normalised spaces and Unicode, by which its spellings are matched."""
    return unicodedata.normalize("NFC", " ".join(str(stop).split()))


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def unambiguous_text(value: float) -> str:
    """A number as text that cannot be read as thousands, whatever the table's decimal mark."""
    text = number_text(value)
    return text + "0" if _EITHER.fullmatch(text) else text


def escape_formula(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
