"""What the commands that make many runs share: their flags, and the call of their study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from metavrp.cli.flags import StoppingFlags, given, option
from metavrp.cli.output import OutputFlags, exit_unless
from metavrp.cli.terminal import counting_bar, tell
from metavrp.model.errors import InputError


@dataclass(frozen=True)
class ExecutionFlags:
    workers: int | None = option("Effort", "N", "Runs at a time.", default="one per core")
    scheduler: str | None = option("Effort", "ADDRESS", "Send the runs to this Dask scheduler.")
    store: Path | None = option(
        "Effort", "FOLDER", "Keep finished runs here, to resume from.", default="your cache folder"
    )
    fresh: Annotated[bool, option("Effort", "", "Do stored runs again.", "--fresh")] = False


def run_study(
    study: Callable[..., Any],
    stopping: StoppingFlags,
    execution: ExecutionFlags,
    output: OutputFlags,
    failures: Callable[[Any], Iterable[str]] = lambda _: (),
) -> None:
    """Call a study with these flags and deliver its answer. Its `failures` are shown even under --quiet."""
    with output.keeping_finished_work(), counting_bar(output.quiet) as progress:
        options = {**vars(execution), "store": execution.store or _default_store()}
        answer = study(progress=progress, **given(**vars(stopping)), **options)
    output.deliver(answer)
    for line in failures(answer) if output.quiet else ():
        tell(line)
    exit_unless(answer.feasible)


def _default_store() -> Path | None:
    """The store in the user's cache folder, or `None` if that cannot be written: the work goes on."""
    from metavrp.io.store import RunStore, usual_folder

    try:
        return RunStore(usual_folder()).folder
    except InputError as error:
        tell(f"Note: {error}. To be able to resume, add --store FOLDER.")
        return None
