"""Code that a settings file names: refused under `--no-code`, and otherwise announced before it runs."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from metavrp.cli.terminal import tell
from metavrp.model.errors import InputError
from metavrp.model.functions import before_loading


def refuse_code(config: Path, settings: Mapping[str, Any]) -> None:
    """Refuse settings with a `file.py:function` anywhere, also where this command would not use it."""
    for value in settings.values():
        for word in re.split("['\"=(),]", repr(value)):
            if ".py:" in word:
                raise _refusal(config, word.strip())


@contextmanager
def watching_code(typed: Mapping[str, Any]) -> Iterator[None]:
    """Announce or refuse each file of code as it is loaded. `typed` has the command line's own values.

    This also catches a name that is spelt with escapes, which `refuse_code` cannot see.
    """
    config, command_line, told = typed.get("config"), repr(typed), set()

    def watch(address: str, path: Path) -> None:
        if config is None or re.search(rf"['\"=,\[ ]{re.escape(repr(address)[1:-1])}\b", command_line):
            return
        if typed["no_code"]:
            raise _refusal(config, address)
        if path not in told:
            told.add(path)
            tell(f"Running the code in {path}, which {config} names. --no-code refuses it.")

    with before_loading(watch):
        yield


def _refusal(config: Path, address: str) -> InputError:
    return InputError(f"{config} names code to run ({address}), which --no-code refuses")
