"""The output flags, and how an answer reaches files, scripts and people."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import metavrp
from metavrp.cli.flags import option
from metavrp.cli.terminal import ExitStatus, tell
from metavrp.model.errors import InputError

if TYPE_CHECKING:
    from metavrp.model.instance import Instance
    from metavrp.model.result import Result

Json = Annotated[bool, option("Output", "", "Print one JSON object on standard output.", "--json")]
Quiet = Annotated[bool, option("Output", "", "Show no summary and no progress.", "--quiet", "-q")]
Plot = Annotated[Path | None, option("Output", "FILE", "Draw a picture: .png, .svg or .pdf.")]


def print_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


@dataclass(frozen=True)
class OutputFlags:
    as_json: Json = False
    out: Annotated[
        Path | None, option("Output", "FILE", "Store the answer: .json, .sol, or .csv for the timetable.")
    ] = None
    plot: Plot = None
    quiet: Quiet = False

    def check_paths(self, instance: Instance) -> None:
        """Refuse now what would fail, or destroy one of the instance's files, after a long run."""
        from metavrp.formats.plans import check_output, check_plan_output
        from metavrp.formats.text import as_path
        from metavrp.report.canvas import PICTURE_ENDINGS

        if self.plot is not None:
            check_output(self.plot, PICTURE_ENDINGS)
        if self.out is not None:
            check_plan_output(self.out, instance)
            inputs = [as_path(entry) for entry in instance.source.values() if isinstance(entry, str)]
            if os.path.realpath(as_path(self.out)) in map(os.path.realpath, inputs):
                raise InputError(f"{self.out} is an input of this run: choose another file for --out")

    def deliver(self, result: Result, text: str) -> None:
        """The plan goes first to its file, so that no later failure can lose it."""
        from metavrp.formats.plans import result_object, write

        if self.out is not None and (result.plan.routes or self.out.suffix.lower() == ".json"):
            write(result, self.out)
        elif self.out is not None:
            text += f"\n{self.out} was not written, as there is no plan."
        if self.as_json:
            print_json(result_object(result))
        if not self.quiet:
            tell(text)
        if self.plot is not None:
            from metavrp.report.canvas import save
            from metavrp.report.overview import overview

            save(overview(result), self.plot)


def describe(result: Result) -> str:
    from metavrp.report.summary import summary

    return summary(result, metavrp.instances.best_known(result.problem.instance))


def exit_unless_feasible(result: Result) -> None:
    if not result.feasible:
        raise typer.Exit(ExitStatus.NOT_FEASIBLE)
