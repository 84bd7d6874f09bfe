"""What a map shows besides the routes: the ends of the trip, a sparse network, and the stops left out."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.instance import Instance
from metavrp.report.canvas import INK
from metavrp.report.layout import end_place

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_ARCS_PER_STOP = 12


def mark_ends(ax: Axes, instance: Instance, points: Floats) -> None:
    marks = [(0, "s", 70, "origin"), (-1, "*", 220, "destination")]
    for place, marker, size, label in marks if instance.destination else [(0, "s", 70, "depot")]:
        x, y = points[place]
        ax.scatter(x, y, s=size, marker=marker, color=INK, edgecolors="white", zorder=6, label=label)


def draw_network(ax: Axes, instance: Instance, points: Floats) -> bool:
    """Only if arcs are missing, and so many that the others can be told apart. Says whether it did."""
    from matplotlib.collections import LineCollection

    exists = np.isfinite(instance.distance)
    stops = len(exists)
    if exists[:, 1:].all() and exists[1:].all():
        return False
    if np.count_nonzero(exists) > (MAX_ARCS_PER_STOP + 1) * stops:
        return False
    starts, ends = np.nonzero(exists)
    ends[ends == 0] = end_place(instance)
    arcs = np.unique(np.sort(np.column_stack([starts, ends])[starts != ends], axis=1), axis=0)
    ax.add_collection(
        LineCollection(list(points[arcs]), colors="#dcdcdc", linewidths=0.7, zorder=1, label="arcs")
    )
    return True
