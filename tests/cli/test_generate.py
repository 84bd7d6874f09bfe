import pytest
from metavrp.instances.sparse_networks import sparse

from metavrp import read


@pytest.mark.parametrize(
    "arguments",
    ["lattice 4 --out roads.xlsx", "scattered 30 --neighbours 6 --out roads.csv --nodes nodes.csv"],
)
def test_the_printed_command_finds_a_path(run, arguments):
    command = run(f"instances generate {arguments}").err.split("metavrp ")[1]
    outcome = run(f"{command} --json")
    assert "--nodes" in command
    assert outcome.status == 0
    assert outcome.json["results"][0]["value"] > 0


def test_a_sparse_network_comes_with_its_arcs(run):
    outcome = run("instances generate sparse 8 --seed 3 --vehicles 2 --out net.csv --arcs arcs.csv")
    assert "metavrp solve net.csv --arcs arcs.csv --objective lateness-index" in outcome.err
    copy, made = read("net.csv", arcs="arcs.csv"), sparse(8, seed=3, vehicles=2)
    assert (copy.destination, copy.fleet) == (made.destination, made.fleet)
    assert (copy.high == made.high).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sparse 8 --out net.csv", "add --arcs FILE"),
        ("sparse 8 --out net.vrp", "must end in .csv or .xlsx"),
        ("lattice 4 --capacity 3 --out net.csv", "--capacity is not for the kind lattice"),
        ("latice 4 --out net.csv", "Did you mean 'lattice'"),
    ],
)
def test_mistakes_are_named(run, arguments, message):
    outcome = run(f"instances generate {arguments}")
    assert outcome.status == 2
    assert message in outcome.err
