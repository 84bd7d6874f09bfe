import json
from pathlib import Path
from typing import NamedTuple

import pytest

from metavrp.cli.app import main

# On a line, so that every figure can be checked by hand. The only plan with one route is A, B, C: 60 long.
STOPS = """id,x,y,demand,ready,due
depot,0,0,0,0,200
A,10,0,4,0,16
B,20,0,4,0,31
C,30,0,4,0,46
"""


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def store(tmp_path_factory, monkeypatch):
    """Where commands keep their runs, in place of the user's cache."""
    folder = tmp_path_factory.mktemp("store")
    monkeypatch.setenv("METAVRP_STORE", str(folder))
    return folder


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in a new folder that holds stops.csv and plan.sol."""
    monkeypatch.chdir(tmp_path)
    Path("stops.csv").write_text(STOPS)
    Path("plan.sol").write_text("Route #1: A B C\n")

    def command(line):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        return Outcome(end.value.code, *capsys.readouterr())

    return command
