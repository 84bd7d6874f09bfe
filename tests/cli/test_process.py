"""What only a real process can show: signals, pipes, terminals and imports."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from metavrp.solvers.run import Run

COMMAND = [sys.executable, "-m", "metavrp"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX terminals, pipes and signals")
either_signal = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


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


def interrupted(arguments, cue, number=signal.SIGINT):
    """The status, and all that the terminal showed, of a command that got a signal once it showed `cue`."""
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
            os.killpg(process.pid, number)  # as a terminal does
            with suppress(OSError):  # Linux reports the end of a terminal as an error
                while more := os.read(screen, 4096):
                    shown += more
            return process.wait(60), shown.decode(errors="replace")
        finally:
            process.kill()
            os.close(screen)


@posix_only
@either_signal
def test_a_signal_writes_the_best_plan_first(tmp_path, number):
    status, _ = interrupted(
        ["solve", "r101_20", "--time", "300", "--out", tmp_path / "plan.json"], b"best 4", number
    )
    assert status == 128 + number
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "feasible"


@posix_only
@either_signal
def test_a_signal_stops_the_workers_quietly_and_keeps_their_work(tmp_path, number):
    line = "busy-roads r101_20 --deviation 0.5 --solved-days 9999 --time 0.05 --workers 2 --out"
    status, shown = interrupted([*line.split(), tmp_path / "busy.json"], b"[1-9][0-9]* of 9,999", number)
    assert status == 128 + number
    assert shown.endswith("Interrupted.\r\n" if number == signal.SIGINT else "Terminated.\r\n")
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


TERMINATING_RULE = """
import itertools, signal
calls = itertools.count()

def rule(stops, vehicle):
    if next(calls) == 300:
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
    return 0.0
"""


def test_sigterm_twice_inside_a_rule_keeps_the_plan_and_leaves_no_handler(run):
    Path("mine.py").write_text(TERMINATING_RULE)
    outcome = run("solve stops.csv --rule mine.py:rule --iterations 100000 --json")
    assert (outcome.status, outcome.json["objective"]) == (143, 60)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_sigterm_keeps_the_plan_of_an_exact_method(run, monkeypatch):
    def report(self, *_, **__):
        assert callable(signal.getsignal(signal.SIGTERM))
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Run, "report", report)
    outcome = run("solve r101_20 --method exact --time 300 --json")
    assert (outcome.status, outcome.json["status"]) == (143, "feasible")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("line", "status"),
    [("solve r101_20 --iterations 10 --out plan.json", 0), ("solve missing.csv", 2), ("solve --nonsense", 2)],
)
def test_a_full_disk_under_standard_error_does_not_change_the_status(tmp_path, line, status):
    with Path("/dev/full").open("wb") as full:
        assert subprocess.run([*COMMAND, *line.split()], stderr=full, cwd=tmp_path).returncode == status
    assert (tmp_path / "plan.json").exists() == (status == 0)
