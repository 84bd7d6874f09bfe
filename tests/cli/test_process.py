"""What only a real process can show: signals, pipes, terminals and imports."""

import json
import os
import signal
import subprocess
import sys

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


@posix_only
def test_ctrl_c_writes_the_best_plan_first(tmp_path):
    screen, terminal = os.openpty()
    command = [*COMMAND, "solve", "r101_20", "--time", "300", "--out", str(tmp_path / "plan.json")]
    with subprocess.Popen(
        command,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"best 4" not in shown:  # the progress bar has a plan to show
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(screen)
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "feasible"


@posix_only
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        process = subprocess.run([*COMMAND, "instances", "list"], stdout=pipe, stderr=subprocess.PIPE)
    assert (process.returncode, process.stderr) == (141, b"")
