"""`metavrp solve`."""

from pathlib import Path
from typing import Annotated

import metavrp
from metavrp.cli import flags
from metavrp.cli.output import PlanOutputFlags, describe, exit_unless
from metavrp.cli.terminal import progress_bar
from metavrp.model.errors import InputError


def solve(
    *,
    instance: Annotated[str | None, flags.SETTING, flags.INSTANCE] = None,
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    target: flags.TargetFlags,
    days: flags.Days = None,
    objective: flags.ObjectiveFlags,
    method: flags.MethodFlags,
    start: Path | None = flags.option("Method", "PLAN", "Start from this plan file."),
    stopping: flags.StoppingFlags,
    config: flags.Config = None,
    output: PlanOutputFlags,
    export: Annotated[
        Path | None, flags.option("Output", "FILE", "First store the problem as a MIP: .lp or .mps.")
    ] = None,
) -> None:
    """Find a cheap plan that survives delays and large orders.

    Example: metavrp solve r101_20 --deviation 0.3 --on-time 0.95 --plot plan.png
    """
    with output.answering_errors(instance, start, config, *vars(reading).values()):
        stops = reading.read_required(instance, example="metavrp solve r101_20")
        output.check_paths(stops, objective.split)
        solver = method.build()
        if export is not None:
            if target.on_time is not None:
                raise InputError(
                    "the exported model cannot hold an on-time target: give --gamma in its place"
                )
            if target.within_capacity is not None:
                raise InputError(
                    "the exported model cannot hold a target for loads: give --demand-gamma in its place"
                )
            metavrp.Exact.export(export, stops, uncertainty.build(), objective.build())
        try:
            with progress_bar(output.quiet) as progress:
                result = metavrp.solve(
                    stops,
                    uncertainty.build(),
                    objective.build(),
                    method=solver,
                    start=metavrp.read_plan(start, stops) if isinstance(start, Path) else start,
                    progress=progress,
                    **flags.given(days=days, **vars(target), **vars(stopping)),
                )
        except metavrp.Interrupted as interruption:
            output.deliver(interruption.result, describe(interruption.result))
            raise
    output.deliver(result, describe(result))
    exit_unless(result.feasible)
