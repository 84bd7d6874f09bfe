"""Digests of all that decides a run. Unlike those of a pickle, they are the same in every process."""

import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import cache, cached_property
from importlib import metadata, resources
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from metavrp.execution import users_code
from metavrp.io.text import read_bytes
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.settings import values_of
from metavrp.solvers.methods import Method

_CODE_PARTS = ("code", "consts", "names", "varnames", "argcount", "kwonlyargcount", "exceptiontable")
_LIBRARIES = ("deap", "highspy", "numba", "numpy", "pyscipopt", "scipy")
_PRESENTATION = {"cli", "report"}


@cache
def source_digest() -> str:
    """A digest of metavrp's source. The version number would miss an edit of a working copy."""
    digest = hashlib.sha256()
    for root in (Path(__file__).parents[1], Path(str(resources.files("metavrp.operators")))):
        for parts in sorted(path.relative_to(root).parts for path in root.rglob("*.py")):
            # Only a wheel has these two inside the package.
            if parts[0] not in {*_PRESENTATION, "operators", "instances"}:
                digest.update(root.joinpath(*parts).read_text("utf-8").encode())
    return digest.hexdigest()


@cache
def code_version() -> tuple[object, ...]:
    return source_digest(), sys.version_info[:2], *map(metadata.version, _LIBRARIES)


class Digester:
    """Computes digests of objects. It reads each once, so use it only while they do not change.

    Installed code is known by its name and version. Users' code is known by its instructions, and by all the
    values and functions that it refers to.
    """

    def __init__(self) -> None:
        self.files: dict[Path, bytes] = {}  # the users' files that options have named
        self._seen: dict[int, tuple[object, bytes]] = {}  # holding the object keeps its id from being reused

    def key(self, *values: object) -> str | None:
        """The digest of the values, or `None` if a part cannot be inspected, such as an open connection."""
        try:
            return self._of(values).hex()
        except InputError:
            raise
        except Exception:
            self._seen.clear()  # it holds unfinished entries
            return None

    def _of(self, value: Any) -> bytes:
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle {type(value).__name__}".encode()
            digest = hashlib.sha256(type(value).__qualname__.encode())
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                digest.update(f"{value.dtype} {value.shape}".encode())
                digest.update(value.ravel().view(np.uint8).data)
            else:
                digest.update(b"".join(map(self._of, self._parts(value))))
            self._seen[id(value)] = value, digest.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (set, frozenset):
            return sorted(map(self._of, value))
        if type(value) in (dict, type(vars(object))):
            return list(value.items())
        if isinstance(value, FunctionType | type | ModuleType):
            return _code_parts(value)
        if is_dataclass(value) and not _is_user_object(value):
            return type(value), self._fields(value)
        return _object_parts(value)

    def _fields(self, value: Any) -> dict[str, Any]:
        fields = values_of(value)
        if isinstance(value, Instance):
            del fields["name"], fields["source"], fields["understood"]
        if isinstance(value, Objective | Method):
            texts = users_code.named_functions(value)
            loaded = values_of(users_code.with_functions(value, texts))
            for name, text in texts.items():
                file = users_code.file_of(text)
                source = file and self.files.setdefault(file, read_bytes(file))
                fields[name] = loaded[name], source
        # Γ = 2 from Python is the Γ = 2.0 of the command line.
        return {
            name: int(entry) if isinstance(entry, float) and entry.is_integer() else entry
            for name, entry in fields.items()
        }


def _is_user_object(value: object) -> bool:
    return users_code.is_user_code(users_code.module_of(type(value)))


def _code_parts(value: FunctionType | type | ModuleType) -> Iterable[Any]:
    home = users_code.module_of(value)
    cells = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
    if home and not users_code.is_user_code(home):
        package = sys.modules[home.__name__.partition(".")[0]]
        name = getattr(value, "__qualname__", "")
        # Functions that a library makes on demand share a name, and differ in what they enclose.
        enclosed = (cells, getattr(value, "__code__", None)) if "<" in name or cells else None
        return home.__name__, name, str(vars(package).get("__version__")), enclosed
    if isinstance(value, FunctionType):
        names = sorted(set(_names(value.__code__)) & value.__globals__.keys())
        used = {name: value.__globals__[name] for name in names}
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells, used, vars(value)
    return getattr(value, "__bases__", ()), _members(vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _members(members: Mapping[str, Any]) -> dict[str, Any]:
    """The members of a class or module, without Python's own."""
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
    }


def _object_parts(value: Any) -> Iterable[Any]:
    if isinstance(value, CodeType):
        return [getattr(value, f"co_{part}") for part in _CODE_PARTS]
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if hasattr(value, "__wrapped__") and not _is_user_object(value):  # compiled by Numba, cached, or static
        return type(value), value.__wrapped__
    recipe = value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return getattr(value, "__module__", None), recipe
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
