"""What every method asks of a route evaluator.

`route` looks after distance, load and the schedule at mean travel times. An evaluator adds the penalty: what
uncertainty costs. It is a struct of read-only data that `implements` the operations below, and keeps its
working values in `routes.table`, one row per position. No method asks which evaluator it has.
"""

from typing import Any, ClassVar

from numpy.typing import NDArray

from metavrp.jit import Struct, inline
from metavrp.model.basics import Floats


class RouteEvaluator(Struct):
    """The base of all evaluators, with the operations that Python calls."""

    is_graded: ClassVar[bool] = True  # whether it has penalties between 0 and infinity

    @property
    def is_nominal(self) -> bool:
        """Whether it takes every route that is feasible at mean travel times, without a penalty."""
        return False

    def blank_row(self) -> NDArray[Any]:
        """One position's row of the table. It sets the table's width and type."""
        raise NotImplementedError

    def temperature_scale(self, penalties: Floats, short_drive: float) -> float:
        """The typical change in penalty from a small change to a plan whose routes pay these penalties.

        `short_drive` is the mean time to a near customer. 0 leaves the temperatures to the distances.
        """
        return 0.0


def refresh(evaluator: Any, routes: Any, route: int, first: int, last: int) -> float:
    """Bring a route's rows up to date. Return its penalty, which is infinite if it is infeasible.

    What was computed forward is still right before position `first`, and what was computed backward is
    still right after `last`. With `last` 0 the route grows only at its end, and of the backward values only
    those of the return are needed.
    """
    raise NotImplementedError("only kernels call this")


def insertion_delta(evaluator: Any, routes: Any, route: int, after: int, stop: int, limit: float) -> float:
    """The rise in penalty if `stop` is inserted behind position `after`, or any value from `limit` on."""
    raise NotImplementedError("only kernels call this")


@inline
def max_penalty_saving(evaluator: Any, routes: Any, route: int) -> float:
    """The most by which a search should expect an insertion to lower a route's penalty."""
    return 0.0
