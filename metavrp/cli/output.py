"""The output flags, and how an answer reaches files, scripts and people."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import metavrp
from metavrp.cli.flags import option
from metavrp.cli.terminal import ExitStatus, tell
from metavrp.io.atomic import check_output, write_text
from metavrp.io.text import as_path
from metavrp.model.errors import InputError
from metavrp.report.canvas import PICTURE_ENDINGS, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from metavrp.io.answers import Answer
    from metavrp.model.instance import Instance
    from metavrp.model.result import Result

Json = Annotated[bool, option("Output", "", "Print one JSON object on standard output.", "--json")]
Quiet = Annotated[bool, option("Output", "", "Show no summary and no progress.", "--quiet", "-q")]
Plot = Annotated[Path | None, option("Output", "FILE", "Draw a picture: .png, .svg or .pdf.")]
Report = Annotated[Path | None, option("Output", "FILE", "Write one .html page to send on.")]


def print_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


def _is_same(first: Path, second: Path) -> bool:
    """Whether two paths are one file, also through a link or where the file system ignores case."""
    try:
        return first.samefile(second)
    except OSError:
        return False


def _is_among(path: Path, files: list[object]) -> bool:
    return any(_is_same(as_path(path), as_path(file)) for file in files if isinstance(file, str | Path))


@dataclass(frozen=True)
class _Output:
    as_json: Json = False
    out: Path | None = None
    plot: Plot = None
    report: Report = None
    quiet: Quiet = False

    def _check_paths(self, inputs: tuple[Instance | Path | None, ...]) -> None:
        if self.plot is not None:
            check_output(self.plot, PICTURE_ENDINGS)
        if self.report is not None:
            from metavrp.report.page import PAGE_ENDINGS

            check_output(self.report, PAGE_ENDINGS)
        files: list[object] = []
        for entry in filter(None, inputs):
            files += [entry] if isinstance(entry, Path) else entry.source.values()
        files += [file for entry in files if isinstance(entry, list) for file in entry]
        for flag, path in ("--out", self.out), ("--report", self.report):
            if path is not None and _is_among(path, files):
                raise InputError(f"{path} is an input of this run: choose another file for {flag}")

    def _show(
        self,
        answer: Result | Answer,
        content: Callable[[], Any],
        text: Callable[[], str],
        figure: Callable[[], Figure],
    ) -> None:
        """Print, draw and report the answer. Store it first, so that no failure here can lose it."""
        if self.as_json:
            print_json(content())
        if not self.quiet:
            tell(text())
        if self.plot is not None:
            save(figure(), self.plot)
        if self.report is not None:
            metavrp.write_report(answer, self.report)


@dataclass(frozen=True)
class OutputFlags(_Output):
    """The output flags of a command whose function returns an `Answer`."""

    out: Annotated[
        Path | None, option("Output", "FILE", "Store the answer: .json, or .csv for its table.")
    ] = None

    def check_paths(self, *inputs: Instance | Path | None) -> None:
        """Refuse now what would fail, or destroy one of the inputs, after a long run."""
        if self.out is not None:
            check_output(self.out, self._endings())
        self._check_paths(inputs)

    def deliver(self, answer: Answer) -> None:
        from metavrp.io.answers import write_answer

        if self.out is not None:
            write_answer(answer, self.out)
        self._show(answer, answer.to_dict, answer.summary, answer.overview)

    @contextmanager
    def keeping_finished_work(self) -> Iterator[None]:
        """On Ctrl-C, deliver the part of the answer that there is."""
        try:
            yield
        except metavrp.Interrupted as interruption:
            self.deliver(interruption.result)
            raise

    def _endings(self) -> tuple[str, ...]:
        from metavrp.io.answers import ANSWER_ENDINGS

        return ANSWER_ENDINGS


@dataclass(frozen=True)
class TableOutputFlags(OutputFlags):
    """The output flags of a command whose answer is also `Tabulated`."""

    out: Annotated[
        Path | None, option("Output", "FILE", "Store the answer: .json, .csv, or its tables as .md or .tex.")
    ] = None

    def _endings(self) -> tuple[str, ...]:
        from metavrp.io.answers import MARKUPS

        return *super()._endings(), *MARKUPS


@dataclass(frozen=True)
class TuningOutputFlags(TableOutputFlags):
    """The output flags of a command whose answer writes itself, also as a settings file."""

    out: Annotated[
        Path | None, option("Output", "FILE", "Store the winner as .toml; or .json, .csv, .md or .tex.")
    ] = None

    def deliver(self, answer: Any) -> None:
        if self.out is not None:
            answer.write(self.out)
        self._show(answer, answer.to_dict, answer.summary, answer.overview)

    def _endings(self) -> tuple[str, ...]:
        return ".toml", *super()._endings()


@dataclass(frozen=True)
class PlanOutputFlags(_Output):
    """The output flags of a command whose function returns a `Result`."""

    out: Annotated[
        Path | None,
        option(
            "Output", "FILE", "Store the answer: .json, .sol, .geojson, or the timetable as .csv or .xlsx."
        ),
    ] = None
    out_format: Annotated[
        str, option("Output", "NAME", "vroom: give VROOM's answer, in --out or on standard output.")
    ] = "metavrp"

    @contextmanager
    def answering_errors(self, *inputs: object) -> Iterator[None]:
        """In VROOM's format an error is an answer too. It never takes the place of one of the inputs."""
        try:
            yield
        except Exception as error:
            if self.out_format != "vroom":
                raise
            from metavrp.io.vroom.answer import error_object

            if self.as_json or self.out is None:
                print_json(error_object(error))
            files = [file for entry in inputs for file in (entry if isinstance(entry, list) else [entry])]
            if self.out is not None and not _is_among(self.out, files):
                with suppress(InputError, OSError):  # the first error is the one to tell
                    check_output(self.out, (".json",))
                    write_text(self.out, json.dumps(error_object(error)) + "\n")
            raise

    def check_paths(self, instance: Instance, split: bool | None, *inputs: Path | None) -> None:
        from metavrp.io.plans import check_plan_output, require_format

        require_format(self.out_format, instance, self.out)
        if self.out is not None:
            check_plan_output(self.out, instance, bool(split))
        self._check_paths((instance, *inputs))

    def deliver(self, result: Result, text: str) -> None:
        from metavrp.io.plans import json_object, write

        if self.out is not None and (
            result.plan.routes or result.skipped or self.out.suffix.lower() == ".json"
        ):
            write(result, self.out, out_format=self.out_format)
        elif self.out is not None:
            text += f"\n{self.out} was not written, as there is no plan."
        elif self.out_format == "vroom" and not self.as_json:
            print_json(json_object(result, self.out_format))
        self._show(
            result, lambda: json_object(result, self.out_format), lambda: text, lambda: _overview(result)
        )


def _overview(result: Result) -> Figure:
    from metavrp.report.overview import overview  # it loads Matplotlib

    return overview(result)


def describe(result: Result) -> str:
    from metavrp.report.summary import summary

    problem = result.problem
    best_known = metavrp.instances.best_known(problem.instance, problem.objective.split)
    text = summary(result, best_known)
    entry = metavrp.instances.catalogue.published_rounding(problem.instance)
    if best_known is None and problem.is_nominal and entry:
        text += f"\nThe published {entry.best_known:g} for {entry.name} needs --rounding {entry.rounding}."
    return text


def exit_unless(feasible: bool) -> None:
    if not feasible:
        raise typer.Exit(ExitStatus.NOT_FEASIBLE)
