"""Vehicle types."""

import math
from dataclasses import dataclass

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import require_number, require_whole


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """Vehicles that are alike.

    Attributes:
        count: How many there are; `None` for as many as needed.
        capacity: The most that one carries.
        speed: Every travel time is divided by this.
        fixed_cost: Paid for each vehicle that is used.
        distance_cost: Paid per unit of distance.
        wait_cost: Paid per unit of time spent waiting for a window, at mean travel times.
        longest_route: The limit on mean travel plus service time, without waiting.
    """

    count: int | None = None
    capacity: float = math.inf
    speed: float = 1.0
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    wait_cost: float = 0.0
    longest_route: float = math.inf

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if self.count is not None:
            require_whole("the number of vehicles", self.count, least=1)
        require_number("capacity", self.capacity, most=math.inf, strict=True)
        require_number("speed", self.speed, least=1e-9)
        require_number("longest_route", self.longest_route, most=math.inf, strict=True)
        for name in ("fixed_cost", "distance_cost", "wait_cost"):
            require_number(name, getattr(self, name))

    @property
    def available(self) -> float:
        """The count as a number that can be compared and added."""
        return math.inf if self.count is None else self.count
