"""The pictures of a comparison. A method has the same colour and dashes in each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from metavrp.model.basics import Floats
from metavrp.report.canvas import MUTED, add_legend, label_axes, route_colour, styled_axes
from metavrp.report.text import shorten

DASHES = ("-", "--", "-.", ":")  # curves often coincide
LINEAR_BELOW = 0.1  # percent: a logarithmic axis could not show a gap of 0
SHORTEST = 1e-3  # seconds: below this, a ratio of times is noise


def plot_gaps(runs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax, measured = styled_axes(ax, 6, 4.5), runs[runs["reference"].notna()]
    gaps = 100 * measured["gap"]
    finite = gaps[np.isfinite(gaps)].to_numpy()
    span = finite.min(initial=0), 1.5 * finite.max(initial=LINEAR_BELOW)
    for method, own in gaps.groupby(measured["method"], sort=False):
        _share_within(ax, own.to_numpy(), span, _style(runs, method))
    ax.set_xscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
    ax.set_xlim(*span)
    ax.xaxis.set_major_formatter("{x:g}%")
    return _finished(ax, "Final gaps", _gap_label(measured), "share of runs within this gap")


def plot_convergence(
    runs: pd.DataFrame, curves: Sequence[Sequence[tuple[float, float]]], ax: Axes | None = None
) -> Axes:
    """Draw the mean of `curves`, the runs' seconds and gaps, from when all that find a plan have one."""
    ax, lowest = styled_axes(ax, 6, 4.5), 0.0
    for method, own in runs[np.isfinite(runs["gap"])].groupby("method", sort=False):
        steps = [np.array(curves[index]).T for index in own.index if curves[index]]
        first = max([SHORTEST, *(seconds[0] for seconds, _ in steps)])
        times = np.geomspace(first, max(own["seconds"].max(), 1.05 * first), 300)
        gaps = [gap[np.searchsorted(seconds, times, "right") - 1] for seconds, gap in steps]
        mean = 100 * np.mean(gaps, axis=0)
        ax.step(times, mean, where="post", marker="o", markevery=[-1], markersize=4, **_style(runs, method))
        lowest = min(lowest, mean.min())
    ax.set_xscale("log")
    ax.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
    ax.set_ylim(lowest - LINEAR_BELOW / 10, max(1.5 * ax.dataLim.y1, LINEAR_BELOW))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.yaxis.set_major_formatter("{x:g}%")
    return _finished(ax, "Convergence", "seconds", f"mean {_gap_label(runs[runs['reference'].notna()])}")


def plot_profile(cases: pd.DataFrame, target: float, ax: Axes | None = None) -> Axes:
    """Draw the performance profile. A method's time on a problem is the median over its seeds."""
    ax, measured = styled_axes(ax, 6, 4.5), cases[cases["reference"].notna()]
    times = measured["time_to_target"].clip(lower=SHORTEST)
    ratios = times / times.groupby([measured["instance"], measured["gamma"]]).transform("min")
    span = 1, 2 * ratios[np.isfinite(ratios)].to_numpy().max(initial=1)
    for method, own in ratios.groupby(measured["method"], sort=False):
        _share_within(ax, own.to_numpy(), span, _style(cases, method))
    ax.set_xscale("log", base=2)
    ax.set_xlim(*span)
    ax.xaxis.set_major_formatter("{x:g}×")
    title = f"Performance profile: time to a gap of {100 * target:g}%"
    return _finished(ax, title, "time, against the fastest method", "share of problems within this time")


def _share_within(ax: Axes, values: Floats, span: tuple[float, float], style: dict[str, Any]) -> None:
    """Draw the empirical distribution. Values that are not finite count, and are never within."""
    reached = np.sort(values[np.isfinite(values)])
    points = np.unique([*span, *reached])
    ax.step(points, np.searchsorted(reached, points, "right") / len(values), where="post", **style)
    ax.set_ylim(-0.02, 1.02)
    ax.yaxis.set_major_formatter("{x:.0%}")


def _style(table: pd.DataFrame, method: object) -> dict[str, Any]:
    index = list(table["method"].unique()).index(method)
    # Matplotlib would hide a label that begins with an underscore, and read $ as mathematics.
    label = " " + shorten(method, 32).replace("$", r"\$")
    return {"color": route_colour(index + 1), "linestyle": DASHES[index % len(DASHES)], "label": label}


def _gap_label(runs: pd.DataFrame) -> str:
    return f"gap to the {' or '.join(runs['gap_to'].unique()) or 'best'}"


def _finished(ax: Axes, title: str, across: str, up: str) -> Axes:
    label_axes(ax, title, across, up)
    if ax.lines:
        add_legend(ax)
    else:
        ax.text(0.5, 0.5, "no run found a plan", ha="center", color=MUTED, transform=ax.transAxes)
    return ax
