import csv
import json
from pathlib import Path

import metavrp

QUICK = "--methods search,few=search(removals=3) --seeds 2 --iterations 30 --workers 1"


def plans(answer):
    return [
        (row["instance"], row["gamma"], row["method"], row["seed"], row["routes"]) for row in answer["rows"]
    ]


def test_the_answer_goes_to_scripts_people_files_and_pictures(run, store):
    line = f"compare stops.csv r101_20 {QUICK}"
    outcome = run(f"{line} --json --out c.json --plot c.png")
    assert outcome.status == 0
    assert outcome.json == json.loads(Path("c.json").read_text())
    wanted = {"instance": "stops", "method": "search", "seed": 0, "status": "feasible", "objective": 60}
    assert outcome.json["rows"][0].items() >= (wanted | {"bound": None, "gap": 0}).items()
    assert "8 runs on 2 instances, rounding exact" in outcome.err
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")

    assert f"8 of 8 runs are from {store}" in run(f"{line} --out c.md").err
    assert "| stops | 0 | best found | 60.00 | few | 2/2 |" in Path("c.md").read_text("utf-8")
    assert run(f"{line} -q --out c.tex") == run(f"{line} -q --out c.csv") == (0, "", "")
    assert "stops & 0 & best found & 60.00 & few & 2/2 &" in Path("c.tex").read_text()
    assert [row["seed"] for row in csv.DictReader(Path("c.csv").read_text().splitlines())] == ["0", "1"] * 4


def test_a_stored_answer_repeats_its_runs(run):
    first = run(
        f"compare r101_20 --customers 12 --deviation 0.5 --gammas 0,2 {QUICK} --json --out c.json"
    ).json
    again = run("compare --config c.json --workers 1 --fresh --json").json
    assert (plans(again), again["settings"], again["resumed"]) == (plans(first), first["settings"], 0)


def test_so_does_one_whose_instances_were_read_differently(run):
    instances = [metavrp.read("r101_20", customers=size) for size in (5, 8)]
    first = metavrp.compare(instances, methods="search", seeds=1, iterations=30, workers=1)
    first.write("c.json")
    assert plans(run("compare --config c.json --workers 1 --json").json) == plans(first.to_dict())


def test_failures_show_even_when_quiet(run):
    Path("mine.py").write_text("def rule(stops, vehicle): return 1 / 0")
    outcome = run(f"compare stops.csv {QUICK} --rule mine.py:rule -q")
    assert (outcome.status, outcome.err.count("ZeroDivisionError")) == (1, 4)


def test_busy_roads_resumes_too(run):
    line = "busy-roads stops.csv --deviation 0.5 --iterations 30 --workers 1 --gammas 1 --store runs --json"
    first, more = (run(f"{line} --solved-days {days}") for days in (2, 3))
    assert "2 of 3 runs are from runs" in more.err
    assert more.json["rows"] == first.json["rows"]
