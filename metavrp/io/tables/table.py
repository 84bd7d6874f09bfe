"""Named columns of a grid: the one reader under stops, arcs, samples, fleets and timetables."""

import logging
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from metavrp.io.tables import cells
from metavrp.io.tables.choices import SKIP, flag
from metavrp.io.tables.grid import CellGrid
from metavrp.io.tables.matching import ColumnMatch, is_clock, time_flags
from metavrp.io.tables.titles import UNIT, Schema, is_a, simplify, word_list, words
from metavrp.io.tables.values import FAILED_WORDS, TableValues
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError

log = logging.getLogger("metavrp.options")

_HEADER_ROWS = 50


def find_header(grid: CellGrid, schema: Schema) -> int:
    rows = range(min(len(grid.rows), _HEADER_ROWS))
    return max(
        rows, key=lambda row: schema.score(_as_chosen(grid, schema, row)) + schema.rule_score(grid.rows[row])
    )


def header_titles(grid: CellGrid, schema: Schema) -> list[str]:
    """The header, with its field in place of each title that the user has settled."""
    return _as_chosen(grid, schema, find_header(grid, schema))


def _as_chosen(grid: CellGrid, schema: Schema, row: int) -> list[str]:
    chosen = {column: name for column, name, _ in grid.choices.of(grid.rows[row], schema.names)}
    return [chosen.get(column, title) for column, title in enumerate(grid.rows[row])]


