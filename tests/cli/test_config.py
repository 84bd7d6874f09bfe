import re
from pathlib import Path

import pytest

import metavrp

DOCS = Path(__file__).parents[2] / "docs" / "commands.md"


def without_clock(answer):
    return {**answer, "seconds": None}


def test_the_choice_of_columns_is_shown_and_repeated(run):
    Path("own.csv").write_text("id,x,y,Fuhre,Zone\nYard,0,0,,\nA,1,0,4,north\nB,2,0,4,south\n")
    Path("plan.sol").write_text("Route #1: A B\n")
    first = run("check own.csv plan.sol --capacity 5 --column Fuhre=demand --out r.json --report r.html")
    for line in ("Yard (the first row)", "stops: id, x, y, Fuhre as demand", "stops: Zone"):
        assert line in first.err
        assert line in Path("r.html").read_text("utf-8")
    again = run("check own.csv plan.sol --config r.json --json")
    assert (first.status, again.status, again.json["settings"]["column"]) == (1, 1, ["Fuhre=demand"])


def test_flags_override_the_file(run):
    Path("c.toml").write_text(
        'format = 1\ninstance = "stops.csv"\niterations = 20\nseed = 4\nfixed_cost = 5\n'
        "[parameters]\nremovals = 4\nblink_rate = 0.5\n"
    )
    settings = run("solve --config c.toml --seed 0 --set removals=6 --json").json["settings"]
    assert (settings["seed"], settings["iterations"], settings["fixed_cost"]) == (0, 20, 5)
    assert (settings["parameters"]["removals"], settings["parameters"]["blink_rate"]) == (6, 0.5)


@pytest.mark.parametrize(
    "flags",
    [
        "r101_20 --customers 15 --rounding dimacs --deviation 0.3 --gamma 1.5 --seed 9 --set removals=5",
        "stops.csv --deviation 0.1 --gamma inf --capacity inf --start plan.sol --origin depot",
    ],
)
def test_a_stored_result_repeats_its_run(run, flags):
    first = run(f"solve {flags} --iterations 40 --json --out first.json").json
    assert without_clock(run("solve --config first.json --json").json) == without_clock(first)


def test_a_result_stored_from_python_repeats_too(run):
    instance = metavrp.read("stops.csv", fleet=[metavrp.VehicleType(capacity=4, fixed_cost=1)])
    metavrp.write(metavrp.solve(instance, iterations=40), "first.json")
    assert run("solve --config first.json --json").json["objective"] == 20 + 40 + 60 + 3


def test_check_takes_what_applies_and_names_the_rest(run):
    run("solve stops.csv --deviation 0.5 --gamma 1 --iterations 20 --out plan.json")
    outcome = run("check stops.csv plan.json --config plan.json --json")
    assert outcome.json["settings"]["gamma"] == 1
    assert "Note" not in outcome.err
    Path("c.toml").write_text("iterations = 20\ngammas = [1, 2]\n")
    assert "do not apply here: gammas\n" in run("check stops.csv plan.json --config c.toml").err


def test_the_example_in_the_docs_runs(run):
    Path("c.toml").write_text(re.search("```toml\n(.*?)```", DOCS.read_text("utf-8"), re.S)[1], "utf-16")
    assert run("solve --config c.toml --json").json["status"] == "feasible"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("gama = 2", "Did you mean 'gamma'"),
        ("blink_rate = 0.1", "under [parameters]"),
        ('gamma = "2"', "gamma must be a number"),
        ("iterations = 1.5", "must be a whole number"),
        ("seed = true", "must be a whole number"),
        ("arcs = 3", "must be a file name"),
        ("parameters = 3", "must be a table"),
        ("format = 3", "format 3"),
        ("seed = 1\ngamma =\n", "line 2"),
        ('{"routes": []}', "stored result"),
        ('{"settings": {"arcs": "<DataFrame>"}}', "only Python can repeat it"),
        pytest.param("seed = 1\ngamma" + ".a" * 5000 + " = 1", "line 2: the key is nested", id="dotted key"),
        pytest.param("[parameters" + '."a"' * 5000 + "]", "line 1: the key is nested", id="dotted table"),
        pytest.param("gamma = {a" + ".a" * 2000 + " = 1}", "nested", id="dotted key in a value"),
    ],
)
def test_bad_files_are_refused_by_name(run, content, cause):
    Path("c.toml").write_text(content)
    outcome = run("solve stops.csv --config c.toml")
    assert outcome.status == 2
    assert "c.toml" in outcome.err
    assert cause in outcome.err


def test_a_preset_overrides_the_stored_parameters(run):
    run("solve stops.csv --method ants --iterations 1 --set persistence=0.5 --out first.json")
    outcome = run("solve --config first.json --preset paper --set ants=3 --json")
    parameters = outcome.json["settings"]["parameters"]
    assert (parameters["persistence"], parameters["ants"]) == (0.2, 3)
    assert "do not apply here: parameters" in outcome.err


@pytest.mark.parametrize("files", [["times.csv"], ["distances.csv", "times.csv"]])
def test_a_run_with_one_file_of_arcs_or_two_repeats(run, files):
    for name, value in (("distances.csv", 2), ("times.csv", 5)):
        Path(name).write_text(f"{value},{value},{value},{value}\n" * 4)
    run(f"check stops.csv plan.sol --arcs {' --arcs '.join(files)} --out a.json")
    again = run("check stops.csv plan.sol --config a.json --json").json
    assert again["objective"] == (8 if len(files) > 1 else 20)
    assert again["settings"]["arcs"] == (files if len(files) > 1 else files[0])
    assert run("check stops.csv plan.sol --config a.json --out times.csv").status == 2
