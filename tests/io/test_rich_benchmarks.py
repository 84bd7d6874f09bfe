"""PyVRP's dialect and Li and Lim's format, with their solution files."""

import math

import pytest
from metavrp.instances.catalogue import entries, published_rounding
from support.files import save

from metavrp import InputError, Plan, check, instances, read, read_plan, write
from metavrp.io.benchmarks import lookup

SETS = ("hfvrp", "mdvrptw", "sdvrptw", "pcvrptw", "gvrp", "vrpb", "mtvrptwr", "pdptw")
PUBLISHED = [entry for entry in entries() if entry.set in SETS]


def dialect(kind, head, sections, depots="1"):
    """Five nodes on a line, 10 apart."""
    demands = [int(str(node) not in depots) for node in range(1, 6)]
    return "\n".join(
        [f"TYPE: {kind}", "DIMENSION: 5", "EDGE_WEIGHT_TYPE: EUC_2D", head, "NODE_COORD_SECTION"]
        + [f"{node} {10 * node} 0" for node in range(1, 6)]
        + (
            []
            if "DEMAND" in sections
            else ["DEMAND_SECTION", *(f"{at} {q}" for at, q in enumerate(demands, 1))]
        )
        + [sections, "DEPOT_SECTION", *depots, "EOF\n"]
    )


def by_node(title, *values):
    return "\n".join([f"{title}_SECTION", *(f"{node} {value}" for node, value in enumerate(values, 1))])


def lines(*sections):
    return "\n".join(sections)


OPEN = by_node("TIME_WINDOW", *["0 500"] * 5)
MIXED = dialect(
    "HFVRP",
    "VEHICLES: 3",
    lines(
        by_node("CAPACITY", 1, 1, 4),
        by_node("VEHICLES_FIXED_COST", 500, 500, 700),
        by_node("VEHICLES_UNIT_DISTANCE_COST", 100, 100, 150),
    ),
)
DEPOTS = dialect(
    "MDVRPTW",
    "VEHICLES: 2\nCAPACITY: 9\nSERVICE_TIME: 1\nVEHICLES_MAX_DURATION: 70",
    lines(OPEN, by_node("VEHICLES_DEPOT", 1, 2)),
    depots="12",
)
SITES = dialect("SDVRPTW", "VEHICLES: 2", lines(OPEN, by_node("VEHICLES_ALLOWED_CLIENTS", "2", "3 4 5")))
PRIZES = dialect("PCVRPTW", "CAPACITY: 9", lines(OPEN, by_node("PRIZE", 0, 0, 7, 8, 9)))
GROUPS = dialect("GVRP", "CAPACITY: 9", by_node("MUTUALLY_EXCLUSIVE_GROUP", "2 5", "3", "4"))
BACKHAULS = dialect(
    "VRPB", "CAPACITY: 9", lines(by_node("DEMAND", 0, 1, 0, 1, 1), by_node("BACKHAUL", 0, 0, 1, 0, 0))
)
TRIPS = dialect(
    "MTVRPTWR",
    "VEHICLES: 2\nCAPACITY: 2",
    lines(OPEN, by_node("RELEASE_TIME", 0, 0, 0, 0, 100), by_node("VEHICLES_RELOAD_DEPOT", "", 1)),
)
SHIPMENTS = """\
2 10 1
0 0 0 0 0 500 0 0 0
1 10 0 6 0 500 5 0 3
2 20 0 7 0 500 5 0 4
3 30 0 -6 0 500 5 1 0
4 40 0 -7 0 500 5 2 0
"""


def checked(folder, text, solution, **options):
    instance = read(save(folder, text), **options)
    return check(instance, read_plan(save(folder, solution, "plan.sol"), instance), days=0)


