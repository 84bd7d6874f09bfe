import pytest
from support.problems import square

from metavrp.model.errors import InputError
from metavrp.model.plan import Plan, Route


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2],), "must be a list"),
        (("12",), "must be a list"),
        (([[1, 2]], [[1]]), "one number for each visit"),
        (([[1]], [[1.5]]), "a share must be at most"),
        (([[1]], None, [0, 0]), "2 entries for 1 routes"),
        (([[1]], None, [1]), "the last type is 0"),
        (([[1], [9]],), "route 2 visits 9"),
        (([[0, 1, 0]],), "names the depot"),
    ],
)
def test_refuses_bad_plans(arguments, words):
    with pytest.raises(InputError, match=words):
        Plan(*arguments).to_routes(square())


def test_ids_become_positions_and_back():
    instance = square(ids=["hub", "a", 7, "c", "d"])
    routes = Plan([["7", "a"], [], ["d"]], [[1, 0.5], [], [1]]).to_routes(instance)
    assert routes == [Route((2, 1), (1, 0.5)), Route((4,), (1,))]
    assert Plan.from_routes(instance, routes) == Plan([[7, "a"], ["d"]], [[1, 0.5], [1]], [0, 0])
