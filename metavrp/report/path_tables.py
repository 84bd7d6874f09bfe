"""The criteria's paths side by side."""

import math
from collections.abc import Sequence

from metavrp.io.markup import TextTable
from metavrp.model.basics import StopId
from metavrp.model.paths import Arrivals, PathResult
from metavrp.report.text import amount, count, interval_text, percent

MAX_NODES_SHOWN = 12
_MEANINGS = {
    "mean": "least mean time",
    "target": "share of the way to its high time that every arc may go",
    "budget": "arcs that may take their high time",
    "index": "lateness index; lower is safer",
    "punctuality": "standard deviations to spare",
    "probability": "of the scenarios on time",
}


def distinct(results: Sequence[PathResult]) -> dict[str, list[PathResult]]:
    """The results that share each path, under that path's letter."""
    groups: dict[tuple[StopId, ...], list[PathResult]] = {}
    for result in results:
        if result.path is not None:
            groups.setdefault(tuple(result.path), []).append(result)
    return {chr(ord("A") + number): group for number, group in enumerate(groups.values())}


def tables(results: Sequence[PathResult]) -> list[TextTable]:
    if not (groups := distinct(results)):
        return []
    letters = {result.criterion: letter for letter, group in groups.items() for result in group}
    choices = [["Criterion", "Path", "Value", "Meaning"]]
    for result in results:
        name = result.criterion
        choices.append([name, letters.get(name, "none"), _value(result), _MEANINGS[name]])
    paths = {letter: group[0] for letter, group in groups.items()}
    listed = [[key, amount(one.mean), amount(one.high), _nodes(one.path or [])] for key, one in paths.items()]
    return [
        TextTable("Choices", choices, "<<><"),
        TextTable("Paths", [["Path", "Mean", "High", "Nodes"], *listed], "<>><"),
        *_figures("simulated day", {key: one.simulation for key, one in paths.items() if one.simulation}),
        *_figures("observed day", {key: one.joint for key, one in paths.items() if one.joint}),
    ]


def _value(result: PathResult) -> str:
    if result.value is None or result.criterion == "mean":
        return amount(result.value)
    if result.value == math.inf:
        return "all" if result.criterion == "budget" else "infinite"
    return percent(result.value) if result.criterion == "probability" else f"{result.value:,.4f}"


def _nodes(path: Sequence[StopId]) -> str:
    names = list(map(str, path))
    if len(names) > MAX_NODES_SHOWN:
        names[4:-4] = [f"({len(names) - 8:,} more)"]
    return " > ".join(names)


def _figures(kind: str, driven: dict[str, Arrivals]) -> list[TextTable]:
    rows = [["Path", "On time", "95% interval", "Mean", "Sd", "Mean lateness", "If late", "95% by", "99% by"]]
    for letter, arrivals in driven.items():
        figures = arrivals.figures()
        times = ("mean", "sd", "expected_lateness", "lateness_if_late", "p95", "p99")
        shares = [percent(arrivals.on_time), interval_text(arrivals.interval)]
        shares = shares if arrivals.deadline < math.inf else ["-", "-"]
        rows.append([letter, *shares, *(amount(figures[name]) for name in times)])
    return [TextTable(f"On {count(figures['days'], kind)}", rows, "<>>>>>>>>")] if driven else []