@pytest.mark.parametrize(
    ("text", "solution", "cost", "rules"),
    [
        (MIXED, "Route #1:\nRoute #2: 1\nRoute #3: 2 3 4", 5 + 20 + 7 + 1.5 * 80, []),
        (MIXED, "Route #3: 1\nRoute #2: 2 3 4", 7 + 1.5 * 20 + 5 + 80, ["capacity"]),
        (DEPOTS, "Route #1:\nRoute #2: 2 3 4", 60, []),
        (DEPOTS, "Route #1: 2 3 4", 80, ["duration"]),
        (SITES, "Route #1: 1\nRoute #2: 2 3 4", 100, []),
        (SITES, "Route #1: 1 2\nRoute #2: 3 4", 120, ["skills"]),
        (PRIZES, "Route #1: 1 2", 40 + 8 + 9, []),
        (PRIZES, "Route #1: 2 3 4", 80, ["unserved"]),
        (GROUPS, "Route #1: 1 2 3", 60, []),
        (GROUPS, "Route #1: 1 2 3 4", 80, ["group"]),
        (BACKHAULS, "Route #1: 1 3 4 2", 80, []),
        (BACKHAULS, "Route #1: 1 2 3 4", 80, ["backhaul"]),
        (BACKHAULS.replace("VRPB", "VRPSPD"), "Route #1: 1 2 3 4", 80, []),
        (TRIPS, "Route #2: 1 2 0 3 4", 120, []),
        (TRIPS, "Route #1: 1 2 0 3 4", 120, ["reload"]),
        (TRIPS.replace("5 100", "5 480"), "Route #2: 1 2 0 4 3", 120, ["window", "window", "return"]),
        (SHIPMENTS, "Solution\nRoute 0 : 1 3 2 4", 100, []),
        (SHIPMENTS, "Route 1 : 1 2 3 4", 80, ["capacity"]),
    ],
    ids=lambda value: str(value)[:14],
)
def test_each_rule_is_read(tmp_path, text, solution, cost, rules):
    result = checked(tmp_path, text, solution)
    assert result.objective == pytest.approx(cost)
    assert [violation.rule for violation in result.violations] == rules


def test_a_solution_has_a_line_for_each_vehicle(tmp_path):
    result = checked(tmp_path, TRIPS, "Route #2: 1 2 0 3 4")
    assert (result.plan.vehicles, result.plan.reloads) == ((1,), (((2, 0),),))
    write(result, tmp_path / "ours.sol")
    assert (tmp_path / "ours.sol").read_text() == "Route #1:\nRoute #2: 1 2 0 3 4\nCost 120\n"
    twice = check(result.problem.instance, Plan([[1, 2], [3, 4]], vehicles=[0, 0]), days=0)
    with pytest.raises(InputError, match="two routes of one vehicle"):
        write(twice, tmp_path / "ours.sol")
    with pytest.raises(InputError, match="line 1: route 3 has no vehicle"):
        checked(tmp_path, TRIPS, "Route #3: 1 2 0 3 4")


