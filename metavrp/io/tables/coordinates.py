"""Where the stops of a table are."""

import numpy as np

from metavrp.io.tables.table import InputTable
from metavrp.model.basics import Floats


def read_coordinates(table: InputTable) -> tuple[Floats | None, bool]:
    """The stops' points, if the table has any, and whether they are longitudes and latitudes."""
    return _coordinates(table), "lat" in table


def _coordinates(table: InputTable) -> Floats | None:
    pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if any(name in table for name in pair)]
    if len(pairs) > 1:
        raise table.error(-1, "give x and y, or lat and lon, not both")
    return np.column_stack([table.numbers(name) for name in pairs[0]]) if pairs else None
