"""`metavrp path`."""

from pathlib import Path
from typing import Annotated

import typer

import metavrp
from metavrp.cli import flags
from metavrp.cli.flags import SETTING, option
from metavrp.cli.output import TableOutputFlags, exit_unless
from metavrp.cli.terminal import tell
from metavrp.model.criteria import CRITERIA
from metavrp.model.errors import InputError
from metavrp.model.uncertainty import DISTRIBUTIONS

_CRITERIA = f"Of {', '.join(CRITERIA)}; or all."
_DISTRIBUTIONS = f"Of the simulated days: {', '.join(DISTRIBUTIONS)}."


def path(
    *,
    arcs: Annotated[
        Path | None,
        SETTING,
        typer.Argument(
            metavar="ARCS", help="A table of arcs or of samples, or a TNTP file.", show_default=False
        ),
    ] = None,
    origin: str | None = option("Trip", "ID", "Where the path begins."),
    destination: str | None = option("Trip", "ID", "Where it ends."),
    deadline: float | None = option("Trip", "TIME", "The time allowed."),
    criterion: list[str] | None = option("Trip", "NAME,...", _CRITERIA, default="index"),
    reference: str | None = option("Trip", "NAME", "For target: the samples' mean or mode.", default="mean"),
    milp: bool | None = option("Trip", "", "Check the value of target with a MILP.", "--milp"),
    samples: Path | None = option("Network", "FILE", "Observed travel times."),
    bounds: str | None = option(
        "Network", "NAME", "The range of samples: extremes or three-sigma.", default="extremes"
    ),
    nodes: Path | None = option("Network", "FILE", "For the picture: id, and x, y or lat, lon."),
    column: flags.Column = None,
    deviation: float | None = option("Uncertainty", "SHARE", "Travel times vary by this; 0.2 is ±20%."),
    distribution: str | None = option("Uncertainty", "NAME", _DISTRIBUTIONS),
    correlation: float | None = option("Uncertainty", "SHARE", "Ties a day's travel times together, 0 to 1."),
    unit: flags.Units = None,
    days: flags.Days = None,
    scenarios: int | None = option("Uncertainty", "N", "Days that probability draws to choose by."),
    time: float | None = option("Effort", "SECONDS", "For probability, and for the MILP.", default=10),
    seed: flags.Seed = None,
    config: flags.Config = None,
    output: TableOutputFlags,
) -> None:
    """Find the one path that is safest against a deadline.

    Example: metavrp path roads.csv --origin A --destination B --deadline 45 --criterion all
    """
    if arcs is None or origin is None or destination is None:
        raise InputError(
            "name a network and both ends, as in: metavrp path roads.csv --origin A --destination B"
        )
    output.check_paths(arcs, samples, nodes)
    network = metavrp.read_network(
        arcs, samples=samples, nodes=nodes, deviation=deviation, bounds=bounds, column=column, unit=unit
    )
    days_options = flags.given(distribution=distribution, correlation=correlation, days=days, seed=seed)
    options = flags.given(
        criterion=criterion or None, scenarios=scenarios, reference=reference, milp=milp, time=time
    )
    with output.keeping_finished_work():
        answer = metavrp.path(network, origin, destination, deadline, **days_options, **options)
    output.deliver(answer)
    if output.quiet and not answer.feasible:
        tell(answer.reason or "")
    exit_unless(answer.feasible)