def test_options_apply_to_listed_vehicles(tmp_path):
    instance = read(save(tmp_path, SITES), customers=2, capacity=3)
    assert [(kind.capacity, kind.serves) for kind in instance.fleet] == [(3, {"1"}), (3, {"2"})]
    instance = read(save(tmp_path, DEPOTS), customers=1)
    assert (instance.ids, instance.service.tolist()) == ((0, 2, 1), [0, 1, 0])
    for text, options, message in (
        (SITES, {"vehicles": 1}, "one by one"),
        (DEPOTS, {"origin": 2}, "several depots"),
        (SHIPMENTS, {"customers": 2}, "half a shipment"),
    ):
        with pytest.raises(InputError, match=message):
            read(save(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MIXED, "VEHICLES: 3", "VEHICLES: 4", "line 17: CAPACITY_SECTION has 3 lines, but VEHICLES is 4"),
        (MIXED, "VEHICLES: 3", "", "no VEHICLES"),
        (MIXED, "VEHICLES: 3", "VEHICLES: 3\nCAPACITY: 2", "line 5: give CAPACITY or CAPACITY_SECTION"),
        (MIXED, "3 700", "3 -700", "line 24: fixed_cost must be at least 0"),
        (MIXED, "3 700", "2 700", "line 24: vehicle 2 is already on line 23"),
        (MIXED, "3 700", "9 700", "line 24: vehicle 9 is not one of 1 to 3"),
        (MIXED, "3 700", "3 700 1", "line 24: .* found 2 values"),
        (DEPOTS, "2 2\nDEPOT", "2 3\nDEPOT", "node 3 is not a depot"),
        (SITES, "3 4 5", "3 4 6", "node 6 is not one of 1 to 5"),
        (GROUPS, "2 3\n", "2 3 5\n", "node 5 is already in group 1"),
        (GROUPS, "2 3\n", "2 3 1\n", "node 1 is a depot"),
        (GROUPS, "GVRP", "VRPB", "no BACKHAUL_SECTION, .* cut short"),
        (SHIPMENTS, "4 40 0 -7 0 500 5 2 0\n", "", "line 4: stop 2 names the stop 4, .* cut short"),
        (SHIPMENTS, "5 2 0", "5 1 0", "line 4: .* does not name it in turn"),
        (SHIPMENTS, "-7", "-8", "line 4: stop 2 and stop 4 need one load"),
        (SHIPMENTS, "5 0 3", "5 0 0", "line 3: stop 1 must name either"),
    ],
    ids=lambda value: value[:14],
)
def test_bad_files_name_the_place_and_cause(tmp_path, text, old, new, message):
    assert old in text
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read(save(tmp_path, text.replace(old, new)))


def test_the_prize_set_does_not_take_a_name_of_hombergers(tmp_path, monkeypatch):
    monkeypatch.setenv("METAVRP_DATA", str(tmp_path))
    monkeypatch.setattr(lookup, "cache_folder", lambda: None)
    (tmp_path / "PCVRPTW").mkdir()
    save(tmp_path / "PCVRPTW", PRIZES, "C1_10_1.vrp")
    assert read("PC-C1_10_1").prize is not None
    with pytest.raises(InputError, match="fetch homberger"):
        read("C1_10_1")


@pytest.mark.parametrize("entry", PUBLISHED, ids=lambda entry: entry.name)
def test_a_published_solution_has_its_published_cost(data, entry):
    instance = read(entry.name, rounding=entry.rounding, vehicles=entry.vehicles)
    result = check(instance, read_plan(lookup.find(entry.name).with_suffix(".sol"), instance), days=0)
    assert result.violations == ()
    digits = {"hfvrp": 2, "pdptw": 4}[entry.set] if entry.rounding == "exact" else 5
    assert math.isclose(result.objective, entry.best_known, rel_tol=0, abs_tol=0.51 * 10**-digits)
    assert instances.best_known(instance) == entry.best_known


def test_a_value_is_only_for_its_own_rules(data):
    assert instances.best_known(read("lc103")) is None  # a tenth vehicle saves a fifth of the distance
    assert published_rounding(read(data / "rich/PCVRPTW/C1_10_1.vrp", rounding="exact")).name == "PC-C1_10_1"


@pytest.mark.parametrize(
    ("name", "rounding", "scale"),
    [
        ("X701-HVRP", "exact", 100_000),
        ("PR11A", "exact", 1000),
        ("PR01", "exact", 1000),
        ("C201R0.25", "dimacs", 10),
        ("M-n101-k10-C34-V4", "round", 1),
    ],
)
def test_pyvrp_reads_our_solution_at_our_cost(data, tmp_path, name, rounding, scale):
    pyvrp = pytest.importorskip("pyvrp")
    instance, file = read(name, rounding="round3" if rounding == "exact" else None), lookup.find(name)
    result = check(instance, read_plan(file.with_suffix(".sol"), instance), days=0)
    write(result, tmp_path / "ours.sol")
    solution = pyvrp.read_solution(tmp_path / "ours.sol", pyvrp.read(file, rounding))
    assert solution.is_feasible()
    assert solution.distance_cost() + solution.fixed_vehicle_cost() == round(result.objective * scale)
