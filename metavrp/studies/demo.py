"""The main job in small: what a budget of delays costs, and what it buys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from matplotlib.axes import Axes

from metavrp.io.reading import read
from metavrp.model.result import Result
from metavrp.model.uncertainty import Uncertainty
from metavrp.report.canvas import new_figure, set_title
from metavrp.report.routes import plan_headline, plot_routes
from metavrp.solvers.solving import solve

INSTANCE = "r101_20"
BUDGET = Uncertainty(deviation=0.5, gamma=2)
ITERATIONS = 10_000


@dataclass(frozen=True)
class Demo:
    """Two plans for one instance, simulated on the same days."""

    nominal: Result
    robust: Result

    def plot(self, axes: Sequence[Axes] | None = None) -> tuple[Axes, Axes]:
        """Draw the two plans side by side."""
        left, right = new_figure(13, 6.8).subplots(1, 2) if axes is None else axes
        for ax, name, result in ((left, "Nominal", self.nominal), (right, "Robust", self.robust)):
            plot_routes(result, ax)
            set_title(ax, f"{name} (Γ = {result.problem.uncertainty.gamma:g}): {plan_headline(result)}")
        return left, right


def demo() -> Demo:
    """Solve a bundled instance twice: at mean travel times, and with a budget of slow arcs."""
    instance = read(INSTANCE)
    nominal = solve(instance, replace(BUDGET, gamma=0), iterations=ITERATIONS)
    return Demo(nominal, solve(instance, BUDGET, iterations=ITERATIONS))
