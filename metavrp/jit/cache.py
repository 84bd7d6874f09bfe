"""Where compiled kernels are kept between runs."""

import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from metavrp.model.user_cache import user_cache

log = logging.getLogger("metavrp.compile")


@cache
def _source_digest() -> str:
    """Numba stamps a function with its own file alone, and would miss an edit of what it calls."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        folder = path.relative_to(package).parts[0]
        is_read_by_kernels = path.name in ("basics.py", "geometry.py") or folder in ("core", "jit")
        if is_read_by_kernels or b"metavrp.jit" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """The first folder that can be written, if any."""
    chosen = os.environ.get("METAVRP_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    roots: list[str | Path | None] = [chosen, user_cache(), Path(__file__).parent / "__pycache__"]
    for root in filter(None, roots):
        folder = Path(root, "kernels", _source_digest())
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return _source_digest()


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Index(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Names each file after its signature. Numba numbers them, which processes can race for.

    A file starts with a checksum of the rest, since damaged machine code would crash the process.
    """

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a missing or damaged file only means compiling again
            stored = Path(self._data_path(self._name(key))).read_bytes()
            checksum, _, content = stored.partition(b"\n")
            if checksum == self._checksum(key, content):
                return pickle.loads(content)
        return None

    def save(self, key: Any, data: Any) -> None:
        content, path = self._dump(data), self._data_path(self._name(key))
        with suppress(OSError), self._open_for_write(path) as file:  # so does a full disk
            file.write(self._checksum(key, content) + b"\n" + content)

    def _checksum(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(self._name(key).encode() + content).hexdigest().encode()

    def _name(self, key: Any) -> str:
        return str(self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16)))


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Index(self._cache_path, self._impl.filename_base, _source_digest())

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, and SciPy with it. Loading needs only its runtime.
        rtsys.initialize(context)
        compiled = self._load_overload(signature, context)
        if compiled is None:
            log.info("Compiling for this machine. That takes up to half a minute, and is done only once.")
        return compiled
