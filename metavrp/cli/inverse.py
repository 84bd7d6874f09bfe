"""`metavrp inverse`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import metavrp
from metavrp.cli import flags
from metavrp.cli.flags import SETTING, option
from metavrp.cli.output import OutputFlags, exit_unless
from metavrp.cli.terminal import progress_bar


def inverse(
    *,
    instance: Annotated[str | None, SETTING, flags.INSTANCE] = None,
    plan: Path | None = option("Stage", "PLAN", "Take this plan in place of stage 1's."),
    rival: list[str] | None = option("Stage", "PLAN", "A plan that must not cost less. May be repeated."),
    cheap_run: bool | None = option(
        "Stage",
        "",
        "Add the rivals of a search for the least transport cost.",
        "--cheap-run/--no-cheap-run",
        default="on without --rival",
    ),
    oracle: int | None = option(
        "Stage", "N", "Up to N times, search for cheaper plans at the new prices, and reprice."
    ),
    pool: int | None = option("Stage", "N", "The most rivals that one run adds."),
    reading: flags.InstanceFlags,
    uncertainty: flags.UncertaintyFlags,
    days: flags.Days = None,
    objective: flags.ObjectiveFlags,
    method: flags.MethodFlags,
    stopping: flags.StoppingFlags,
    config: flags.Config = None,
    output: OutputFlags,
) -> None:
    """Change road prices so that the most punctual plan is the cheapest.

    Here windows are soft and the objective is penalty, unless --objective says otherwise. The stopping
    criteria are for each run.

    Example: metavrp inverse r101_20 --vehicles 3 --deviation 0.5 --gamma 2 --plot prices.png
    """
    from metavrp.io.text import as_path
    from metavrp.studies.inverse.study import default_objective

    stops = reading.read_required(instance, example="metavrp inverse r101_20")
    rivals = [as_path(entry) if isinstance(entry, str) else entry for entry in rival or ()]
    output.check_paths(stops, *(entry for entry in (plan, *rivals) if isinstance(entry, Path)))
    prices = dict(vars(objective))
    choices = flags.given(kind=prices.pop("objective"), **prices)
    with output.keeping_finished_work(), progress_bar(output.quiet) as progress:
        answer = metavrp.inverse(
            stops,
            uncertainty.build(),
            default_objective(stops, plan is not None, **choices),
            plan=_opened(plan, stops),
            rivals=None if rival is None else [_opened(entry, stops) for entry in rivals],
            method=method.build(),
            progress=progress,
            **flags.given(cheap_run=cheap_run, oracle=oracle, pool=pool, days=days, **vars(stopping)),
        )
    output.deliver(answer)
    exit_unless(answer.feasible)


def _opened(entry: Any, instance: metavrp.Instance) -> Any:
    """The plan that an entry stands for: a file's, or one that a stored answer holds itself."""
    from metavrp.io.plan_json import plan_of

    if isinstance(entry, dict) and "routes" in entry:
        return plan_of(entry)
    return metavrp.read_plan(entry, instance) if isinstance(entry, Path) else entry
