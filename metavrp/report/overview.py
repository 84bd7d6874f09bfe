"""All pictures of one result on one page."""

from matplotlib.figure import Figure

from metavrp.model.result import Result
from metavrp.report.canvas import new_figure
from metavrp.report.convergence import plot_convergence
from metavrp.report.routes import plot_routes
from metavrp.report.timetable import plot_timetable


def overview(result: Result) -> Figure:
    """The routes, with the timetable and the convergence where the result has them."""
    if not result.visits:
        figure = new_figure(7.5, 7.5)
        plot_routes(result, figure.add_subplot())
        return figure
    figure = new_figure(14, 9 if result.history else 8)
    halves = figure.add_gridspec(1, 2)
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    plot_timetable(result, right.add_subplot())
    if result.history:
        above, below = left.subplots(2, height_ratios=[3.6, 1])
        plot_routes(result, above)
        plot_convergence(result, below)
    else:
        plot_routes(result, left.add_subplot())
    return figure
