"""What every method asks of a route evaluator.

`routes` looks after distance, load and the schedule at mean travel times. An evaluator adds what uncertainty
costs. It is a struct of read-only data that implements the two operations below (see
`jit.implements`), and keeps its working values in `routes.table`, one row per position.
"""

from typing import Any, Protocol

from numpy.typing import NDArray


class Evaluator(Protocol):
    def blank_row(self) -> NDArray[Any]:
        """One position's row of the table; it sets the table's width and type."""


def refresh(evaluator: Any, data: Any, routes: Any, route: int, first: int, last: int) -> float:
    """Bring a route's rows up to date. Return its extra cost, which is infinite if it is not allowed.

    What was computed forward is still right before position `first`, and what was computed backward is
    still right after `last`. Position 0 is the depot. With `last` 0 the route grows only at its end, and of
    the backward values only those of the return are needed.
    """
    raise NotImplementedError("only kernels call this")


def price(evaluator: Any, data: Any, routes: Any, route: int, after: int, stop: int, limit: float) -> float:
    """The rise in extra cost if `stop` is inserted behind position `after`.

    From `limit` on, the exact value is of no interest.
    """
    raise NotImplementedError("only kernels call this")
