import pytest
from metavrp.instances.catalogue import entries, fingerprint

from metavrp import InputError, instances, read
from metavrp.io.benchmarks import lookup


def test_the_list_says_what_is_at_hand(tmp_path, monkeypatch):
    (tmp_path / "sd1.txt").touch()
    monkeypatch.delenv("METAVRP_DATA", raising=False)
    monkeypatch.setattr(lookup, "cache_folder", lambda: tmp_path)
    table = instances.list()
    assert table[table.available].name.tolist() == ["r101_20", "SD1"]
    assert table[table.name == "C101"].best_known.tolist() == [191.3, 362.4, 827.3]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("r101", "metavrp instances fetch solomon"),
        ("SD1.txt", "metavrp instances fetch chen"),
        ("A-n32-k5", "your own copy"),
        ("X-n101-k52", "Did you mean 'X-n101-k25'"),
    ],
)
def test_a_missing_instance_says_where_to_get_it(monkeypatch, name, message):
    monkeypatch.delenv("METAVRP_DATA", raising=False)
    monkeypatch.setattr(lookup, "cache_folder", lambda: None)
    with pytest.raises(InputError, match=message):
        read(name)


def test_a_fingerprint_follows_the_data():
    options = [
        {},
        {"rounding": "dimacs"},
        {"capacity": 199},
        {"vehicles": 9},
        {"customers": 19},
        {"speed": 9},
    ]
    assert len({fingerprint(read("r101_20", **given)) for given in options}) == len(options)
    assert instances.best_known(read("r101_20")) is None


def test_every_published_file_has_its_value(data):
    for entry in entries():
        if entry.best_known and entry.customers < 400:
            options = {name: getattr(entry, name) for name in ("customers", "rounding", "vehicles")}
            instance = read(entry.name, **options)
            assert instances.best_known(instance, entry.split) == entry.best_known, entry.name


@pytest.mark.parametrize(
    ("name", "options", "value"),
    [
        ("formats/C101.25.txt", {"rounding": "dimacs"}, 191.3),
        ("formats/RC208.vrp", {"rounding": "dimacs"}, 776.1),
        ("cvrp/A-n32-k5.vrp", {"vehicles": 5}, 784),
        ("cvrp/A-n32-k5.vrp", {"vehicles": 4}, None),
        ("solomon/C101.txt", {}, None),
        ("solomon/C101.txt", {"rounding": "dimacs", "customers": 99}, None),
        ("sdvrp/chen/SD1.txt", {}, None),
    ],
)
def test_a_value_needs_the_same_conventions(data, name, options, value):
    assert instances.best_known(read(data / name, **options)) == value


def test_an_edited_file_has_no_value(data, tmp_path):
    (path := tmp_path / "A-n32-k5.vrp").write_text(
        (data / "cvrp/A-n32-k5.vrp").read_text().replace("96 44", "96 45")
    )
    assert instances.best_known(read(path)) is None
