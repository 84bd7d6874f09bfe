"""What only a real process can show: signals, pipes, terminals and imports."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

COMMAND = [sys.executable, "-m", "metavrp"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals, pipes and signals")


def imported(*arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines}


def test_help_does_not_load_numpy():
    modules = imported("solve", "--help")
    assert "typer" in modules
    assert "numpy" not in modules


def test_solving_loads_no_library_for_tables_or_pictures():
    modules = imported("solve", "r101_20", "--iterations", "10", "--deviation", "0.1")
    assert "numba" in modules
    assert not modules & {"pandas", "matplotlib"}


def interrupted(arguments, cue):
    """The status, and all that the terminal showed, of a command that got Ctrl-C once it showed `cue`."""
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while not re.search(cue, shown):
                shown += os.read(screen, 4096)
            os.killpg(process.pid, signal.SIGINT)  # as a terminal does
            with suppress(OSError):  # Linux reports the end of a terminal as an error
                while more := os.read(screen, 4096):
                    shown += more
            return process.wait(60), shown.decode(errors="replace")
        finally:
            process.kill()
            os.close(screen)


@posix_only
def test_ctrl_c_writes_the_best_plan_first(tmp_path):
    status, _ = interrupted(["solve", "r101_20", "--time", "300", "--out", tmp_path / "plan.json"], b"best 4")
    assert status == 130
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "feasible"


@posix_only
def test_ctrl_c_stops_the_workers_quietly_and_keeps_their_work(tmp_path):
    line = "busy-roads r101_20 --deviation 0.5 --solved-days 9999 --time 0.05 --workers 2 --out"
    status, shown = interrupted([*line.split(), tmp_path / "busy.json"], b"[1-9][0-9]* of 9,999")
    assert status == 130
    assert shown.endswith("Interrupted.\r\n")
    assert "Traceback" not in shown
    answer = json.loads((tmp_path / "busy.json").read_text())
    assert not answer["complete"]
    assert answer["frequencies"]


@posix_only
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        process = subprocess.run([*COMMAND, "instances", "list"], stdout=pipe, stderr=subprocess.PIPE)
    assert (process.returncode, process.stderr) == (141, b"")
