"""`metavrp busy-roads`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import metavrp
from metavrp.cli import flags
from metavrp.cli.flags import SETTING, option
from metavrp.cli.many_runs import ExecutionFlags, run_study
from metavrp.cli.output import OutputFlags
from metavrp.model.errors import InputError


def busy_roads(
    *,
    instance: Annotated[str | None, SETTING, flags.INSTANCE] = None,
    gammas: list[str] | None = option("Stage", "N,N,...", "How many arcs of the whole network to protect."),
    solved_days: int | None = option("Stage", "N", "Count the arcs of N random days' plans."),
    past_plans: list[str] | None = option(
        "Stage", "PATH", "Count this plan, or this folder of plans, instead. May be repeated."
    ),
    protect: str | None = option("Stage", "NAME", "Which arcs: busiest or most-delayed.", default="busiest"),
    controls: int | None = option("Stage", "N", "Protect N random sets of arcs too; 0 for none."),
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    days: flags.Days = None,
    objective: flags.ObjectiveFlags,
    method: flags.MethodFlags,
    stopping: flags.StoppingFlags,
    execution: ExecutionFlags,
    config: flags.Config = None,
    output: OutputFlags,
) -> None:
    """Find the arcs that good plans use most, and protect them.

    The stopping criteria are for each run. With --preset paper, the setting is the ant paper's.

    Example: metavrp busy-roads r101_20 --deviation 0.5 --gammas 0,20,40 --plot busy.png
    """
    from metavrp.studies.busy_roads.presets import BusyRoadsPreset

    stops = reading.read_required(instance, example="metavrp busy-roads r101_20 --deviation 0.5")
    past = [plan for entry in past_plans or () for plan in _opened(entry)]
    output.check_paths(stops, *(entry for entry in past if isinstance(entry, Path)))
    plans = [metavrp.read_plan(entry, stops) if isinstance(entry, Path) else entry for entry in past]
    study = partial(
        metavrp.busy_roads,
        stops,
        uncertainty.build(),
        objective.build(),
        gammas=flags.numbers("gammas", gammas),
        past_plans=None if past_plans is None else plans,
        method=BusyRoadsPreset.named(method.preset).solver(method.method, method.changes()),
        preset=method.preset,
        **flags.given(solved_days=solved_days, protect=protect, controls=controls, days=days),
    )
    run_study(study, stopping, execution, output)


def _opened(entry: Any) -> list[Any]:
    """The plan files that a path stands for. A stored answer holds the routes themselves."""
    from metavrp.io.plans import PLAN_ENDINGS
    from metavrp.io.text import as_path

    if not isinstance(entry, str):
        return [entry]
    if not (path := as_path(entry)).is_dir():
        return [path]
    files = [file for file in path.iterdir() if file.suffix.lower() in PLAN_ENDINGS and file.name[0] != "."]
    if not files:
        raise InputError(f"the folder {entry} holds no file that ends in {' or '.join(PLAN_ENDINGS)}")
    return sorted(files)
