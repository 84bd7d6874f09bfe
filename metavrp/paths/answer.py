"""The answer of `path`: each criterion's path, as text, tables, JSON and plots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from metavrp.io.answers import write_answer
from metavrp.io.markup import TextTable
from metavrp.io.plan_json import plain
from metavrp.io.text import PathLike
from metavrp.io.version import FORMAT
from metavrp.model.basics import TOLERANCE, StopId
from metavrp.model.errors import require_choice
from metavrp.model.paths import PathResult
from metavrp.model.roads import RoadNetwork
from metavrp.report import path_plots, path_tables
from metavrp.report.canvas import new_figure
from metavrp.report.outline import Outline
from metavrp.report.text import amount, count, interval_text, percent, table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AGREEMENT = 1e-5  # the MILP solver's tolerances allow no closer match


@dataclass(frozen=True, eq=False)
class PathAnswer:
    """A result for each criterion. `answer["index"]` picks one.

    Attributes:
        least_mean: The least mean time of any path; infinite if there is no path.
        milp: The value of `target` as the MILP proved it, if it was asked to and finished.
    """

    network: RoadNetwork
    origin: StopId
    destination: StopId
    deadline: float
    least_mean: float
    results: list[PathResult]
    settings: Mapping[str, Any] = field(repr=False)
    milp: float | None = None

    def __getitem__(self, criterion: str) -> PathResult:
        results = {result.criterion: result for result in self.results}
        require_choice("criterion", criterion, results)
        return results[criterion]

    @property
    def feasible(self) -> bool:
        """Whether every criterion has a path."""
        return all(result.path is not None for result in self.results)

    @property
    def reason(self) -> str | None:
        """Why no path can be relied on, if that is so."""
        if self.least_mean == math.inf:
            return f"No path leads from {self.origin} to {self.destination}."
        if self.least_mean > self.deadline + TOLERANCE:
            return (
                f"The deadline {self.deadline:.10g} is below the least mean time, {self.least_mean:.10g}: "
                "every path is late on average."
            )
        if "reference" in self.settings and self["target"].path is None:
            return "With every sampled arc at its mode, no path meets the deadline."
        if not self.feasible:
            return "The deadline equals the least mean time, and that time varies: every index is infinite."
        return None

    def summary(self) -> str:
        deadline = f", deadline {amount(self.deadline)}" if self.deadline < math.inf else ""
        size = f"{count(len(self.network.ids), 'node')}, {count(len(self.network.tails), 'arc')}"
        parts = [f"{self.network.name} ({size}): from {self.origin} to {self.destination}{deadline}"]
        parts += [self.reason or ""]
        parts += [f"{each.caption}\n{table(each.rows, each.align)}" for each in self.tables()]
        return "\n\n".join(filter(None, [*parts, "\n".join(self._notes())]))

    def tables(self) -> list[TextTable]:
        return path_tables.tables(self.results)

    def table(self) -> pd.DataFrame:
        """A row for each criterion. The columns of the joint days begin with `joint_`."""
        import pandas as pd

        rows = []
        for result in self.results:
            row = _scalars(result) | {"path": " > ".join(map(str, result.path or ()))}
            for prefix, arrivals in ("simulated", result.simulation), ("joint", result.joint):
                figures = {} if arrivals is None else arrivals.figures()
                if arrivals:
                    figures["on_time_low"], figures["on_time_high"] = figures.pop("interval")
                row |= {f"{prefix}_{name}": value for name, value in figures.items()}
            rows.append(row)
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        results = []
        for result in self.results:
            simulation, joint = (days and days.figures() for days in (result.simulation, result.joint))
            results.append(_scalars(result) | {"path": result.path, "simulation": simulation, "joint": joint})
        content = {"format": FORMAT, "results": results, "least_mean": self.least_mean, "reason": self.reason}
        rest = {"milp": self.milp, "notes": list(self._notes()), "settings": self.settings}
        return dict(plain(content | rest))

    def write(self, path: PathLike) -> None:
        """Store all of it as .json, a row for each criterion as .csv, or the tables as .md or .tex."""
        write_answer(self, path)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The paths: on a map if the nodes have places, and else side by side along their mean times."""
        return path_plots.plot_paths(self.network, self.results, ax)

    def plot_arrivals(self, ax: Axes | None = None) -> Axes:
        """Each path's chance of having arrived by each time."""
        return path_plots.plot_arrivals(self.results, self.deadline, ax)

    def overview(self) -> Figure:
        figure = new_figure(12, 5.5)
        left, right = figure.subplots(1, 2)
        self.plot(left)
        self.plot_arrivals(right)
        return figure

    def outline(self) -> Outline:
        pictures = {"The paths": partial(self.plot), "Arrival times": partial(self.plot_arrivals)}
        title = f"From {self.origin} to {self.destination}"
        return Outline(title, self.reason or self._headline(), pictures=pictures, trouble=bool(self.reason))

    def _headline(self) -> str:
        driven = [(days, each) for each in self.results if (days := each.joint or each.simulation)]
        if not driven or self.deadline == math.inf:
            return f"The least mean time is {amount(self.least_mean)}."
        days, best = max(driven, key=lambda pair: pair[0].on_time)
        path, share = f"The path by {best.criterion}", percent(days.on_time)
        if days.observed_days is None:
            return f"{path} is on time on {share} of the simulated days."
        return (
            f"{path} is on time on an estimated {share} of days "
            f"({interval_text(days.interval)}, from {count(days.observed_days, 'observed day')})."
        )

    def _observation_notes(self) -> Iterator[str]:
        paths = {letter: group[0] for letter, group in path_tables.distinct(self.results).items()}
        driven = (one.joint or one.simulation for one in paths.values())
        counts = {days.observed_days for days in driven if days and days.observed_days}
        if counts and self.deadline < math.inf:
            basis = ("as few as " if len(counts) > 1 else "") + count(min(counts), "observed day")
            yield (
                f"The on-time shares are estimates for the days to come. They rest on {basis}, and allow for "
                "the paths' having been chosen on them. More simulated days do not narrow the intervals."
            )
        for letter, one in paths.items():
            if one.borrowed_arcs:
                yield (
                    f"Path {letter} has no observations for {one.borrowed_arcs:,} of its "
                    f"{count(len(one.path or ()) - 1, 'arc')}. Such arcs borrow the observed arcs' ratios to "
                    "their nominal times, and the interval allows for their being like any one of those."
                )

    def _notes(self) -> Iterator[str]:
        found = {result.criterion: result for result in self.results if result.path is not None}
        yield from self._observation_notes()
        if assuming := [name for name in ("index", "punctuality") if name in found]:
            yield f"Independent arcs are assumed by {' and '.join(assuming)}."
        for result in found.values():
            if result.joint and result.simulation and (alone := result.simulation.times.std()) > TOLERANCE:
                if (ratio := result.joint.times.std() / alone) > 1.2:
                    yield (
                        f"The arcs are slow together: on the observed days the time of the path by "
                        f"{result.criterion} spreads {ratio:.1f} times as widely as on the simulated ones. "
                        "Go by the observed days."
                    )
                break
        if chosen := found.get("probability"):
            drawn = self.settings.get("scenarios")
            days = count(drawn, "scenario") if drawn else "observed days"
            yield f"The value of probability is hopeful: it is measured on the {days} that chose the path."
            if chosen.bound is not None:
                limit = f", but none above {percent(chosen.bound)}" if chosen.bound < 1 else ""
                yield f"Its search ended early, so a better path may exist{limit}. More time may settle that."
        if self.settings["milp"] and "target" in found:
            yield self._milp_note(found["target"].value or 0.0)
        network = self.network
        if found and not (network.low < network.high).any():
            yield "No travel time varies. Give low and high, sd, samples or a deviation."
        elif one_sided := int(((network.low == network.mean) & (network.mean < network.high)).sum()):
            yield (
                f"The mean equals the low time on {count(one_sided, 'arc')} with a range. Such a time cannot "
                "vary, so only target and budget heed that range."
            )

    def _milp_note(self, value: float) -> str:
        if self.milp is None:
            return "The MILP did not finish, so it has not checked the value of target."
        verb = "confirms" if abs(self.milp - value) <= AGREEMENT else "DOES NOT CONFIRM"
        return f"The MILP {verb} the value of target: it finds {self.milp:.6f}."


def _scalars(result: PathResult) -> dict[str, Any]:
    names = ("criterion", "status", "value", "bound", "mean", "high", "seconds", "borrowed_arcs")
    return {name: getattr(result, name) for name in names}
