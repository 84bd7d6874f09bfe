"""The windows and service times of a table of stops."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from metavrp.io.tables import cells
from metavrp.io.tables.quantities import converted
from metavrp.io.tables.stated_units import (
    CLOCK,
    HOURS_MINUTES,
    MINUTES_SECONDS,
    SHIFT,
    option_field,
    unit_named,
)
from metavrp.io.tables.table import InputTable
from metavrp.io.tables.times import Moment, day_number, is_window, parse_moment, split_several, split_window
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.units import MINUTES_PER_DAY, MINUTES_PER_HOUR, moment

log = logging.getLogger("metavrp.options")

_SERVICES = ("service", "service_low", "service_high")
_WINDOW = ("ready", "due")
_NUMBER = re.compile(r"([-+]?[\d.,'\u2019\s]+(?:e[-+]?\d+)?|inf|infinity) ?([a-z]*)", re.IGNORECASE)
_PADDED = re.compile(r"0[1-9][0-5]\d")
_DIGITS = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")
_SHORT = re.compile(r"\d\d?:\d\d")
_DOTTED = re.compile(r"([01]?\d|2[0-4])\.[0-5][05]")
_EVENING, _MORNING, LONGEST_NIGHT = (hours * MINUTES_PER_HOUR for hours in (16, 8, 14))
_SPREADSHEET_DAY_ZERO = 693_595  # 31 December 1899: a spreadsheet shows 25:10 as 1:10 on the day after


def read_times(table: InputTable, depot: int) -> tuple[dict[str, Floats], bool]:
    """The columns of times, and whether the windows are clock times."""
    _split_windows(table)
    names = sorted(
        (name for name in table.columns if option_field(name) in _WINDOW),
        key=lambda name: (name not in _WINDOW, name != "ready", name),
    )
    columns, clock = read_moments(table, names, depot)
    if clock:
        _order_windows(table, columns)
    for opens, closes in _pairs(names)[1:]:
        is_unused = [not any(pair) for pair in zip(table.amounts(opens), table.amounts(closes), strict=True)]
        table.require(opens)
        columns[opens][np.array(is_unused)] = math.nan
    columns |= _services(table)
    if "setup" in table:
        columns["setup"] = table.numbers("setup", 0.0, clock=True)
    return columns, clock


def read_moments(table: InputTable, names: list[str], depot: int) -> tuple[dict[str, Floats], bool]:
    """Columns of points in time, and whether they are clock times. An empty cell is 0, or an infinite end."""
    texts = {text for name in names for text in table.amounts(name)} - {""}
    bare = set(filter(_is_bare, texts))
    all_clock = _bare_are_clock_times(table, names, bare, depot)
    if all_clock or bare != texts:
        return _clock_times(table, names, set() if all_clock else bare, depot), True
    return {name: table.numbers(name, _unset(name), clock=True) for name in names}, False


def _unset(name: str) -> float:
    return math.inf if re.match("due|.*_(end|latest)", name) else 0.0


def _pairs(names: Iterable[str]) -> list[tuple[str, str]]:
    """The two columns of the first window, and of each further one that has any."""
    endings = {name[name.index("_") :] for name in names if name.startswith(("ready_", "due_"))}
    return [(f"ready{ending}", f"due{ending}") for ending in ("", *sorted(endings))]


def _services(table: InputTable) -> dict[str, Floats]:
    """The service times and their bounds. An empty bound stands for the mean."""
    if not any(name in table for name in _SERVICES):
        return {}
    table.require("service")
    columns = {"service": table.numbers("service", 0.0, clock=True)}
    if table.notation("service") not in (MINUTES_SECONDS, HOURS_MINUTES):
        short = [":" in text and _SHORT.fullmatch(text) is not None for text in table.texts("service")]
        hours = 1 if table.unit_of("service", "time") == "minutes" else 5
        if any(short) and np.median(columns["service"][short]) >= hours * MINUTES_PER_HOUR:
            flags = f"--unit service={MINUTES_SECONDS}, or --unit service={HOURS_MINUTES}"
            table.refuse(short, "service", f"could be minutes or hours: say {flags}")
    for name in _SERVICES[1:]:
        if name in table:
            bound = table.numbers(name, math.nan, clock=True)
            columns[name] = np.where(np.isnan(bound), columns["service"], bound)
    return columns


def _split_windows(table: InputTable) -> None:
    """Make the columns ready and due of one that holds whole windows."""
    ends_named = [name for name in _WINDOW if name in table]
    if (
        len(ends_named) == 1
        and "window" not in table
        and any(map(is_window, table.texts(ends_named[0])[:50]))
    ):
        table.columns["window"] = table.columns.pop(ends_named[0])  # such as Opening hours
    numbers = (
        number for number in count(2) if not {f"ready_{number}", f"window_{number}"} & set(table.columns)
    )
    for source in [name for name in table.columns if name.partition("_")[0] == "window"]:
        most = max(len(split_several(text)) for text in set(table.amounts(source)))
        endings = [source.removeprefix("window"), *(f"_{next(numbers)}" for _ in range(most - 1))]
        split_ranges(table, source, [(f"ready{ending}", f"due{ending}") for ending in endings])


def split_ranges(table: InputTable, source: str, pairs: Sequence[tuple[str, str]]) -> None:
    """Make two columns for the ends of each range, such as 8:00-10:30, that the cells of `source` hold."""
    if not any(texts := table.amounts(source)):
        return
    if any(name in table for name in pairs[0]):
        raise table.error(-1, f"give the {source}s in one column, or as {' and '.join(pairs[0])}, not both")
    ends: dict[str, list[str]] = {"": []}
    for row, text in enumerate(texts):
        try:
            if text not in ends:
                parts = split_several(text) if len(pairs) > 1 else [text]
                ends[text] = [end for part in parts for end in split_window(part)]
        except InputError as error:
            cause = "is not one range such as 7:00-15:00" if table.kind != "stops" else error
            raise table.error(row, f"{source} {text:.60} {cause}") from None
    parts = [part for own in ends.values() for part in own if part]
    are_hours = all(re.fullmatch(r"([01]?\d|2[0-4])([.:][0-5]\d)?|.*[a-z:].*", part) for part in parts)
    suffix = " uhr" if are_hours and table.unit_of(source, "time") in (None, "hours") else ""
    for side, name in enumerate(name for pair in pairs for name in pair):
        column = ["".join(ends[text][side : side + 1]) for text in texts]
        table.derive(name, source, [text + suffix if text and _is_bare(text) else text for text in column])


def _is_bare(text: str) -> bool:
    """Whether a cell is a number, perhaps of minutes or seconds, and not a time of day."""
    if text.isdecimal():
        return True
    found = _NUMBER.fullmatch(text)
    if not found or re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}(?<!\.\d{3})( .*)?", text):
        return False
    return not found[2] or unit_named("time", found[2]) in ("minutes", "seconds")


def _bare_are_clock_times(table: InputTable, names: list[str], bare: set[str], depot: int) -> bool:
    """Whether the numbers stand for times of day, as 0745 and 745 can."""
    if any(table.notation(name) in (CLOCK, HOURS_MINUTES) for name in names):
        return all(_DIGITS.fullmatch(text) or not text.isdigit() or len(text) < 3 for text in bare)
    bare = bare - {"0", "0000"}
    are_digits = all(map(_DIGITS.fullmatch, bare))
    if are_digits and any(map(_PADDED.fullmatch, bare)) and not any(map(table.given_unit, names)):
        return True
    if not bare or any(table.unit_of(name, "time") for name in names):
        return False
    option = f"--unit {'windows' if table.kind == 'stops' else SHIFT}"
    flags = f"{option}=clock, or {option}=minutes"
    for name in names:
        texts = table.texts(name)
        if any(map(_PADDED.fullmatch, bare)):
            cause = f"looks like a clock time, unlike the others: write it like 8:30, or say {flags}"
            table.refuse([_PADDED.fullmatch(text) is not None for text in texts], name, cause)
        if all(_DOTTED.fullmatch(text) for text in texts if text):
            cause = f"could be a clock time or a decimal: say {option}=clock, or {option}=hours"
            table.refuse([text[-2:] in ("10", "15", "20", "30", "40", "45") for text in texts], name, cause)
    if not are_digits or len(bare) < 3 or min(map(int, bare)) < 400:
        return False
    minutes, is_late = {int(text[-2:]) for text in bare}, max(map(int, bare)) > MINUTES_PER_DAY
    example = min(bare, key=int)
    clock = f"{example[:-2]}:{example[-2:]}"
    # Abstract instances lie in a plane and begin at 0, and their numbers can fit by chance.
    is_of_a_day = "lat" in table or table.amounts("ready")[depot] in bare
    if (are_likely := look_like_clock_times(set(map(float, bare)))) and is_of_a_day:
        if not is_late:
            raise table.error(-1, f"{example} could be the clock time {clock}, or minutes: say {flags}")
        log.warning(
            "Note: in %s, %s is taken for the clock time %s. If it is not, say %s=minutes",
            *(table.grid.name, example, clock, option),
        )
        return True
    if are_likely or (is_late and all(minute % 5 == 0 for minute in minutes)):
        log.warning(
            "Note: in %s, %s is taken as a number. If it is the clock time %s, say %s=clock",
            *(table.grid.name, example, clock, option),
        )
    return False


def look_like_clock_times(times: set[float]) -> bool:
    """Whether so many numbers fit times of day, as 745 fits 7:45, that it is hardly chance."""
    if not all(400 <= time <= 2400 and time % 100 in range(60) for time in times):
        return False
    minutes = {time % 100 for time in times}
    are_quarters = minutes <= {0, 15, 30, 45} and minutes != {0} and len(times) > 3
    return are_quarters or (len(times) >= 8 and len(minutes) > 3 and max(times) > MINUTES_PER_DAY)


def _clock_times(table: InputTable, names: list[str], bare: set[str], depot: int) -> dict[str, Floats]:
    """The times in minutes since the midnight before the first of them."""
    texts = {name: table.amounts(name) for name in names}
    moments: dict[str, dict[str, Moment]] = {name: {} for name in names}
    for name in names:
        known = moments[name]
        for row, text in enumerate(texts[name]):
            if text and text not in known:
                known[text] = _bare_moment(table, name, row) if text in bare else _moment(table, name, row)
    every = [each for known in moments.values() for each in known.values()]
    days = _days(table, every)
    zone = next((each.zone for each in every if each.zone is not None), 0)
    columns = {}
    for name in names:
        whole_day = MINUTES_PER_DAY if _unset(name) else 0
        minutes = {
            text: (whole_day if each.minutes is None else each.minutes)
            + MINUTES_PER_DAY * days.get(each.date, 0)
            + (0 if each.zone is None else zone - each.zone)
            for text, each in moments[name].items()
        }
        columns[name] = np.array([minutes.get(text, _unset(name)) for text in texts[name]], dtype=float)
        table.settle(name, "minutes", "clock times")
    if len(set(days.values())) > 1:
        _date_the_ends(table, columns, moments, days)
    elif "ready" in columns and "due" in columns:
        _pass_midnights(table, columns, depot)
    return columns


def _pass_midnights(table: InputTable, columns: dict[str, Floats], depot: int) -> None:
    """Apply `_pass_midnight` to all windows as one column. A release time counts as an opening."""
    size, pairs = len(table.rows), [*_pairs(columns), ("release", "due at no time")]
    ready, due = (
        np.concatenate([columns.get(name, np.full(size, _unset(name))) for name in names])
        for names in zip(*pairs, strict=True)
    )
    _pass_midnight(
        ready, due, np.array([bool(text) for name, _ in pairs for text in table.amounts(name)]), depot
    )
    for names, values in zip(zip(*pairs, strict=True), (ready, due), strict=True):
        columns |= {
            name: own for name, own in zip(names, values.reshape(-1, size), strict=True) if name in columns
        }


def _order_windows(table: InputTable, columns: dict[str, Floats]) -> None:
    for opens, closes in (pair for pair in _pairs(columns) if set(pair) <= set(columns)):
        for row in np.flatnonzero(columns[closes] < columns[opens])[:1]:
            due = float(columns[closes][row])
            raise table.error(
                row,
                f"{closes} {moment(due, True)} is before the ready time: "
                f"if it is after midnight, write {moment(due + MINUTES_PER_DAY, True)}",
            )


def _moment(table: InputTable, name: str, row: int) -> Moment:
    text = table.texts(name)[row]
    if (found := parse_moment(text)) is not None:
        return found
    if (hours := re.fullmatch(r"(\d+[.,]\d+) ?(\w+)", text)) and unit_named("time", hours[2]) == "hours":
        return Moment(MINUTES_PER_HOUR * float(hours[1].replace(",", ".")))
    raise table.error(row, f"{name}: {text[:40]!r} is neither a number nor a time such as 8:30")


def _bare_moment(table: InputTable, name: str, row: int) -> Moment:
    """A number beside clock times, which needs a unit unless it is 0 or infinite."""
    text = table.texts(name)[row]
    number, word = _NUMBER.findall(text)[0]
    unit = unit_named("time", word) or table.unit_of(name, "time")
    try:
        value = cells.parse_number(number.strip())
    except InputError as error:
        raise table.error(row, f"{name}: {error}") from None
    if unit is None and 0 < value < math.inf:
        raise table.error(
            row,
            f"{name} {text:.40} could be hours or minutes beside clock times: "
            f"write it like 8:30, or say --unit {option_field(name)}=hours",
        )
    return Moment(converted(value, unit or "minutes", "minutes"))


def _days(table: InputTable, moments: list[Moment]) -> dict[str, int]:
    """How many days each date is after the first. 03/04 is read so that the dates lie closest together."""
    dates = {each.date for each in moments} - {""}
    if not dates:
        return {}
    readings = []
    for day_first in (True, False):
        days = {date: day for date in dates if (day := day_number(date, day_first))}
        if len(days) == len(dates):
            readings.append(days)
    if not readings:
        wrong = min(date for date in dates if not day_number(date, True))
        raise table.error(-1, f"the windows have the date {wrong}, and there is no such day")
    days = min(readings, key=lambda days: max(days.values()) - min(days.values()))
    first, last = min(days.values()), max(days.values())
    if last < _SPREADSHEET_DAY_ZERO + 31 and any(not each.date for each in moments):
        return {date: max(day - _SPREADSHEET_DAY_ZERO, 0) for date, day in days.items()} | {"": 0}
    if not any(each.minutes for each in moments):
        raise table.error(-1, "the windows hold dates without times of day: add the times, or remove them")
    if last - first > 27:
        ends = f"{min(days, key=days.__getitem__)} to {max(days, key=days.__getitem__)}"
        raise table.error(-1, f"the windows run from {ends}, which is too long for one plan: check the dates")
    return {date: day - first for date, day in days.items()}


def _date_the_ends(
    table: InputTable, columns: dict[str, Floats], moments: dict[str, dict[str, Moment]], days: dict[str, int]
) -> None:
    """Give a due time without a date the day of its ready time, and refuse other times without one."""
    if "" in days:
        return
    undated = {
        name: np.array([text in known and not known[text].date for text in table.texts(name)])
        for name, known in moments.items()
    }
    for opens, closes in (pair for pair in _pairs(columns) if set(pair) <= set(columns)):
        follows = undated[closes] & ~undated[opens] & (columns[opens] > 0)
        columns[closes][follows] += columns[opens][follows] // MINUTES_PER_DAY * MINUTES_PER_DAY
        undated[closes] &= ~follows
    for name, wrong in undated.items():
        table.refuse(wrong, name, "has no date, but the other windows are on several days")


def _pass_midnight(ready: Floats, due: Floats, opens: np.ndarray, depot: int) -> None:
    """Move the early hours of a night shift to the next day. `opens` marks the ready times that are given."""
    due[(due == 0) & (ready > 0)] = MINUTES_PER_DAY
    start = ready[depot]
    wraps = (due < ready) & (due + MINUTES_PER_DAY - ready <= LONGEST_NIGHT)
    if wraps[depot] or (start >= _EVENING and due[depot] > MINUTES_PER_DAY):
        end = (
            due[depot] % MINUTES_PER_DAY if due[depot] < math.inf else start + LONGEST_NIGHT - MINUTES_PER_DAY
        )
        opens_early = (ready > 0) & (ready <= end) & (due == math.inf)
        closes_early = (due < start) & (ready <= np.minimum(due, end))
        if ((due < start) & (ready > end) & (ready <= due)).any():
            return  # a window by day: the depot's times are more likely the wrong way round
        due[wraps | closes_early] += MINUTES_PER_DAY
        ready[opens_early | (closes_early & opens)] += MINUTES_PER_DAY
    elif not (due[~wraps] <= _MORNING).any():  # or else it is open which morning those mean
        due[wraps & (ready >= _EVENING)] += MINUTES_PER_DAY