class InputTable(TableValues):
    """The rows below the header, which is found under any title rows."""

    def __init__(self, grid: CellGrid, schema: Schema, claims: Sequence[tuple[int, str]] = ()) -> None:
        super().__init__(grid, schema.kind)
        self.header = find_header(grid, schema)
        self.titles = grid.rows[self.header]
        self.rows = grid.rows[self.header + 1 :]
        self._schema = schema
        chosen = [*grid.choices.use(self.titles, schema.names), *claims]
        self._match = ColumnMatch(schema, self.titles, self._cells, self.error, chosen)
        self.columns, self.skipped, self.loads = self._match.columns, self._match.skipped, self._match.loads
        self.guessed = self._match.guessed
        if not self.columns:
            raise InputError(
                f"{grid.name}: no row names the columns of the {schema.kind} ({', '.join(schema.columns)}). "
                "Say what they are with --column TITLE=FIELD"
            )
        if not self.rows:
            raise grid.error(self.header, f"the header has no {schema.kind} below it")
        if "".join(words(next(filter(None, self.rows[-1])))) in word_list("total"):
            raise self.error(len(self.rows) - 1, "this looks like a row of totals: remove it")
        grid.require_computed(self.columns.values())
        self._check_widths()
        self._match.check_others()

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def take(self, name: str) -> bool:
        """Give a field among the rules to the first skipped column that has its title, if there is one."""
        for column, title in enumerate(self.titles):
            if name not in self and title in self.skipped and self._schema.rule(simplify(title)) == name:
                self.columns[name] = column
                del self.skipped[title]
        return name in self

    def leave(self, name: str) -> None:
        """Skip a column after all."""
        self.skipped[self.title(name)] = next(filter(None, self.texts(name)))
        del self.columns[name]

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                found = ", ".join(filter(None, self.titles))
                remedy = f"If one of them is, say so, as with {flag(next(iter(self.skipped), 'TITLE'), name)}"
                raise self.error(-1, f"there is no column {name!r} (there are: {found:.200}). {remedy}")

    def refuse(self, wrong: Sequence[bool] | np.ndarray, name: str, cause: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            raise self.error(row, f"{name} {self.texts(name)[row]:.40} {cause}")

    def refuse_failed(self, name: str, but: int | None = None) -> None:
        """Refuse NaN and #N/A, which would otherwise be empty cells, in all rows `but` one."""
        texts = self.texts(name)
        if failed := {text for text in set(texts) if text.lower() in FAILED_WORDS}:
            wrong = [text in failed and row != but for row, text in enumerate(texts)]
            self.refuse(wrong, name, "is not a number: give one, or empty the cell")

    def unit(self, name: str) -> str:
        found = UNIT.search(self.titles[self.columns[name]].casefold()) if name in self else None
        return (found[1] or found[2] or "").strip() if found else ""

    def note_skipped(self) -> None:
        """Say which column became which field, and log the unused ones: no list of synonyms is complete."""
        fields = {column: name for name, column in reversed(self.columns.items())}
        used, unused = [], []
        for column, title in enumerate(" ".join(title.split()) for title in self.titles):
            if name := fields.get(column):
                used.append(title if title.casefold() == name else f"{title} as {name}")
            elif title and any(self._cells(column)):
                unused.append(title)
        for label, titles in ("Columns", used), ("Skipped", unused):
            if titles:
                self.grid.choices.understood.append((label, f"{self.kind}: {', '.join(titles):.400}"))
        if self.skipped:
            log.warning(
                "Note: these columns of %s are not used: %.300s. If one matters, give %s",
                self.grid.name,
                ", ".join(self.skipped),
                flag(next(iter(self.skipped)), "FIELD"),
            )

    def refuse_unread_times(self, are_shifts: bool = False) -> None:
        """Refuse an unused column of times of day, which is nearly always a constraint."""
        for title in (title for title, text in self.skipped.items() if is_clock(text)):
            shifts = f"Give {flag(title, 'shift_end')}, or shift_start, max_duration or {SKIP} in its place"
            remedy = shifts if are_shifts else time_flags(title)
            raise self.error(-1, f"the column {title!r} holds times. {remedy}")

    def titled(self, words: str) -> dict[str, list[str]]:
        """The cells of the columns whose titles are on a word list, but for those the user skips."""
        return {
            title: self._cells(column)
            for column, title in enumerate(self.titles)
            if column not in self._match.dropped and is_a(words, simplify(title))
        }

    def other_loads(self) -> dict[str, Floats]:
        """The skipped columns that have as good a claim to be the demand as the one that is."""
        found = {}
        for column in self._match.rival_loads():
            self.columns["load"] = column
            with suppress(InputError):
                found[self.titles[column]] = self.numbers("load", 0.0, quantity="load")
            del self.columns["load"]
        return found

    def filled(self, name: str) -> list[str]:
        self.require(name)
        texts = self.texts(name)
        if "" in texts:
            raise self.error(texts.index(""), f"{name} is empty")
        return texts

    def positions(self, name: str, ids: Sequence[StopId]) -> Ints:
        """Where in `ids` the stops are that a column names."""
        texts = self.filled(name)
        known = positions_by_text(ids, texts)
        for row, text in enumerate(texts):
            if text not in known:
                raise self.error(row, f"{name}: {text!r:.40} is not the id of a stop")
        return np.array([known[text] for text in texts], dtype=np.int64)

    def _check_widths(self) -> None:
        needed = max(self.columns.values()) + 1 if self.grid.delimiter else 0
        width = max(column for column, title in enumerate(self.titles) if title) + 1
        for index, row in enumerate(self.rows):
            if len(row) < needed:
                missing = self.titles[len(row)]
                raise self.error(index, f"the line ends before the column {missing!r}: is it cut short?")
            if self.grid.delimiter and any(row[max(width, len(self.titles)) :]):
                raise self.error(
                    index,
                    f"{len(row)} cells for {width} columns: "
                    f"put quotes around a cell that holds {self.grid.delimiter!r}",
                )


def positions_by_text(ids: Sequence[StopId], texts: Sequence[str]) -> dict[str, int]:
    """The position of each of `texts` that spells one of `ids`."""
    known = {cells.id_key(stop): position for position, stop in enumerate(ids)}
    known |= {f"{stop}.0": position for position, stop in enumerate(ids) if isinstance(stop, int)}
    return {text: known[key] for text in set(texts) if (key := cells.id_key(text)) in known}
