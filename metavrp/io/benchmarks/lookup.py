"""Finding an instance by its catalogue name."""

import csv
import difflib
import os
from collections.abc import Iterator
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from metavrp.model.errors import InputError
from metavrp.model.user_cache import user_cache

# Where several files share a name, the earlier ending wins: it is the one that the sets are published with.
ENDINGS = (".txt", ".vrp", ".sd", ".cri", ".vrptw", ".tsp", ".atsp", ".json", ".csv", ".tsv", ".xlsx")

# The bundled tables, with the capacity that belongs to each.
BUNDLE = {"r101_20": 200.0}

# The prize-collecting set has the file names of Gehring and Homberger's, and is told from it by a prefix.
PRIZE_SET, PRIZE_PREFIX = "pcvrptw", "PC-"


class Source(NamedTuple):
    """A file that can be fetched, and its place in a repository on GitHub."""

    set: str
    file: str
    repository: str
    commit: str
    path: str
    size: int
    sha256: str


def package_file(name: str) -> Path:
    return Path(str(resources.files("metavrp.instances") / name))


def package_table(name: str) -> list[dict[str, str]]:
    with package_file(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def cache_folder() -> Path | None:
    return None if (folder := user_cache()) is None else folder / "instances"


@cache
def sources() -> tuple[Source, ...]:
    rows: list[dict[str, Any]] = [{**row, "size": int(row["size"])} for row in package_table("sources.csv")]
    return tuple(Source(**row) for row in rows)


def sets() -> list[str]:
    """The names of the sets that can be fetched."""
    return list(dict.fromkeys(source.set for source in sources()))


def set_of(name: str) -> str | None:
    """The set to fetch for an instance."""
    return next((source.set for source in sources() if _is_called(Path(source.file), name)), None)


def name_of(file: Path) -> str:
    """What the catalogue calls a file."""
    needs_prefix = file.parent.name.casefold() == PRIZE_SET and not file.stem.startswith(PRIZE_PREFIX)
    return PRIZE_PREFIX * needs_prefix + file.stem


def _is_called(file: Path, name: str) -> bool:
    stem, ending = name_of(file).casefold(), file.suffix.lower()
    return ending in ENDINGS and name.casefold() in (stem, stem + ending)


def available() -> Iterator[Path]:
    """The instance files on this machine, in the order of precedence."""
    yield from (package_file(f"{name}.csv") for name in BUNDLE)
    for folder in filter(None, (os.environ.get("METAVRP_DATA"), str(cache_folder() or ""))):
        files = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
        instances = (file for file in files if file.suffix.lower() in ENDINGS)
        yield from sorted(instances, key=lambda file: (ENDINGS.index(file.suffix.lower()), file))


def find(name: str) -> Path:
    names = []
    for file in available():
        if _is_called(file, name):
            return file
        names.append(name_of(file))
    if owner := set_of(name):
        message = f"{name!r} is not on this machine. Download it with: metavrp instances fetch {owner}"
    elif name.casefold() in map(str.casefold, _catalogued()):
        message = (
            f"{name!r} is not on this machine, and the terms of its source keep it out of `instances fetch`. "
            "Set METAVRP_DATA to a folder that holds your own copy."
        )
    else:
        message = (
            f"there is no file or catalogue instance called {name!r}.{_close_names(name, names)} "
            "For benchmark instances, use `metavrp instances fetch`, or set METAVRP_DATA to their folder."
        )
    if (folder := os.environ.get("METAVRP_DATA")) and not os.path.isdir(folder):  # noqa: PTH112 (never raises)
        message += f"\nMETAVRP_DATA names {folder}, which is not a folder."
    raise InputError(message)


def _catalogued() -> list[str]:
    return [row["name"] for row in package_table("catalogue.csv")]


def _close_names(name: str, local: list[str]) -> str:
    names = [*local, *(file.name for file in Path().glob("*.*")), *_catalogued()]
    spellings = {known.casefold(): known for known in reversed(names)}
    close = difflib.get_close_matches(name.casefold(), spellings, n=3)
    return f" Did you mean {' or '.join(repr(spellings[known]) for known in close)}?" if close else ""
