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


def test_a_list_of_values_needs_no_brackets(run):
    space = "--space removals=5,9 --space split_rate=[0,.5] --space blink_rate=0..0.1"
    answer = run(f"tune r101_20 {space} --trials 2 --seeds 1 --time 0.001 --workers 1 --json").json
    assert answer["settings"]["space"] == {"removals": [5, 9], "split_rate": [0, 0.5], "blink_rate": "0..0.1"}
