"""Messages, progress bars and exit statuses."""

from __future__ import annotations

import io
import logging
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING

import typer

from metavrp.model.errors import InputError

if TYPE_CHECKING:
    from rich.progress import Progress

    from metavrp.model.result import Milestone

CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# `timeout` and some schedulers send SIGTERM twice: to the process and to its group.
SECONDS_BETWEEN_SIGTERMS = 5.0


class ExitStatus(IntEnum):
    NOT_FEASIBLE = 1
    BAD_INPUT = 2
    INTERRUPTED = 130
    CLOSED_PIPE = 141
    TERMINATED = 143


def tolerate_any_encoding() -> None:
    """Make a console without Γ or ü show an escape in their place."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def tell(text: str) -> None:
    """Show text to a person, without control characters, so that a user's file cannot steer the terminal."""
    try:  # standard output is kept for data
        print(CONTROL_CHARACTERS.sub("?", text), file=sys.stderr, flush=True)
    except BrokenPipeError:
        raise
    except OSError:
        pass  # a full disk under the log must not end the run


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """End with one line and an exit status, not a traceback, whenever the cause is outside the program."""
    sigterms: list[float] = []
    try:
        with _sigterm_as_ctrl_c(sigterms):
            yield
        sys.stdout.flush()
        return
    except BrokenPipeError:
        raise typer.Exit(ExitStatus.CLOSED_PIPE) from None
    except KeyboardInterrupt:
        tell("Terminated." if sigterms else "Interrupted.")
        raise typer.Exit(ExitStatus.TERMINATED if sigterms else ExitStatus.INTERRUPTED) from None
    except InputError as error:
        tell(f"Error: {error}")
    except OSError as error:
        tell(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}")
    except MemoryError:
        tell("Error: out of memory. Try fewer customers or threads.")
    raise typer.Exit(ExitStatus.BAD_INPUT)


@contextmanager
def _sigterm_as_ctrl_c(times: list[float]) -> Iterator[None]:
    """Raise `KeyboardInterrupt` on SIGTERM, and note when. A caller's own handling of it is left alone."""

    def interrupt(*_: object) -> None:
        if not times or time.monotonic() - times[-1] > SECONDS_BETWEEN_SIGTERMS:
            times.append(time.monotonic())
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def drop_pending_output() -> None:
    """Discard what a closed pipe or a full disk cannot take, or Python would fail on it at exit."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _NoticeHandler(logging.Handler):
    """A logging handler that shows each message once."""

    def __init__(self) -> None:
        super().__init__()
        self._told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._told:
            self._told.add(message)
            tell(message)


@contextmanager
def log_notices(name: str, quiet: bool) -> Iterator[None]:
    """Show the messages of the logger `metavrp.<name>` while the block runs."""
    logger = logging.getLogger(f"metavrp.{name}")
    handler, level = logging.NullHandler() if quiet else _NoticeHandler(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[float | None, Milestone], None] | None]:
    """A `progress` callback for a solver; `None` unless a person is watching."""
    from metavrp.report.text import amount, count

    def advance(share: float | None, best: Milestone) -> None:
        text = f"best {amount(best.objective)}, {count(best.iterations, 'iteration')}"
        _move(bar, share, text)

    with _bar(quiet) as bar:
        yield None if bar is None else advance


@contextmanager
def counting_bar(quiet: bool) -> Iterator[Callable[[str, int, int], None]]:
    """A `progress` callback for work that takes many runs."""
    with _bar(quiet) as bar, log_notices("execution", quiet):
        yield lambda step, done, total: _move(bar, done / total, f"{done:,} of {total:,} {step}")


@contextmanager
def _bar(quiet: bool) -> Iterator[Progress | None]:
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TimeElapsedColumn(), progress.TextColumn("{task.description}")
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task("starting", total=None)
        yield bar


def _move(bar: Progress | None, share: float | None, text: str) -> None:
    if bar is not None:
        # Rich stops its clock at the total, but another step may follow.
        bar.update(bar.task_ids[0], total=None if share is None else 1.001, completed=share, description=text)
