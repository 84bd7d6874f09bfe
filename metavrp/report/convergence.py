"""The picture of a run's progress."""

from matplotlib.axes import Axes

from metavrp.model.errors import InputError
from metavrp.model.result import Result, require_result
from metavrp.report.canvas import FAINT, MUTED, ROUTE_COLOURS, label_axes, styled_axes
from metavrp.report.risks import objective_name, objective_text
from metavrp.report.text import count

LOG_SCALE_RATIO = 100  # an index can fall by many times more, and its last steps should still show


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the best cost so far against the time of the run."""
    require_result(result)
    if not result.history:
        raise InputError("there is no convergence to draw: only a search that found a plan has a history")
    ax = styled_axes(ax, 7, 3.5)
    seconds = [milestone.seconds for milestone in result.history]
    costs = [milestone.objective for milestone in result.history]
    end = max(result.seconds, seconds[-1])
    ax.step([*seconds, end], [*costs, costs[-1]], where="post", color=ROUTE_COLOURS[0], linewidth=1.6)
    ax.plot(seconds[-1], costs[-1], "o", color=ROUTE_COLOURS[0], markersize=4)
    if result.bound is not None:
        ax.axhline(result.bound, color=MUTED, linestyle="--", linewidth=1, label="lower bound")
        ax.legend(frameon=False, fontsize=8)
    ax.set_xlim(left=0)
    objective = result.problem.objective
    ax.ticklabel_format(useOffset=False, style="plain")
    if objective.is_risk and costs[0] > LOG_SCALE_RATIO * costs[-1]:
        ax.set_yscale("symlog", linthresh=min(cost for cost in costs if cost > 0))
        ax.set_ylim(bottom=0)
    ax.grid(axis="y", color=FAINT, linewidth=0.6)
    title = f"Convergence: {objective_text(objective, costs[-1])} in {count(result.iterations, 'iteration')}"
    label_axes(ax, title, "seconds", f"best {objective_name(objective)}", grid=False)
    return ax
