"""What a tuning finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metavrp.io import markup
from metavrp.io.atomic import check_output
from metavrp.io.settings import write_settings
from metavrp.io.text import PathLike, as_path
from metavrp.report import tuning_plots, tuning_tables
from metavrp.report.canvas import side_by_side
from metavrp.report.outline import Outline
from metavrp.solvers.methods import Method
from metavrp.studies.answer import StudyAnswer
from metavrp.studies.compare.answer import Comparison
from metavrp.studies.tune.parameters import shown, storable, values_in_effect
from metavrp.studies.tune.race import TuningTrial
from metavrp.studies.tune.verdict import TuningVerdict


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tuning(StudyAnswer):
    """The answer of `tune`.

    Attributes:
        best: The setting with the best score, ready for `solve`. It is `start` if no trial beat that.
        winner: The number of its trial. The start is trial 0.
        verdicts: How it did against the start and the defaults, on what it was not tuned on.
        comparison: Those runs, with their gaps, as `compare` gives them.
        importance: Each parameter's share in telling the best trials from the rest. Empty if they are few.
        held: The parameters that were not tuned because they set the work of an iteration.
        infeasible: The instances that were left out because they have no plan.
        complete: False if Ctrl-C ended the tuning, or if the time ran out before the judging was done.
        resumed: How many of the `runs` were taken from the store.
    """

    best: Method
    start: Method
    winner: int
    trials: tuple[TuningTrial, ...]
    verdicts: tuple[TuningVerdict, ...]
    comparison: Comparison
    importance: Mapping[str, float]
    tuned_on: tuple[str, ...]
    held_out: tuple[str, ...]
    held: tuple[str, ...]
    infeasible: tuple[str, ...]
    complete: bool
    runs: int
    resumed: int

    @property
    def improved(self) -> bool:
        """Whether `best` is significantly better than the start."""
        return any(each.against == "start" and each.outcome == "better" for each in self.verdicts)

    @property
    def feasible(self) -> bool:
        """Whether any run found a plan."""
        return any(row.result.feasible for trial in self.trials for row in trial.rows)

    def table(self) -> pd.DataFrame:
        """A line per trial. A score of -0.01 is 1% cheaper than the start, on the runs that it made."""
        lines = self._lines()
        return pd.DataFrame([line | line.pop("parameters") for line in lines]).astype({"score": float})

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the score of each trial, and the best so far."""
        return tuning_plots.plot_history(self.table(), tuning_tables.measure(self.settings), ax)

    def plot_importance(self, ax: Axes | None = None) -> Axes:
        """Draw which parameters tell the best trials from the rest."""
        return tuning_plots.plot_importance(self.importance, ax)

    def overview(self) -> Figure:
        """All pictures on one page."""
        return side_by_side([self.plot, self.plot_importance], 12, 5)

    def headline(self) -> str:
        """The verdict in a sentence or two."""
        return tuning_tables.headline(self.to_dict())

    def outline(self) -> Outline:
        """What the page of `--report` leads with."""
        pictures = {"The trials": self.plot, "Which parameters matter": self.plot_importance}
        content = self.to_dict()
        lines = tuning_tables.scope(content), *tuning_tables.notes(content), *tuning_tables.failures(content)
        title, text = f"Tuning of {self.best.name}", "\n\n".join(lines)
        return Outline(title, self.headline(), text, pictures, trouble=not self.feasible)

    def tables(self) -> list[markup.TextTable]:
        """The tables for people: the winner's parameters, and the tests."""
        return tuning_tables.tables(self.to_dict())

    def summary(self) -> str:
        """A few lines for people."""
        return tuning_tables.summary(self.to_dict())

    def _content(self) -> dict[str, Any]:
        return {
            "complete": self.complete,
            "method": self.best.name,
            "best": _parameters(self.best),
            "start": _parameters(self.start),
            **self._entries("winner", "improved"),
            "verdicts": [verdict._asdict() for verdict in self.verdicts],
            **self._entries("tuned_on", "held_out", "infeasible", "held"),
            "trials": self._lines(),
            "judged": self.comparison.table().drop(columns="time_to_target").to_dict("records"),
            **self._entries("importance", "runs", "resumed"),
        }

    def write(self, path: PathLike) -> None:
        """Store `best` as .toml for `--config`, all as .json, the trials as .csv, tables as .md or .tex."""
        if as_path(path).suffix.lower() != ".toml":
            super().write(path)
            return
        check_output(path, (".toml",))
        content = self.to_dict()
        comment = f"{tuning_tables.headline(content)} {tuning_tables.scope(content)}"
        write_settings(path, {"method": self.best.name, "parameters": storable(self.best)}, comment)

    def __repr__(self) -> str:
        return f"Tuning({len(self.trials)} trials, improved={self.improved}, best={self.best})"

    def _lines(self) -> list[dict[str, Any]]:
        return [
            {
                "trial": trial.number,
                "state": trial.state,
                "score": trial.score,
                "runs": len(trial.rows),
                "plans": sum(row.result.feasible for row in trial.rows),
                "error": trial.error,
                "parameters": {} if trial.method is None else _parameters(trial.method),
            }
            for trial in self.trials
        ]


def _parameters(method: Method) -> dict[str, Any]:
    return {name: shown(value) for name, value in values_in_effect(method).items()}
