"""Settings and messages as a page shows them: files go by their names, without the user's folders."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from metavrp.report.text import shorten

MAX_LETTERS = 300

_ROOT = r"(?:~?/|[A-Za-z]:[\\/]|\\\\)"
_FILE = re.compile(rf"{_ROOT}.*|[^(=]*[\\/].*\.\w+")
_FOLDERS_IN_TEXT = re.compile(rf"""(?<![^\s'"(=,\[]){_ROOT}(?:[^\s\\/'"]+[\\/]+)+""")


def setting_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (name.replace("_", " "), shorten(without_folders(_text(value), settings), MAX_LETTERS))
        for name, value in settings.items()
        if value not in (None, {}, [])
    ]


def without_folders(text: str, settings: Mapping[str, Any]) -> str:
    """The text with each file's folders removed.

    Known folders go first: only they can be told from other words if they hold spaces.
    """
    known = {*_folders(settings), str(Path.cwd() / "_")[:-1]}
    for folder in sorted(known, key=len, reverse=True):
        if re.fullmatch(rf"{_ROOT}.+", folder):
            text = text.replace(folder, "/_/")  # what follows may be further folders
    return _FOLDERS_IN_TEXT.sub("", text).replace("/_/", "")


def _folders(value: Any) -> Iterator[str]:
    if isinstance(value, str) and _FILE.fullmatch(value):
        yield value.removesuffix(PureWindowsPath(value).name)
    elif isinstance(value, Mapping | list):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from _folders(entry)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        if "routes" in value:
            return "a given plan"
        return ", ".join(f"{name} = {_inner(entry)}" for name, entry in value.items() if entry is not None)
    if isinstance(value, list):
        return ", ".join(map(_inner, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and _FILE.fullmatch(value):
        return PureWindowsPath(value).name  # knows both separators
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _inner(value: Any) -> str:
    return f"({_text(value)})" if isinstance(value, Mapping | list) else _text(value)
