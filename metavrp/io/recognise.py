"""Reading an instance file in the format that its content shows."""

import re
from dataclasses import replace

from metavrp.io.benchmarks import dabia, li_lim, orlib, sdvrp, sol, solomon, tntp, vrplib
from metavrp.io.draft import Draft
from metavrp.io.tables import matrix, stops
from metavrp.io.tables.cells import is_number
from metavrp.io.tables.choices import ColumnChoices
from metavrp.io.tables.grid import CellGrid, read_file, text_grid, with_choices
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.table import find_header, header_titles
from metavrp.io.tables.titles import matches, simplify
from metavrp.io.text import PathLike, is_json, parse_json, split_lines
from metavrp.io.vroom import problem as vroom
from metavrp.io.vroom.entries import Entry
from metavrp.model.errors import InputError

_FORMATS = (
    "Solomon, VRPLIB, TSPLIB, OR-Library, DIMACS split delivery, Li and Lim, Solomon JSON, "
    "Dabia et al., VROOM or a table of stops"
)


def _matrix_draft(grid: CellGrid) -> Draft | None:
    """The places of a labelled matrix, as stops without demands or windows."""
    ids = matrix.places(grid)
    return Draft(name=grid.name, ids=ids, columns={}, lines={}, grid=grid) if ids else None


def read_draft(path: PathLike, units: list[StatedUnit], choices: ColumnChoices) -> Draft | Entry:
    """A file's stops, or else a VROOM problem, which is no table of stops."""
    name, text = str(path), read_file(path, "stops")
    if isinstance(text, CellGrid):
        return _matrix_draft(text) or stops.parse(with_choices(text, choices), units)
    if is_json(text) or re.match(r'\s*(//|/\*|```).*\n\s*\{\s*"', text):  # JSON allows no such remark
        content = parse_json(name, text)
        if dabia.recognises(content):
            return dabia.parse(name, content)
        return Entry(content, name) if vroom.recognises(content) else solomon.from_json(name, content, units)
    if tntp.recognises(text):
        raise InputError(f"{name} is a road network: name a table of stops, and give this file as its arcs")
    if vrplib.recognises(text):
        return vrplib.parse(name, text)
    if solomon.recognises(text):
        return solomon.parse(name, text)
    head = [line.words for line in split_lines(text[:5000])]
    if head and all(map(is_number, head[0])) and not re.search(r"(?im)^\W*id\b", text[:5000]):
        if len(head[0]) == len(sdvrp.HEADER):
            return sdvrp.parse(name, text)
        if len(head[0]) == len(orlib.HEADER):
            return orlib.parse(name, text)
        if [len(words) for words in head[:2]] == [len(li_lim.HEADER), len(li_lim.FIELDS)]:
            return li_lim.parse(name, text)
    grid = with_choices(text_grid(name, text), choices)
    if draft := _matrix_draft(grid):
        return draft
    if grid.delimiter == " ":
        grid = _one_column(grid, text) or grid
    score = stops.SCHEMA.score(header_titles(grid, stops.SCHEMA))
    if score < 2 and sol.recognises(text):
        raise InputError(f"{name} is a plan, not an instance")
    if not score:
        raise InputError(
            f"{name} is not in a known format ({_FORMATS}). "
            "A table needs a header row, such as: id, x, y, demand, ready, due, service. "
            "Other titles need --column TITLE=FIELD"
        )
    return stops.parse(grid, units)


def _one_column(grid: CellGrid, text: str) -> CellGrid | None:
    """The lines of a text as one column, if its header is only the title of the ids. Names have spaces."""
    header = grid.rows[find_header(grid, stops.SCHEMA)]
    (title,) = header_titles(replace(grid, rows=[[" ".join(header)]]), stops.SCHEMA)
    titles = (part["id"] for part in (stops.SCHEMA.columns, stops.SCHEMA.fallbacks, stops.SCHEMA.guesses))
    if not matches(" ".join(["id", *titles]), simplify(title)):
        return None
    return replace(text_grid(grid.name, text, "\t"), choices=grid.choices)
