"""`metavrp tune`."""

import logging
import os
import re
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

import typer

import metavrp
from metavrp.cli import flags
from metavrp.cli.compare import read_entry
from metavrp.cli.flags import SETTING, option
from metavrp.cli.many_runs import ExecutionFlags, run_study
from metavrp.cli.output import TuningOutputFlags
from metavrp.model.errors import InputError


def tune(
    *,
    instances: Annotated[list[str] | None, SETTING, flags.INSTANCES] = None,
    held_out: list[str] | None = option(
        "Tuning", "INSTANCE,...", "Judge the winner on these.", default="every third INSTANCE"
    ),
    trials: int | None = option("Tuning", "N", "Settings to try.", default="50, or as --total-time allows"),
    total_time: float | None = option("Tuning", "SECONDS", "For all of it, judging included."),
    seeds: int | None = option("Tuning", "N", "Runs of a trial on each instance."),
    space: list[flags.Assignment] | None = typer.Option(
        parser=flags.Assignment.parse,
        metavar="NAME=VALUES",
        help="The values to try, such as population=4..50, crossover=ox,pmx or improve=false. "
        "May be repeated.",
        rich_help_panel="Tuning",
        show_default=False,
    ),
    only: list[str] | None = option(
        "Tuning", "NAME,NAME,...", "Tune just these parameters, and those of --space."
    ),
    prune: bool | None = option(
        "Tuning", "", "Drop trials that fall behind.", "--prune/--no-prune", default="on"
    ),
    method: flags.MethodFlags,
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    objective: flags.ObjectiveFlags,
    stopping: flags.StoppingFlags,
    execution: ExecutionFlags,
    config: flags.Config = None,
    output: TuningOutputFlags,
) -> None:
    """Look for better operators and parameters, and test them on other instances.

    It starts from the setting that --method, --preset and --set give. The stopping criteria are for each run.
    A stopped tuning goes on when it is started again. --out FILE.toml stores the winner for --config.

    Example: metavrp tune r101_20 --method ga --time 0.1 --trials 20 --out best.toml
    """
    from metavrp.report.tuning_tables import failures

    if not instances:
        raise InputError("name one or more instances, as in: metavrp tune r101_20")
    seen = [read_entry(entry, reading) for entry in instances]
    unseen = None if held_out is None else [read_entry(entry, reading) for entry in _parts(held_out)]
    output.check_paths(*seen, *(unseen or ()), config)
    table: Any = {entry.name: _values(entry) for entry in space} if isinstance(space, list) else space
    study = partial(
        metavrp.tune,
        seen,
        uncertainty.build(),
        objective.build(),
        method=method.build(),
        space=table,
        only=None if only is None else [str(name).replace("-", "_") for name in _parts(only)],
        held_out=unseen,
        **flags.given(trials=trials, total_time=total_time, seeds=seeds, prune=prune),
    )
    logger = logging.getLogger("metavrp.execution")
    logger.addFilter(_is_news)
    try:
        run_study(study, stopping, execution, output, lambda answer: failures(answer.to_dict()))
    finally:
        logger.removeFilter(_is_news)


def _values(entry: flags.Assignment) -> Any:
    """The values of --space. Commas part them, but not inside an operator's brackets; [] is optional."""
    if not isinstance(entry.value, str):
        return entry.value
    parts = re.split(r",(?![^(]*\))", entry.value.removeprefix("[").removesuffix("]"))
    values = [flags.Assignment.parse(f"{entry.name}={part}").value for part in parts]
    return values if len(values) > 1 else values[0]


def _parts(entries: list[Any]) -> Iterator[Any]:
    """The entries split at commas, except in the name of a file."""
    for entry in entries:
        if isinstance(entry, str) and not os.path.isfile(entry):  # noqa: PTH113 (Path's fails on long names)
            yield from filter(None, map(str.strip, entry.split(",")))
        else:
            yield entry


def _is_news(record: logging.LogRecord) -> bool:
    """Hide the executor's count of stored runs at each step of each trial. The summary has the total."""
    return " runs are from " not in record.getMessage()
