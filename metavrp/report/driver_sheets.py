"""The sheet that each driver takes along: what to do, where and when, without the planner's statistics."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from metavrp.io.markup import TextTable
from metavrp.model.result import Result
from metavrp.report import day

MAX_STEPS = 5_000
# The table's type is as large as lets it fit a page of A4 or Letter, within these limits. All in points.
TABLE_HEIGHT, ROW_PER_TYPE, SMALLEST_TYPE, LARGEST_TYPE = 520, 1.65, 5.5, 10


class DriverSheet(NamedTuple):
    title: str
    facts: list[tuple[str, str]]
    table: TextTable
    type_size: float


def driver_sheets(result: Result) -> Iterator[DriverSheet]:
    """A sheet for each route. Routes that begin after `MAX_STEPS` rows are left out."""
    instance, shown = result.problem.instance, 0
    for steps in result.steps:
        if shown >= MAX_STEPS:
            return
        shown, numbers = shown + len(steps), count(1)
        columns = {"No.": [str(next(numbers)) if step.event == "stop" else "" for step in steps]}
        texts = day.step_texts(result, steps, without=["worst case"])
        columns |= {day.capital(title): cells for title, cells in texts.items()}
        columns["Done"] = ["☐" * (step.event not in ("start", "end")) for step in steps]
        rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
        lines = 2 + sum(max(len(step.windows), 1) for step in steps)
        yield DriverSheet(
            f"Route {day.route_title(instance, steps)}",
            [(label.capitalize(), text) for label, text in day.route_facts(instance, steps)],
            TextTable("", rows, "><" + ">" * (len(columns) - 2)),
            round(min(LARGEST_TYPE, max(SMALLEST_TYPE, TABLE_HEIGHT / ROW_PER_TYPE / lines)), 1),
        )
