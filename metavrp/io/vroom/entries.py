"""The objects of VROOM's JSON, whose values are checked as they are read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

from metavrp.io.text import within
from metavrp.model.errors import LARGEST_VALUE, InputError, require_number


class RoutingError(InputError):
    """Times or distances are missing that VROOM would ask a routing engine for."""


class Entry:
    """A JSON object. Every error names its place, such as `jobs[3].service`. A null is a missing value."""

    def __init__(self, content: object, file: str, place: str = "") -> None:
        self.file, self.place = file, place
        if not isinstance(content, dict):
            raise self.error(f"expected an object, not {content!r:.40}")
        self.content = {key: value for key, value in content.items() if value is not None}
        self._asked: set[str] = set()
        self._parts: dict[str, list[Entry]] = {}

    def __contains__(self, key: str) -> bool:
        return key in self.content

    @property
    def where(self) -> str:
        return f"{self.file}, {self.place}" if self.place else self.file

    def error(self, message: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.where}: {message}")

    def get(self, key: str, default: Any = None) -> Any:
        self._asked.add(key)
        return self.content.get(key, default)

    def require(self, key: str) -> Any:
        if key not in self:
            raise self.error(f"{key!r} is missing")
        return self.get(key)

    def unread(self) -> Iterator[str]:
        """The places of the keys that nobody asked for, here and in the parts."""
        yield from (self._place_of(key) for key in self.content if key not in self._asked)
        for part in chain(*self._parts.values()):
            yield from part.unread()

    def part(self, key: str) -> Entry:
        if key not in self._parts:
            self._parts[key] = [Entry(self.get(key, {}), self.file, self._place_of(key))]
        return self._parts[key][0]

    def parts(self, key: str) -> list[Entry]:
        if key not in self._parts:
            place, listed = self._place_of(key), enumerate(self._list(key))
            self._parts[key] = [Entry(each, self.file, f"{place}[{at}]") for at, each in listed]
        return self._parts[key]

    def text(self, key: str, default: str = "") -> str:
        if not isinstance(value := self.get(key, default), str):
            raise self.error(f"{key} must be a text, not {value!r:.40}")
        return value

    def number(self, key: str, default: float = 0.0, most: float = LARGEST_VALUE) -> float:
        return self._number(key, self.get(key), most=most) if key in self else default

    def numbers(self, key: str) -> list[float]:
        return [self._number(key, value) for value in self._list(key)]

    def whole(self, key: str) -> int:
        return self._whole(key, self.require(key))

    def wholes(self, key: str) -> list[int]:
        return [self._whole(key, value) for value in self._list(key)]

    def point(self, key: str) -> list[float]:
        if len(values := self._list(key)) != 2:
            raise self.error(f"{key} must be [longitude, latitude], not {values!r:.40}")
        return [self._number(key, value, -LARGEST_VALUE) for value in values]

    def window(self, key: str) -> tuple[float, float]:
        return self._window(key, self.get(key)) if key in self else (0.0, math.inf)

    def windows(self, key: str) -> list[tuple[float, float]]:
        if key in self and not self._list(key):
            raise self.error(f"{key} is empty: leave it out if any time will do")
        return [self._window(f"each of {key}", pair) for pair in self._list(key)] or [(0.0, math.inf)]

    def _place_of(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key

    def _list(self, key: str) -> list[Any]:
        if not isinstance(values := self.get(key, []), list):
            raise self.error(f"{key} must be a list, not {values!r:.40}")
        return values

    def _number(self, key: str, value: Any, least: float = 0.0, most: float = LARGEST_VALUE) -> float:
        with within(self.where):
            require_number(key, value, least, most)
        return float(value)

    def _whole(self, key: str, value: Any) -> int:
        if type(value) is not int or value < 0:
            raise self.error(f"{key} must be a whole number from 0, not {value!r:.40}")
        return value

    def _window(self, key: str, pair: Any) -> tuple[float, float]:
        if not isinstance(pair, list) or len(pair) != 2:
            raise self.error(f"{key} must be [start, end], not {pair!r:.40}")
        start, end = (self._number(key, time) for time in pair)
        if end < start:
            raise self.error(f"the window {pair} ends before it starts")
        return start, end


def require_distinct_ids(entries: list[Entry]) -> None:
    seen: dict[int, Entry] = {}
    for entry in entries:
        if (first := seen.setdefault(entry.whole("id"), entry)) is not entry:
            raise entry.error(f"the id {entry.get('id')} is already that of {first.place}")
