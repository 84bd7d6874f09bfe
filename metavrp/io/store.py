"""A folder of finished runs. Each has its own file, so a crash or a second study can harm no other."""

import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from metavrp.io.atomic import write_text
from metavrp.io.text import PathLike, as_path
from metavrp.model.errors import InputError
from metavrp.model.user_cache import user_cache

FORMAT = 1


def usual_folder() -> Path:
    if chosen := os.environ.get("METAVRP_STORE"):
        return as_path(chosen)
    if (folder := user_cache()) is None:
        raise InputError("there is no home folder to store runs in")
    return folder / "runs"


class RunStore:
    def __init__(self, folder: PathLike) -> None:
        self.folder = as_path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"cannot store runs in {folder}: {cause}") from None

    def get(self, key: str) -> Any:
        """`None` if the record is missing, damaged or of another format: the run is then done again."""
        try:
            content = json.loads(self._path(key).read_bytes())
            return content["value"] if content == _content(key, content["value"]) else None
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return None

    def put(self, key: str, value: Any) -> None:
        write_text(self._path(key), json.dumps(_content(key, value)) + "\n")

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"


def _content(key: str, value: Any) -> dict[str, Any]:
    checksum = hashlib.sha256(json.dumps([key, value], allow_nan=False).encode()).hexdigest()[:16]
    return {"format": FORMAT, "checksum": checksum, "value": value}
