"""What the text of one cell means as a time of day, a date or a window."""

import datetime
import re
from typing import NamedTuple

from metavrp.io.tables.stated_units import folded
from metavrp.model.errors import InputError

_SUFFIX = r"(?:(?P<half>[ap])\.? ?(?:m\.?)?|uhr|h|hs|hrs?\.?|hours|heures?|horas?|o'clock)"
_TIME = re.compile(
    r"(?P<hour>\d{1,4}(?=:)|\d\d?)(?:(?::|[.,]| ?h ?| uhr |)(?P<minute>[0-5]\d)"
    rf"(?::(?P<second>[0-5]\d(?:\.\d+)?))?)? ?{_SUFFIX}?",
    re.ASCII,
)
_NAMED = dict.fromkeys(("noon", "12 noon", "midday", "mittag", "midi", "mediodia"), 720.0)
_NAMED |= dict.fromkeys(("midnight", "mitternacht", "minuit", "medianoche"), 0.0)
_MONTHS = (
    *("jan|ene", "feb|fev", "mar|mrz", "apr|avr|abr", "ma[yi]", "jun|juin"),
    *("jul|juil", "aug|aou|ago", "sep", "o[ck]t", "nov", "de[cz]|dic"),
)
_DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?:/\d\d?/|\.\d\d?\.|-\d\d?-)(?:\d{4}|\d\d)"
    r"|\d\d?[-. ]+[a-z]{3,10}[-., ]+\d{4}|[a-z]{3,10}\.? \d\d?,? \d{4})"
)
_DATED = re.compile(
    rf"(?:[a-z]{{2,10}}[., ]+)??(?P<date>{_DATE})(?:(?:t|,? +(?:at |um |a |a las )?)(?P<time>.+?)"
    r" ?(?P<zone>z|utc|gmt|(?<=:\d\d:\d\d)[-+]\d\d(?::?\d\d)?"
    r"|(?:(?<=\.\d{3})|(?<=t\d\d:\d\d))[-+]\d\d:?\d\d|\+\d\d:?\d\d)?)?",
    re.ASCII,
)
_BETWEEN = re.compile(r" ?(?:[-–—~/]|\.\.+) ?| (?:to|until|till|and|bis|a|et|y|hasta) ")
_FROM = re.compile(
    r"(?:from|after|not before|between|ab|nach|von|zwischen|apres|des|a partir de|de|desde"
    r"|despues de|entre|>=?) ?(?:las )?(?=\d|noon)"
)
_UNTIL = re.compile(
    r"(?:until|till|before|by|bis|vor|avant|jusqu.a|hasta|antes de|<=?) ?(?:las )?(?=\d|noon)"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)


class Moment(NamedTuple):
    """A time of day in minutes (`None` if the cell has only a date), and its zone's minutes east of UTC."""

    minutes: float | None
    date: str = ""
    zone: int | None = None


def time_of_day(text: str) -> float | None:
    """The minutes since midnight of 8:30, 2:30 pm, 8am, 8h30, 8 Uhr, 8.30 or 0830."""
    text = " ".join(folded(text).split())
    if not (found := _TIME.fullmatch(text)):
        return _NAMED.get(text)
    hour = int(found["hour"])
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    return 60 * hour + int(found["minute"] or 0) + float(found["second"] or 0) / 60


def parse_moment(text: str) -> Moment | None:
    if (minutes := time_of_day(text)) is not None:
        return Moment(minutes)
    if not (found := _DATED.fullmatch(" ".join(folded(text).split()))):
        return None
    if found["time"] and (minutes := time_of_day(found["time"])) is None:
        return None
    zone = None
    if found["zone"]:
        digits = re.sub(r"\D", "", found["zone"]).ljust(4, "0")
        zone = (60 * int(digits[:2]) + int(digits[2:])) * (-1 if found["zone"][0] == "-" else 1)
    return Moment(minutes, found["date"], zone)


def day_number(date: str, day_first: bool) -> int | None:
    """The ordinal of a `Moment`'s date, if there is such a day. `day_first` settles 03/04/2027."""
    parts = list(map(int, re.findall(r"\d+", date)))
    if name := re.search("[a-z]+", date):
        month = next((month for month, start in enumerate(_MONTHS, 1) if re.match(start, name[0])), 0)
        day, year = parts
    elif parts[0] > 99:
        year, month, day = parts
    else:
        day, month, year = parts if day_first or "." in date else (parts[1], parts[0], parts[2])
    try:
        return datetime.date(year if year > 99 else 2000 + year, month, day).toordinal()
    except ValueError:
        return None


def split_window(text: str) -> tuple[str, str]:
    """The two ends of a window such as 08:00-10:00, 3-4pm or "before 12:00". An open end is empty."""
    plain = " ".join(folded(text).split())
    plain = re.sub(r"^[(\[](.*)[)\]]$", lambda found: re.sub("[,;] ?", "-", found[1]), plain)
    if (word := _UNTIL.match(plain)) and _is_end(plain[word.end() :]):
        return "", plain[word.end() :]
    if word := _FROM.match(plain):
        plain = plain[word.end() :]
    for mark in _BETWEEN.finditer(plain[:100]):
        start, end = plain[: mark.start()], plain[mark.end() :]
        if (start or end) and all(_is_end(part) for part in (start, end) if part):
            return _completed(start, end)
    if word and _is_end(plain):
        return plain, ""
    if len(re.findall(r"\d[a-z ]{0,5}(?:[-–—]|to|bis) ?\d", plain)) > 1:
        raise InputError("holds several windows: part them by commas, as in 8:00-12:00, 14:00-18:00")
    raise InputError("is not a window such as 8:00-10:30")


def split_several(text: str) -> list[str]:
    """The windows in a cell such as "8-12, 14-18". Any other cell is its own one part."""
    parts = re.split(r"\s*(?:[,;&|+\n]| / | (?:and|or|und|oder|et|ou|y|o) )\s*", text)
    return parts if len(parts) > 1 and not is_window(text) and all(map(is_window, parts)) else [text]


def is_window(text: str) -> bool:
    try:
        return parse_moment(text) is None and not text.startswith("-") and any(split_window(text))
    except InputError:
        return False


def _is_end(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None or parse_moment(text) is not None


def _completed(start: str, end: str) -> tuple[str, str]:
    """The ends, each with what only the other one says: 3-4pm, 8-12 Uhr, 8-9:30."""
    first, last = _TIME.fullmatch(start), _TIME.fullmatch(end)
    if not (first and last) or (_NUMBER.fullmatch(start) and _NUMBER.fullmatch(end)):
        return start, end
    if last["half"] and not first["half"]:
        closes = time_of_day(end) or 24 * 60
        for half in (last["half"], "a" if last["half"] == "p" else "p"):
            if (opens := time_of_day(f"{start} {half}m")) is not None and (
                opens < closes or half != last["half"]
            ):
                return f"{start} {half}m", end
    return start + " uhr" * bool(_NUMBER.fullmatch(start)), end + " uhr" * bool(_NUMBER.fullmatch(end))
