"""Downloading benchmark sets. `sources.csv` pins each file to a commit, a size and a checksum."""

import hashlib
import io
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from metavrp.io.atomic import replacing
from metavrp.io.benchmarks import lookup
from metavrp.io.benchmarks.lookup import Source
from metavrp.io.text import PathLike, as_path
from metavrp.model.errors import InputError, require_choice

HOST = "https://raw.githubusercontent.com"
TIMEOUT = 10.0  # seconds of silence from the server
_CONNECTIONS = 4  # the files are small, so most of the time goes into connecting
_ELSEWHERE = "Fetch them into another folder (--folder), and set METAVRP_DATA to it"
_WITHHELD = {
    "bundled": "the bundled example comes with metavrp, and needs no download",
    "ortec": "the set 'ortec' is for non-commercial use only (CC BY-NC 4.0), so metavrp does not fetch it. "
    "Get it from the repository ortec/euro-neurips-vrp-2022-quickstart, and put it under METAVRP_DATA",
}


def fetch(
    name: str, *, folder: PathLike | None = None, progress: Callable[[str, int, int], None] | None = None
) -> list[Path]:
    """Download a benchmark set, so that `read` finds its instances by name. Returns their files.

    Only files that are missing or damaged are downloaded. Published plans are stored beside their instances.
    The environment variable METAVRP_MIRROR names another server in place of GitHub's.

    Args:
        name: "solomon", "homberger" or "cvrp"; for split deliveries, "belenguer", "chen" or "archetti";
            for a planner's day, "hfvrp", "mdvrptw", "sdvrptw", "pcvrptw", "gvrp", "vrpb", "mtvrptwr" or
            "pdptw".
        folder: Where the set's own folder goes, in place of the user's cache.
        progress: Called after each download with "files", how many are done and how many are needed.
    """
    from multiprocessing.pool import ThreadPool  # unlike an executor's threads, these do not delay Ctrl-C

    sources = _sources_of(name)
    root = lookup.cache_folder() if folder is None else as_path(folder)
    if root is None:
        raise InputError(f"there is no home folder to store instances in. {_ELSEWHERE}")
    home = root / sources[0].set
    if needed := [source for source in sources if not _is_stored(source, home)]:
        download = partial(_download, _server())
        _make_writable(home)
        with ThreadPool(_CONNECTIONS) as pool:
            for done, content in enumerate(pool.imap(download, needed), 1):
                with replacing(home / needed[done - 1].file) as temporary:
                    temporary.write_bytes(content)
                if progress is not None:
                    progress("files", done, len(needed))
    return [home / source.file for source in sources if Path(source.file).suffix in lookup.ENDINGS]


def _sources_of(name: object) -> list[Source]:
    wanted = str(name).casefold()
    if wanted in _WITHHELD:
        raise InputError(_WITHHELD[wanted])
    if owner := lookup.set_of(wanted):
        raise InputError(f"{name!r} is one instance: fetch its set, {owner!r}")
    require_choice("set", wanted, lookup.sets())
    return [source for source in lookup.sources() if source.set == wanted]


def _is_stored(source: Source, home: Path) -> bool:
    try:
        return _has_checksum(source, (home / source.file).read_bytes())
    except OSError:
        return False


def _has_checksum(source: Source, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == source.sha256


def _make_writable(home: Path) -> None:
    try:
        home.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=home).close()
    except OSError as error:
        raise InputError(f"cannot store instances in {home}: {error.strerror}. {_ELSEWHERE}") from None


def _server() -> str:
    server = os.environ.get("METAVRP_MIRROR") or HOST
    with suppress(ValueError):
        parts = urlsplit(server)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return server.rstrip("/")
    raise InputError("METAVRP_MIRROR must be an address such as https://host/folder or http://host:8000")


class _BoundedBuffer(io.BytesIO):
    """A buffer that raises `OverflowError` if a server sends more than the file holds."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size

    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > self._size:
            raise OverflowError
        return super().write(chunk)


def _download(server: str, source: Source) -> bytes:
    # `pooch.retrieve` would print through a logger that all its users share.
    from pooch import HTTPDownloader

    address = f"{server}/{source.repository}/{source.commit}/{source.path}"
    host = urlsplit(server).netloc.rpartition("@")[2]  # without a password
    buffer = _BoundedBuffer(source.size)
    try:
        HTTPDownloader(timeout=TIMEOUT)(address, buffer, None)
    except OverflowError:
        pass
    except (OSError, ValueError) as error:
        raise InputError(f"cannot download {source.file} from {host}: {_cause(error)}") from None
    else:
        if _has_checksum(source, content := buffer.getvalue()):
            return content
    raise InputError(
        f"{source.file} from {host} is not the published file (its checksum differs), and was not stored. "
        "A proxy or a network's sign-in page may have answered in its place"
    )


def _cause(error: Exception) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, exceptions.SSLError):
        return "no secure connection could be made. Behind a proxy, set REQUESTS_CA_BUNDLE to its certificate"
    again = "The same command goes on where this one stopped"
    if isinstance(error, exceptions.Timeout):
        return f"no answer in {TIMEOUT:g} s. {again}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return f"the connection broke off. {again}"
    if isinstance(error, exceptions.ConnectionError):
        return f"no connection. Is this machine offline? {again}"
    return f"the request failed ({type(error).__name__})"
