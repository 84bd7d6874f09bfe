"""What the user says that columns are, with `--column TITLE=FIELD`."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

from metavrp.io.tables.titles import Schema, matches, simplify, words
from metavrp.model.arguments import as_list
from metavrp.model.errors import InputError, suggestion

ColumnsLike: TypeAlias = str | Sequence[str] | Mapping[str, str]
SKIP = "skip"
PLAN_FIELDS = Schema.load("visits", "visits").names


def flag(title: str, name: str) -> str:
    """The flag that makes a column the field `name`, as it is typed."""
    entry = f"{title}={name}"
    # Double quotes also serve on Windows, but a POSIX shell expands these characters inside them.
    quoted = shlex.quote(entry)
    return "--column " + (quoted if quoted == entry or set(entry) & set('"$`\\!') else f'"{entry}"')


class ColumnChoices:
    """The choices for all tables of one instance. Each holds in the tables that have its title and field.

    Attributes:
        understood: The lines in which the tables say which column became which field.
        fleet: The cells or types of a fleet that was given, in place of a workbook's own. What it limits
            tells which columns of the stops are loads and skills.
    """

    def __init__(self, column: ColumnsLike | None = None) -> None:
        if isinstance(column, Mapping):
            column = [f"{title}={name}" for title, name in column.items()]
        self.entries: list[str] = [] if column is None else as_list("column", column, str)
        self.understood: list[tuple[str, str]] = []
        self.fleet: Any = None
        self._pairs = [_pair(entry) for entry in self.entries]
        self._unused = set(self._pairs)
        self._fields: dict[str, list[str]] = {}  # of the table that has each title

    def copy(self) -> "ColumnChoices":
        """The same choices, with nothing understood or used yet."""
        return ColumnChoices(self.entries)

    def only(self, names: Collection[str]) -> "ColumnChoices":
        """New choices of those for these fields."""
        return ColumnChoices([f"{title}={name}" for title, name in self._pairs if name in names])

    def of(self, titles: Sequence[str], names: Collection[str]) -> list[tuple[int, str, str]]:
        """The choices that apply to a header: the column's position, its field, and the title as given."""
        found = []
        for title, name in self._pairs:
            if name == SKIP or matches(" ".join(names), name):
                found += [(column, name, title) for column in _positions(title, titles)]
        return found

    def use(self, titles: Sequence[str], names: Collection[str]) -> list[tuple[int, str]]:
        """Like `of`, for the table that is read. Those choices then count as used."""
        self._fields |= {title: list(names) for title in titles if title}
        found = self.of(titles, names)
        self._unused -= {(title, name) for _, name, title in found}
        return [(column, name) for column, name, _ in found]

    def require_used(self, but: Collection[str] = ()) -> None:
        """Refuse a choice that no table took, unless its field is one of `but`."""
        titles = list(self._fields)
        for title, name in sorted(pair for pair in self._unused if pair[1] not in but):
            for column in _positions(title, titles):
                fields = ", ".join(self._fields[titles[column]])
                raise InputError(f"{flag(title, name)}: the field must be {SKIP}, or one of {fields}")
            raise InputError(f"{flag(title, name)}: no table has such a column.{suggestion(title, titles)}")


def _pair(entry: object) -> tuple[str, str]:
    title, _, name = entry.rpartition("=") if isinstance(entry, str) else ("", "", "")
    if not title.strip() or not name.strip():
        raise InputError(f"column must be TITLE=FIELD, such as Menge=demand or Zone=skip, not {entry!r:.60}")
    return title.strip(), "_".join(words(name))


def _positions(title: str, titles: Sequence[str]) -> list[int]:
    """The columns of a title. Case, accents, punctuation and the unit matter only if they tell two apart."""
    for key in (str, words, simplify):
        if key(title) and (found := [column for column, own in enumerate(titles) if key(own) == key(title)]):
            return found
    return []
