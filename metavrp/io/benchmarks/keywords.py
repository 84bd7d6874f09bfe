"""The syntax of VRPLIB and TSPLIB files: `KEY : value` lines, and sections of numbers."""

import re
from collections.abc import Sequence

import numpy as np

from metavrp.io.draft import parse_count, parse_line
from metavrp.io.tables.numbers import CellError, parse_numbers
from metavrp.io.text import Line, error_at
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

_KEYWORD = re.compile(r"\s*(?!(?:inf|nan)\b)([a-z]\w*)\s*:?(.*)", re.IGNORECASE)


class Keywords:
    """A file's entries. Every error names the line of the one that it is about."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.lines: dict[str, int] = {}
        self._values: dict[str, str] = {}
        self._sections: dict[str, list[tuple[int, str]]] = {}
        section: list[tuple[int, str]] | None = None
        ended = False
        for number, line in enumerate(text.split("\n"), 1):
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            if ended:
                raise error_at(name, number, "there is more after EOF")
            if found := _KEYWORD.match(line):
                ended = found[1].upper() == "EOF"
                section = None if ended else self._add(found[1].upper(), found[2].strip(), number)
            elif section is None:
                raise error_at(name, number, "numbers outside of any section")
            else:
                section.append((number, line))

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def error(self, key: str, message: str) -> InputError:
        return error_at(self.name, self.lines[key], message)

    def require(self, key: str, why: str = "") -> None:
        if key not in self:
            raise InputError(f"{self.name} has no {key}{why}")

    def word(self, key: str, default: str = "") -> str:
        words = self._values.get(key, "").upper().split()
        return words[0] if words else default

    def number(self, key: str, default: float) -> float:
        if key not in self:
            return default
        return parse_line(self.name, Line(self.lines[key], self._values[key].split()), [key])[0]

    def count(self, key: str) -> int:
        self.require(key)
        return parse_count(self.name, self.lines[key], key, self.number(key, 0))

    def numbers(self, key: str) -> Floats:
        """All numbers of a section, however they are spread over lines."""
        self.require(key)
        parts = [np.empty(0)]
        for number, line in self._sections[key]:
            try:
                parts.append(parse_numbers(line.split(), 0.0, "", clock=False))
            except CellError as error:
                raise error_at(self.name, number, f"{key}: {error}") from None
        return np.concatenate(parts)

    def line_of(self, key: str, index: int) -> int:
        """The line that holds one of a section's numbers."""
        ends = np.cumsum([len(line.split()) for _, line in self._sections[key]])
        return self._sections[key][int(np.searchsorted(ends, index, side="right"))][0]

    def by_node(self, key: str, size: int, fields: Sequence[str]) -> tuple[Floats, list[int]]:
        """A section with one line per node, in the order of the nodes, and those lines' numbers."""
        self.require(key)
        rows = self._sections[key]
        if len(rows) != size:
            raise self.error(key, f"{key} has {len(rows)} lines, but DIMENSION is {size}")
        values, lines = np.empty((size, len(fields))), [0] * size
        for number, line in rows:
            node, *rest = parse_line(self.name, Line(number, line.split()), ["node", *fields])
            position = self.position(node, size, number)
            if lines[position]:
                raise error_at(self.name, number, f"node {node:g} is already on line {lines[position]}")
            values[position], lines[position] = rest, number
        return values, lines

    def lists(self, key: str, owner: str) -> list[tuple[int, tuple[float, ...]]]:
        """A section with a line for each vehicle or group, in their order: its number, and its values."""
        rows: dict[float, tuple[int, tuple[float, ...]]] = {}
        for number, line in self._sections[key]:
            words = line.split()
            first, *rest = parse_line(self.name, Line(number, words), [key] * len(words))
            if first in rows:
                raise error_at(self.name, number, f"{owner} {first:g} is already on line {rows[first][0]}")
            if not (first.is_integer() and 1 <= first <= len(self._sections[key])):
                count = len(self._sections[key])
                raise error_at(self.name, number, f"{owner} {first:g} is not one of 1 to {count}")
            rows[first] = number, tuple(rest)
        return [rows[first] for first in sorted(rows)]

    def position(self, node: float, size: int, line: int) -> int:
        if not (node.is_integer() and self._first_node <= node < self._first_node + size):
            last = self._first_node + size - 1
            raise error_at(self.name, line, f"node {node:g} is not one of {self._first_node} to {last}")
        return int(node) - self._first_node

    @property
    def _first_node(self) -> int:
        """The number of the first node: 1 by the standard, but some generators count from 0."""
        rows = self._sections.get("NODE_COORD_SECTION") or self._sections.get("DEMAND_SECTION")
        return 0 if rows and rows[0][1].split()[0] == "0" else 1

    def _add(self, key: str, value: str, line: int) -> list[tuple[int, str]] | None:
        if key in self and key != "COMMENT":
            raise error_at(self.name, line, f"{key} is already on line {self.lines[key]}")
        self.lines[key] = line
        if key.endswith("_SECTION"):
            return self._sections.setdefault(key, [(line, value)] if value else [])
        self._values[key] = value
        return None
