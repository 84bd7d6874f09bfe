"""`metavrp path`."""

from __future__ import annotations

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


def path(
    *,
    arcs: Annotated[
        Path | None,
        SETTING,
        typer.Argument(
            metavar="ARCS", help="A table of arcs or of samples, or a TNTP file.", show_default=False
        ),
    ] = None,
    origin: Annotated[str | None, SETTING, option("Trip", "ID", "Where the path begins.")] = None,
    destination: Annotated[str | None, SETTING, option("Trip", "ID", "Where it ends.")] = None,
    deadline: Annotated[float | None, SETTING, option("Trip", "TIME", "The time allowed.")] = None,
    criterion: Annotated[
        list[str] | None,
        SETTING,
        option("Trip", "NAME,...", f"Of {', '.join(CRITERIA)}; or all.", default="index"),
    ] = None,
    milp: Annotated[
        bool | None, SETTING, option("Trip", "", "Check the value of target with a MILP.", "--milp")
    ] = None,
    samples: Annotated[Path | None, SETTING, option("Network", "FILE", "Observed travel times.")] = None,
    bounds: Annotated[
        str | None,
        SETTING,
        option("Network", "NAME", "The range of samples: extremes or three-sigma.", default="extremes"),
    ] = None,
    nodes: Annotated[
        Path | None, SETTING, option("Network", "FILE", "For the picture: id, and x, y or lat, lon.")
    ] = None,
    deviation: Annotated[
        float | None, SETTING, option("Uncertainty", "SHARE", "Travel times vary by this; 0.2 is ±20%.")
    ] = None,
    distribution: Annotated[
        str | None,
        SETTING,
        option("Uncertainty", "NAME", f"Of the simulated days: {', '.join(DISTRIBUTIONS)}."),
    ] = None,
    correlation: Annotated[
        float | None, SETTING, option("Uncertainty", "SHARE", "Ties a day's travel times together, 0 to 1.")
    ] = None,
    days: flags.Days = None,
    scenarios: Annotated[
        int | None, SETTING, option("Uncertainty", "N", "Days that probability draws to choose by.")
    ] = None,
    time: Annotated[
        float | None, SETTING, option("Effort", "SECONDS", "For probability, and for the MILP.", default=10)
    ] = None,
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
    network = metavrp.read_network(arcs, samples=samples, nodes=nodes, deviation=deviation, bounds=bounds)
    days_options = flags.given(distribution=distribution, correlation=correlation, days=days, seed=seed)
    options = flags.given(criterion=criterion or None, scenarios=scenarios, milp=milp, time=time)
    with output.keeping_finished_work():
        answer = metavrp.path(network, origin, destination, deadline, **days_options, **options)
    output.deliver(answer)
    if output.quiet and not answer.feasible:
        tell(answer.reason or "")
    exit_unless(answer.feasible)
