import pytest
from support.files import ORLIB, SOLOMON, SPLIT, contents, save

from metavrp import InputError, Instance, VehicleType, instances, read, write_instance


@pytest.mark.parametrize("ending", [".vrp", ".csv"])
def test_instances_come_back_whole(tmp_path, ending):
    for instance in (
        instances.generate("mixed", 12),
        *(read(save(tmp_path, text)) for text in (SOLOMON, ORLIB)),
    ):
        write_instance(instance, path := tmp_path / f"copy{ending}")
        assert contents(read(path)) == contents(instance)


@pytest.mark.parametrize("text", [SOLOMON, SPLIT], ids=["windows", "no windows"])
@pytest.mark.parametrize("rounding", ["exact", "round", "dimacs"])
def test_vrplib_keeps_any_rounding(tmp_path, text, rounding):
    write_instance(instance := read(save(tmp_path, text), rounding=rounding), path := tmp_path / "copy.vrp")
    assert contents(read(path)) == contents(instance)


@pytest.mark.parametrize(
    ("options", "ending", "lost"),
    [
        ({"fleet": [VehicleType(), VehicleType(capacity=1)]}, ".csv", "fleet"),
        ({"fleet": [VehicleType(fixed_cost=1)]}, ".vrp", "fleet"),
        ({"rounding": "round"}, ".csv", "distances"),
        ({"ids": ["a", "b"]}, ".vrp", "ids"),
        ({"high": [[0, 9], [9, 0]]}, ".vrp", "ranges"),
    ],
)
def test_an_ending_that_would_lose_something_is_refused(tmp_path, options, ending, lost):
    with pytest.raises(InputError, match=f"cannot hold this instance's {lost}"):
        write_instance(Instance.from_arrays([[0, 0], [1, 1]], **options), tmp_path / f"copy{ending}")
    assert not list(tmp_path.iterdir())
