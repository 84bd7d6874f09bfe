import logging
import re
from pathlib import Path

import pytest

import metavrp
from metavrp.cli.terminal import log_notices

DOCS = Path(__file__).parents[2] / "docs"


def test_version(run):
    assert run("--version") == (0, f"metavrp {metavrp.__version__}\n", "")


@pytest.mark.parametrize(
    "command",
    [
        *("demo", "solve", "check", "sweep", "compare", "tune", "busy-roads", "inverse"),
        *("path", "instances list", "instances fetch", "instances generate"),
    ],
)
def test_the_docs_name_every_flag(run, command):
    flags = set(re.findall("--[a-z-]+", run(f"{command} --help").out))
    assert flags
    pages = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    assert flags <= set(re.findall("--[a-z-]+", pages))


def test_the_demo_shows_what_robustness_costs_and_its_hints_work(run):
    outcome = run("demo --json")
    nominal, robust = outcome.json["nominal"], outcome.json["robust"]
    assert robust["objective"] > nominal["objective"]
    assert robust["simulation"]["interval"][0] > nominal["simulation"]["interval"][1]
    assert Path("metavrp-demo.png").read_bytes().startswith(b"\x89PNG")
    hints = re.findall("^  metavrp (.*)", outcome.err, re.M)
    assert [run(hint).status for hint in hints] == [0, 0]


def test_the_catalogue_is_listed_on_standard_output(run):
    assert re.search("^r101_20 .* yes$", run("instances list").out, re.M)
    assert "R101" in [row["name"] for row in run("instances list --json").json["rows"]]


def test_a_generated_instance_reads_back(run):
    assert run("instances generate clustered 12 --seed 7 --capacity 50 --out new.vrp").status == 0
    stored, made = metavrp.read("new.vrp"), metavrp.instances.generate("clustered", 12, seed=7, capacity=50)
    assert (stored.distance == made.distance).all()
    assert stored.fleet == made.fleet


def test_compiling_is_announced_once(capsys):
    logger = logging.getLogger("metavrp.compile")
    with log_notices("compile", quiet=False):
        logger.info("compiling")
        logger.info("compiling")
    logger.info("compiling")
    assert capsys.readouterr().err == "compiling\n"
