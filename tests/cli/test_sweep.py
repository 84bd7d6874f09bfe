from pathlib import Path

SWEEP = "sweep stops.csv --iterations 50 --workers 1"


def test_rows_are_plans_with_their_gamma_and_a_stored_sweep_repeats(run):
    line = "--deviation 0.5 --gammas 0,1 --paddings 0.2 --out a.json --plot a.png --report a.html --json"
    first = run(f"{SWEEP} {line}")
    assert first.status == 0
    assert [(row["gamma"], row["routes"]) for row in first.json["rows"]] == [
        (gamma, [["A", "B", "C"]]) for gamma in (0, 1)
    ]
    assert [row["padding"] for row in first.json["padded"]] == [0.2]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "The cheapest plan whose whole interval reaches 95%" in Path("a.html").read_text("utf-8")
    again = run("sweep --config a.json --workers 1 --json").json
    assert (again["resumed"], again["rows"]) == (6, first.json["rows"])


def test_the_exit_status_is_1_only_without_any_plan(run):
    assert run(f"{SWEEP} --deviation 0.9 --gammas 0,3").status == 0
    outcome = run(f"{SWEEP} --deviation 0.9 --gammas 3 --plot a.png --out a.csv")
    assert outcome.status == 1
    assert "No plan for Γ = 3: customer A" in outcome.err


def test_a_sweep_needs_something_that_varies(run):
    outcome = run(SWEEP)
    assert outcome.status == 2
    assert "give a deviation" in outcome.err
