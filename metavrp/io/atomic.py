"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from metavrp.io.text import PathLike, as_path
from metavrp.model.errors import InputError


def check_output(path: PathLike, endings: Collection[str]) -> str:
    """Refuse a path that could not be written, before the work is done. Returns its ending in lower case."""
    file = as_path(path)
    if file.suffix.lower() not in endings:
        raise InputError(f"cannot write {path}: the name must end in {' or '.join(endings)}")
    try:
        if file.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not file.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {file.parent}")
        if not os.access(file.parent, os.W_OK) or (file.exists() and not os.access(file, os.W_OK)):
            raise InputError(f"cannot write {path}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return file.suffix.lower()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary path with the same ending, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(as_path(path)))  # write through a link, rather than replace it
    temporary = target.with_name(f".{uuid.uuid4().hex}{as_path(path).suffix}")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
