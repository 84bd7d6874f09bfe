"""`metavrp compare`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import metavrp
from metavrp.cli import flags
from metavrp.cli.flags import SETTING, option
from metavrp.cli.many_runs import ExecutionFlags, run_study
from metavrp.cli.output import TableOutputFlags
from metavrp.model.errors import InputError, require_choice


def compare(
    *,
    instances: Annotated[list[str] | None, SETTING, flags.INSTANCES] = None,
    methods: list[str] | None = option(
        "Comparison",
        "NAME,NAME,...",
        "Of search, ga, ants, exact and pyvrp; with parameters and a label as in 'plain=ga(improve=false)'. "
        "By default all but exact.",
    ),
    seeds: int | None = option("Comparison", "N", "Runs of each method but exact."),
    gammas: list[str] | None = option("Comparison", "N,N,...", "Compare under each budget."),
    target: float | None = option("Comparison", "SHARE", "Time runs to this gap; 0.01 is 1%."),
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    objective: flags.ObjectiveFlags,
    stopping: flags.StoppingFlags,
    exact_time: float | None = option("Effort", "SECONDS", "The time of exact, if not --time."),
    execution: ExecutionFlags,
    config: flags.Config = None,
    output: TableOutputFlags,
) -> None:
    """Measure methods against the optimum, and against each other.

    The stopping criteria are for each run. A comparison that was stopped goes on when it is started again.

    Example: metavrp compare r101_20 --methods search,ga,ants,exact --seeds 5 --plot gaps.png
    """
    from metavrp.report.comparison_tables import failures

    if not instances:
        raise InputError("name one or more instances, as in: metavrp compare r101_20")
    stops = [read_entry(entry, reading) for entry in instances]
    output.check_paths(*stops)
    study = partial(
        metavrp.compare,
        stops,
        uncertainty.build(),
        objective.build(),
        gammas=flags.numbers("gammas", gammas),
        **flags.given(methods=methods, seeds=seeds, target=target, exact_time=exact_time),
    )
    run_study(study, stopping, execution, output, lambda answer: failures(answer.table()))


def read_entry(entry: Any, reading: flags.InstanceFlags) -> metavrp.Instance:
    """Read an instance. In a settings file, an entry may be a table with its own options for reading."""
    if not isinstance(entry, dict):
        return reading.read(entry)
    own = {name: value for name, value in entry.items() if name != "instance"}
    for name in own:
        require_choice("option of an instance", name, vars(reading))
    return replace(reading, **(own | flags.given(**vars(reading)))).read(entry.get("instance", ""))
