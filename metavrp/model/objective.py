"""What a plan costs."""

from dataclasses import dataclass

from metavrp.model.errors import InputError, require_number
from metavrp.model.functions import Function


@dataclass(frozen=True, kw_only=True)
class Objective:
    """The prices that plans are judged by.

    Attributes:
        fixed_cost: Paid per vehicle used, in place of the fleet's own value.
        wait_cost: Paid per unit of waiting, in place of the fleet's own value.
        rule: A function `rule(stops, vehicle)`, or `"file.py:function"`. It returns a route's extra cost,
            or whether it is allowed. `stops` holds the customers' positions in the instance.
    """

    fixed_cost: float | None = None
    wait_cost: float | None = None
    rule: Function | str | None = None

    def __post_init__(self) -> None:
        for name in ("fixed_cost", "wait_cost"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name))
        if not (self.rule is None or isinstance(self.rule, str) or callable(self.rule)):
            raise InputError(f"rule must be a function or 'file.py:function', not {self.rule!r:.60}")
