"""The map of changed prices, and what they do to the rivals."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch

from metavrp.model.result import Result
from metavrp.report.canvas import INK, MUTED, ROUTE_COLOURS, add_legend, label_axes, set_title, styled_axes
from metavrp.report.layout import places, stop_points
from metavrp.report.routes import plot_routes, route_paths
from metavrp.report.text import amount, count, shorten

CUT, RAISE = ROUTE_COLOURS[:2]


def plot_changes(chosen: Result, changes: pd.DataFrame, has_prices: bool, ax: Axes | None = None) -> Axes:
    """Draw an arrow for each change, the larger the bolder. They bend, to part a road's directions."""
    if not has_prices:
        return plot_routes(chosen, ax)
    instance = chosen.problem.instance
    ax = plot_routes(Result(problem=chosen.problem, status="unknown"), ax)  # the stops alone
    points, rows = stop_points(instance), places(instance)
    paths = [points[path] for path in route_paths(chosen)]
    ax.add_collection(LineCollection(paths, colors="#c4c4c4", linewidths=1, label="the chosen plan"))
    sizes = (changes["new"] - changes["old"]).abs()
    boldest = min(4.0, max(1.5, 20 / instance.customers**0.5))
    for start, end, old, new in changes[::-1].itertuples(index=False):
        width = boldest * (0.15 + 0.85 * abs(new - old) / sizes.max())
        ends = (tuple(points[rows[str(stop)]]) for stop in (start, end))
        look = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.12", "mutation_scale": 7 + 2 * width}
        ax.add_patch(FancyArrowPatch(*ends, color=CUT if new < old else RAISE, lw=width, zorder=3, **look))
    ax.plot([], [], color=CUT, linewidth=2.5, label="price cut")
    ax.plot([], [], color=RAISE, linewidth=2.5, label="price raised")
    headline = f"prices change by {amount(sizes.sum())} on {count(len(changes), 'arc')}"
    set_title(ax, f"{shorten(instance.name)}: {headline if len(changes) else 'no price changes'}")
    add_legend(ax)
    return ax


def plot_rivals(
    rivals: pd.DataFrame, before: float | None, after: float | None, ax: Axes | None = None
) -> Axes:
    ax = styled_axes(ax, 6, 6)
    for is_binding, label, colour, size in ((False, "rival", MUTED, 9), (True, "binding rival", RAISE, 22)):
        if len(part := rivals[rivals["binding"] == is_binding]):
            ax.scatter(part["cost_before"], part["cost_after"], s=size, c=colour, linewidths=0, label=label)
    if before is not None and after is not None:
        ax.axhline(after, color=INK, linewidth=0.6, linestyle=":", zorder=0)
        ax.scatter([before], [after], s=150, marker="*", c=CUT, linewidths=0, label="the chosen plan")
        add_legend(ax)
    title = f"The plan and {count(len(rivals), 'rival')}"
    label_axes(ax, title, "transport cost at the old prices", "at the new prices", grid=False)
    return ax
