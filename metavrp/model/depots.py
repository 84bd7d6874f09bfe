"""Where the routes of each vehicle type start, end and reload."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Ints, StopId
from metavrp.model.errors import InputError, suggestion
from metavrp.model.fleet import OPEN, VehicleType, vehicle_title


class Bases(NamedTuple):
    """The vehicle types as methods and routes number them: each is a row of the fleet at certain depots.

    The first are the rows themselves. A row that may choose its depot is there at the first one, and comes
    again for each other. All types of one row share its vehicles.
    """

    rows: Ints
    terminals: Ints  # the positions of each type's start and end
    reload_at: list[tuple[int, ...]]


def fleet_bases(fleet: Sequence[VehicleType], depots: Mapping[str, int]) -> Bases:
    """`depots` has the position of each depot's id."""

    def position(row: int, role: str, depot: StopId) -> int:
        if str(depot) not in depots:
            name = vehicle_title(fleet, row)
            raise InputError(f"{name} {role} {depot!r}, which is not a depot.{suggestion(depot, depots)}")
        return depots[str(depot)]

    real = [place for name, place in depots.items() if name != OPEN or place == 0]
    types = [
        (row, real[0] if kind.start is None else position(row, "starts at", kind.start))
        for row, kind in enumerate(fleet)
    ]
    types += [(row, start) for row, kind in enumerate(fleet) if kind.start is None for start in real[1:]]
    terminals, reload_at = [], []
    for row, start in types:
        kind, home = fleet[row], start if start in real else real[0]
        end = home if kind.end is None else position(row, "ends at", kind.end)
        named = tuple(position(row, "reloads at", depot) for depot in kind.reload_at)
        terminals.append((start, end))
        reload_at.append((named or (home,)) if kind.reloads else ())
    return Bases(np.array([row for row, _ in types]), np.array(terminals), reload_at)
