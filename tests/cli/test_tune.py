from pathlib import Path


def test_solve_reads_the_winner_and_a_stored_answer_repeats(run):
    Path("space.toml").write_text('only = []\n[space]\nstart_temperature = "1..9 log"\n')
    line = (
        "tune r101_20 --config space.toml --set start_temperature=900 --trials 4 --iterations 30 --workers 1"
    )
    first = run(f"{line} --json --out best.toml --plot tuning.png")
    assert "With one instance, only seeds were held out" in " ".join(first.err.split())
    solved = run("solve r101_20 --config best.toml --iterations 5 --json").json
    assert solved["settings"]["parameters"] == first.json["best"]
    Path("tuning.json").write_text(first.out)
    again = run("tune --config tuning.json --workers 1 --json").json
    assert (again["trials"], again["resumed"]) == (first.json["trials"], first.json["runs"])
