"""Names on a map, each on the side of its point where it hides least. Importing this loads Matplotlib."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from metavrp.model.basics import Floats

_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_GAP, _MARKER_RADIUS = 8, 5  # in points
_DOTS_PER_ARC = 40


def label_points(ax: Axes, points: Floats, names: Mapping[int, str], paths: Sequence[Sequence[int]]) -> None:
    """Name some of the points. `paths` are the lines among them, which labels avoid where they can."""
    labels = []
    for point, name in names.items():
        label = ax.annotate(name, tuple(points[point]), (0, 0), textcoords="offset points", parse_math=False)
        label.set(fontsize=8, zorder=7, path_effects=[withStroke(linewidth=2.5, foreground="white")])
        label.set(horizontalalignment="center", verticalalignment="center", in_layout=False)
        labels.append(label)
    arcs = [np.linspace(points[path[:-1]], points[path[1:]], _DOTS_PER_ARC) for path in map(list, paths)]
    dots = np.vstack([np.empty((0, 2)), *(arc.reshape(-1, 2) for arc in arcs)])
    ax.add_artist(_LabelPlacer(ax, labels, points, dots))


class _LabelPlacer(Artist):
    """An invisible artist that moves the labels just before they are drawn, when the map's scale is known."""

    def __init__(self, ax: Axes, labels: list[Annotation], points: Floats, dots: Floats) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._map, self._labels, self._points, self._dots = ax, labels, points, dots

    def draw(self, renderer: Any) -> None:
        to_pixels, point = self._map.transData.transform, renderer.points_to_pixels(1.0)
        markers, dots = to_pixels(self._points), to_pixels(self._dots)
        taken: list[Bbox] = []

        def overlap(box: Bbox) -> tuple[int, ...]:
            inside = self._map.bbox.count_contains(box.corners()) == 4
            hidden = box.padded(_MARKER_RADIUS * point).count_contains(markers)
            return hidden, box.count_overlaps(taken), not inside, box.padded(point).count_contains(dots)

        for label in self._labels:
            anchor, half = to_pixels(label.xy), np.divide(label.get_window_extent(renderer).size, 2)
            shifts = _SIDES * (half + _GAP * point / np.hypot(*_SIDES.T)[:, None])
            boxes = [Bbox([anchor + shift - half, anchor + shift + half]) for shift in shifts]
            best = min(range(len(boxes)), key=lambda side: overlap(boxes[side]))
            label.xyann = tuple(shifts[best] / point)
            taken.append(boxes[best])
