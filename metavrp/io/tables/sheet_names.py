"""What the name of a sheet says that it holds. The names are in `sheet_names.toml`."""

import re
import tomllib
import unicodedata
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

# The sheets that go with the stops, each named after the option of `read` that it stands for.
COMPANIONS = ("fleet", "arcs", "samples", "traffic")
_UNIT = re.compile(r"[(\[].*|[ _](in |en )?(km|m|mi|miles|s|sec|seconds|min|mins|minutes|minuten|h|hours)$")


def meanings(name: str, group: str = "kinds") -> list[str]:
    """The entries of a group that list the name."""
    letters = re.sub("[^a-z]", "", unicodedata.normalize("NFKD", _UNIT.sub("", name.strip().casefold())))
    entries = _names()[group].items()
    return [key for key, names in entries if any(fnmatchcase(letters, other) for other in names.split())]


def kind_of(title: str) -> str | None:
    return next(iter(meanings(title)), None)


@cache
def _names() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
