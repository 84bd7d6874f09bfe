"""The flags of the commands that make many runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from metavrp.cli.flags import SETTING, option
from metavrp.cli.terminal import tell
from metavrp.model.errors import InputError


@dataclass(frozen=True)
class ExecutionFlags:
    workers: Annotated[
        int | None, SETTING, option("Effort", "N", "Runs at a time.", default="one per core")
    ] = None
    scheduler: Annotated[
        str | None, SETTING, option("Effort", "ADDRESS", "Send the runs to this Dask scheduler.")
    ] = None
    store: Annotated[
        Path | None,
        SETTING,
        option("Effort", "FOLDER", "Keep finished runs here, to resume from.", default="your cache folder"),
    ] = None
    fresh: Annotated[bool, option("Effort", "", "Do stored runs again.", "--fresh")] = False

    def options(self) -> dict[str, Any]:
        return {**vars(self), "store": self.store or _default_store()}


def _default_store() -> Path | None:
    """The store in the user's cache folder, or `None` if that cannot be written: the work goes on."""
    from metavrp.io.store import RunStore, usual_folder

    try:
        return RunStore(usual_folder()).folder
    except InputError as error:
        tell(f"Note: {error}. To be able to resume, add --store FOLDER.")
        return None
