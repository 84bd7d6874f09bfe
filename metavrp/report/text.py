"""Numbers and tables as plain text."""

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from metavrp.io.markup import TextTable
from metavrp.model.basics import DEPOT, TOLERANCE, StopId
from metavrp.model.instance import Instance
from metavrp.model.units import clock_text


def amount(value: float | None) -> str:
    """A number with two decimals, or three significant digits if small. A dash if unknown or infinite."""
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:.3g}" if TOLERANCE < abs(value) < 0.1 else f"{value:z,.2f}"


def time_of_day(instance: Instance, value: float) -> str:
    if not (math.isfinite(value) and (instance.clock or instance.seconds)):
        return amount(value)
    return f"{value:z,.0f}" if instance.seconds else clock_text(value)


def time_span(instance: Instance, value: float | None) -> str:
    if instance.seconds and amount(value) != "-":
        return f"{amount(value).removesuffix('.00')} s"
    return amount(value) + " min" * (instance.clock and amount(value) != "-")


def quantity(value: float) -> str:
    """A number without needless decimals."""
    return f"{round(value, 2):,.15g}" if abs(value) >= 10 else f"{value:z.5g}"


def length(instance: Instance, value: float | None) -> str:
    return amount(value) + " km" * (instance.kilometres and amount(value) != "-")


def percent(share: float) -> str:
    """A share as a percentage, which is never 100% or 0% if it only rounds to that."""
    for decimals in range(1, 8):
        text = f"{share:.{decimals}%}"
        if share in (0, 1) or float(text[:-1]) not in (0, 100):
            break
    return text


def interval_text(interval: Iterable[float]) -> str:
    """An interval of shares. An end within a millionth of 0 or 1 is rounded outward."""
    low, high = interval
    return f"{percent(0 if low < 1e-6 else low)} to {percent(1 if high > 1 - 1e-6 else high)}"


def stop_name(instance: Instance, stop: StopId) -> str:
    """A visited stop's id as text, or "return" for the depot."""
    return "return" if stop == instance.ids[DEPOT] else str(stop)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def spread(relative: float, absolute: float) -> str:
    parts = [f"±{100 * relative:g}%" if relative else "", f"up to +{absolute:g}" if absolute else ""]
    return " and ".join(filter(None, parts))


def run_limits(settings: Mapping[str, Any]) -> list[str]:
    """The number of seeds and the stopping criteria of a study's runs, in words."""
    words: dict[str, Callable[[Any], str]] = {
        "time": lambda time: f"{time:g} s a run",
        "iterations": lambda iterations: f"{count(iterations, 'iteration')} a run",
        "patience": lambda patience: f"patience {patience:,}",
        "exact_time": lambda time: f"{time:g} s for exact",
    }
    limits = [word(settings[name]) for name, word in words.items() if name in settings]
    return [count(settings["seeds"], "seed"), *limits]


def shorten(text: object, max_length: int = 24) -> str:
    """A user's text as a label. Control characters would break an SVG file."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return line if len(line) <= max_length else line[: max_length - 1] + "…"


def abridged(lines: Sequence[str], limit: int) -> list[str]:
    """The first lines, and one that counts the rest."""
    return [*lines[:limit], *([f"and {len(lines) - limit:,} more (see --json)"] if lines[limit:] else [])]


def first_few(items: Sequence[str], limit: int, hint: str = "") -> list[str]:
    """Like `abridged`, but a single further item is shown, not counted."""
    rest = len(items) - limit
    return [*items[:limit], f"and {rest:,} more{hint}"] if rest > 1 else list(items)


def wrapped(text: str) -> str:
    return textwrap.fill(text, 110)


def table(rows: Iterable[Sequence[object]], align: str) -> str:
    """Columns side by side. `align` has one `<` (left) or `>` (right) for each."""
    cells = [[" ".join(str(cell).splitlines()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (zip(row, align, widths, strict=True) for row in cells)
    return "\n".join("  ".join(f"{c:{side}{width}}" for c, side, width in line).rstrip() for line in lines)


def captioned(shown: TextTable) -> str:
    return f"{wrapped(shown.caption)}\n{table(shown.rows, shown.align)}"
