"""`metavrp check`."""

from pathlib import Path
from typing import Annotated

import typer

import metavrp
from metavrp.cli import flags
from metavrp.cli.output import PlanOutputFlags, describe, exit_unless


def check(
    *,
    instance: Annotated[str, flags.INSTANCE],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A .json, .sol, .csv or .xlsx plan.")],
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    target: flags.TargetFlags,
    days: flags.Days = None,
    objective: flags.ObjectiveFlags,
    seed: flags.Seed = None,
    config: flags.Config = None,
    output: PlanOutputFlags,
) -> None:
    """Judge any plan: cost, broken rules, worst case, on-time share.

    Example: metavrp check r101_20 plan.json --deviation 0.3 --gamma 2
    """
    from metavrp.report.summary import timetable_text

    with output.answering_errors(instance, plan, config, *vars(reading).values()):
        stops = reading.read(instance)
        output.check_paths(stops, objective.split, plan, config)
        result = metavrp.check(
            stops,
            metavrp.read_plan(plan, stops),
            uncertainty.build(),
            objective.build(),
            **flags.given(days=days, seed=seed, **vars(target)),
        )
    output.deliver(result, f"{timetable_text(result)}\n\n{describe(result)}")
    exit_unless(result.feasible)
