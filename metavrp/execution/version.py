"""Which code made a run."""

import hashlib
import sys
from functools import cache
from importlib import metadata, resources
from pathlib import Path

_LIBRARIES = ("deap", "highspy", "numba", "numpy", "scipy")
_ONLY_SHOWING = {"cli", "report"}


@cache
def source_digest() -> str:
    """The version number would miss an edit of a working copy."""
    digest = hashlib.sha256()
    for root in (Path(__file__).parents[1], Path(str(resources.files("metavrp.operators")))):
        for parts in sorted(path.relative_to(root).parts for path in root.rglob("*.py")):
            # Only a wheel has these two inside the package.
            if parts[0] not in {*_ONLY_SHOWING, "operators", "instances"}:
                digest.update(root.joinpath(*parts).read_text("utf-8").encode())
    return digest.hexdigest()


@cache
def code_version() -> tuple[object, ...]:
    return source_digest(), sys.version_info[:2], *map(metadata.version, _LIBRARIES)
