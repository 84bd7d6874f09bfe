"""What a plan costs."""

from dataclasses import dataclass

from metavrp.model.errors import require_number


@dataclass(frozen=True, kw_only=True)
class Objective:
    """The prices that plans are judged by.

    Attributes:
        fixed_cost: Paid per vehicle used, in place of the fleet's own value.
        wait_cost: Paid per unit of waiting, in place of the fleet's own value.
    """

    fixed_cost: float | None = None
    wait_cost: float | None = None

    def __post_init__(self) -> None:
        for name in ("fixed_cost", "wait_cost"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name))
