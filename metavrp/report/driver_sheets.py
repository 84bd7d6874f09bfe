"""The sheet that each driver takes along: what to do, where and when, without the planner's statistics."""

from collections.abc import Iterator
from itertools import chain, count
from textwrap import fill
from typing import NamedTuple

from metavrp.io.markup import TextTable
from metavrp.model.result import Result
from metavrp.report import day

MAX_STEPS = 5_000
MAX_LETTERS = 32  # on a line of a stop's name
# In points: the room for the table on a page of A4 or Letter, and the limits of its type.
TABLE_WIDTH, TABLE_HEIGHT, SMALLEST_TYPE, LARGEST_TYPE = 530, 570, 5.5, 10
# In units of the type's size, as page.css sets them.
LETTER_WIDTH, CELL_PADDING, LINE_HEIGHT = 0.6, 0.9, 1.6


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
        columns["Stop"] = [fill(name, MAX_LETTERS) for name in columns["Stop"]]
        columns["Done"] = ["☐" * (step.event not in ("start", "end")) for step in steps]
        rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
        yield DriverSheet(
            f"Route {day.route_title(instance, steps)}",
            [(label.capitalize(), text) for label, text in day.route_facts(instance, steps)],
            TextTable("", rows, "><" + ">" * (len(columns) - 2)),
            _type_size(rows),
        )


def _type_size(rows: list[list[str]]) -> float:
    """The largest type in which the table fits one page. A title may wrap between its words."""
    lines = [[cell.split("\n") for cell in row] for row in rows[1:]]
    columns = zip([title.split() for title in rows[0]], *lines, strict=True)
    width = sum(CELL_PADDING + LETTER_WIDTH * max(map(len, chain(*column))) for column in columns)
    height = LINE_HEIGHT * (3 + sum(max(map(len, row)) for row in lines))
    return round(max(SMALLEST_TYPE, min(LARGEST_TYPE, TABLE_WIDTH / width, TABLE_HEIGHT / height)), 1)
