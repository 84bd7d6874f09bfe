"""`metavrp sweep`."""

from functools import partial
from typing import Annotated

import metavrp
from metavrp.cli import flags
from metavrp.cli.flags import SETTING, option
from metavrp.cli.many_runs import ExecutionFlags, run_study
from metavrp.cli.output import TableOutputFlags


def sweep(
    *,
    instance: Annotated[str | None, SETTING, flags.INSTANCE] = None,
    gammas: list[str] | None = option("Sweep", "N,N,...", "Budgets of slow arcs or services on each route."),
    demand_gammas: list[str] | None = option("Sweep", "N,N,...", "Budgets of large orders on each route."),
    paddings: list[str] | None = option(
        "Sweep", "SHARE,...", "Compare with padding every travel time; 0.1 is 10%."
    ),
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    days: int | None = option("Uncertainty", "N", "Days on which to simulate each plan."),
    objective: flags.ObjectiveFlags,
    method: flags.MethodFlags,
    stopping: flags.StoppingFlags,
    execution: ExecutionFlags,
    config: flags.Config = None,
    output: TableOutputFlags,
) -> None:
    """Show what reliability costs, over a range of budgets.

    Without a list of budgets, all that varies is swept. The stopping criteria are for each run, and a budget
    gets two.

    Example: metavrp sweep r101_20 --deviation 0.5 --gammas 0,1,2,3 --plot sweep.png
    """
    stops = reading.read_required(instance, example="metavrp sweep r101_20 --deviation 0.5")
    output.check_paths(stops)
    study = partial(
        metavrp.sweep,
        stops,
        uncertainty.build(),
        objective.build(),
        gammas=flags.numbers("gammas", gammas),
        demand_gammas=flags.numbers("demand_gammas", demand_gammas),
        paddings=flags.numbers("paddings", paddings),
        method=method.build(),
        **flags.given(days=days),
    )
    run_study(study, stopping, execution, output)
