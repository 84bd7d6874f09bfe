"""The decorators of all compiled code, and its disk cache.

Compiled code here never allocates: Python hands it every array. That lets it run without Numba's reference
counting, which would otherwise cost more than the routing arithmetic itself.
"""

import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("metavrp.compile")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = _OPTIONS | {"forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT and _cache_folder() is not None:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Let kernels call a function, at no cost. From Python it stays a plain function."""
    return cast(Function, register_jitable(**_INLINED)(function))


def routine(function: Function) -> Function:
    """Like `inline`, for a large or rarely called function that is better compiled just once."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def implements(operation: Callable[..., Any], *owners: type) -> Callable[[Function], Function]:
    """Use the function for `operation` wherever the first argument is one of these named tuples.

    The choice is made while compiling. So the call is direct and, unlike a function passed as an argument,
    it can be cached.
    """

    def register(function: Function) -> Function:
        def choose(*arguments: Any) -> Function | None:
            return function if getattr(arguments[0], "instance_class", None) in owners else None

        choose.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        overload(operation, jit_options=_INLINED)(choose)
        return function

    return register


@cache
def _source_digest() -> str:
    """Numba stamps a function with its own file alone, and would miss an edit of what it calls."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"metavrp.evaluate.jit" in source or path.name == "basics.py":
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def _cache_folder() -> Path | None:
    """The first folder that can be written, if any."""
    chosen = os.environ.get("METAVRP_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    for root in filter(
        None, (chosen, platformdirs.user_cache_dir("metavrp"), Path(__file__).parent / "__pycache__")
    ):
        folder = Path(root, "kernels", _source_digest())
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        return str(_cache_folder())

    def get_source_stamp(self) -> str:
        return _source_digest()


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Index(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Names each file after its signature. Numba numbers them, which processes can race for."""

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a missing or damaged file only means compiling again
            return self._load_data(self._name(key))
        return None

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # so does a full disk
            self._save_data(self._name(key), data)

    def _name(self, key: Any) -> str:
        return str(self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16)))


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Index(self._cache_path, self._impl.filename_base, _source_digest())

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            log.info("Compiling for this machine. That takes up to half a minute, and is done only once.")
        return compiled
