"""Finding an instance by its catalogue name."""

import difflib
import os
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import platformdirs

from metavrp.model.errors import InputError

# Where several files share a name, the earlier ending wins: it is the one that the sets are published with.
ENDINGS = (".txt", ".vrp", ".sd", ".cri", ".vrptw", ".tsp", ".atsp", ".json", ".csv", ".tsv", ".xlsx")

# The bundled tables, with the capacity that belongs to each.
BUNDLE = {"r101_20": 200.0}


def package_file(name: str) -> Path:
    return Path(str(resources.files("metavrp.instances") / name))


def cache_folder() -> Path:
    return platformdirs.user_cache_path("metavrp", appauthor=False) / "instances"


def available() -> Iterator[Path]:
    """The instance files at hand, in the order of precedence."""
    yield from (package_file(f"{name}.csv") for name in BUNDLE)
    for folder in filter(None, (os.environ.get("METAVRP_DATA"), str(cache_folder()))):
        files = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
        instances = (file for file in files if file.suffix.lower() in ENDINGS)
        yield from sorted(instances, key=lambda file: (ENDINGS.index(file.suffix.lower()), file))


def find(name: str) -> Path:
    names = []
    for file in available():
        if name.casefold() in (file.stem.casefold(), file.name.casefold()):
            return file
        names.append(file.stem)
    names += [file.name for file in Path().glob("*.*")]
    spellings = {known.casefold(): known for known in reversed(names)}
    close = difflib.get_close_matches(name.casefold(), spellings, n=3)
    hint = f" Did you mean {' or '.join(repr(spellings[known]) for known in close)}?" if close else ""
    folder = os.environ.get("METAVRP_DATA")
    if not folder:
        hint += " For benchmark instances, set METAVRP_DATA to the folder that holds them."
    elif not Path(folder).is_dir():
        hint += f" METAVRP_DATA names {folder}, which is not a folder."
    raise InputError(f"there is no file or catalogue instance called {name!r}.{hint}")
