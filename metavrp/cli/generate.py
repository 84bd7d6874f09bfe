"""`metavrp instances generate`."""

import shlex
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import metavrp
from metavrp.cli.flags import Capacity, Seed, given, option
from metavrp.cli.output import Quiet
from metavrp.cli.terminal import tell
from metavrp.io.atomic import check_output
from metavrp.model.errors import InputError, require_choice

_network = partial(option, "Network")
_WINDOWED = ("capacity", "window", "windowed", "arcs")
# Each kind, with the flags that apply to it.
KINDS = {
    "random": _WINDOWED,
    "clustered": _WINDOWED,
    "mixed": _WINDOWED,
    "bakery": (),
    "sparse": ("deadlines", "slack", "vehicles", "layout", "arcs"),
    "lattice": ("nodes",),
    "scattered": ("neighbours", "nodes"),
}


@dataclass(frozen=True)
class GeneratorFlags:
    capacity: Capacity = None
    window: float | None = option("Instance", "TIME", "The mean width of a time window.")
    windowed: float | None = option("Instance", "SHARE", "The share of customers with one.")
    deadlines: str | None = _network("NAME", "sparse: at two nodes, or at all.", default="two")
    slack: float | None = _network("SHARE", "sparse: from the mean to the worst arrival.", default=0.2)
    vehicles: int | None = _network("N", "sparse: with more than one, stops have demands.")
    layout: str | None = _network("NAME", "sparse: arcs join random or nearest nodes.", default="random")
    neighbours: int | None = _network("N", "scattered: arcs out of each node.")


def generate(
    *,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="random, clustered or mixed: customers with windows. bakery: a planner's day. "
            "sparse: a network with deadlines. "
            "lattice or scattered: roads for the command path.",
        ),
    ],
    size: Annotated[
        int, typer.Argument(metavar="SIZE", help="The customers, a network's nodes, or a lattice's side.")
    ],
    generator: GeneratorFlags,
    seed: Seed = None,
    out: Annotated[Path, option("Output", "FILE", "Where to store it: .vrp, .csv or .xlsx.")],
    arcs: Annotated[Path | None, option("Output", "FILE", "Beside a .csv of stops: their arcs.")] = None,
    nodes: Annotated[Path | None, option("Output", "FILE", "Beside a .csv of roads: their nodes.")] = None,
    quiet: Quiet = False,
) -> None:
    """Write a seeded random instance or road network.

    Example: metavrp instances generate clustered 200 --seed 7 --out clustered.csv

    Example: metavrp instances generate sparse 20 --out network.xlsx
    """
    from metavrp.io.tables.table_files import TABLE_ENDINGS
    from metavrp.io.writing import INSTANCE_ENDINGS, write_instance, write_roads

    require_choice("kind", kind, KINDS)
    options = given(**vars(generator))
    for name in options | given(arcs=arcs, nodes=nodes):
        if name not in KINDS[kind]:
            others = ", ".join(other for other, names in KINDS.items() if name in names)
            raise InputError(f"--{name} is not for the kind {kind}, but for: {others}")
    is_roads = "nodes" in KINDS[kind]
    ending = check_output(out, INSTANCE_ENDINGS if KINDS[kind] is _WINDOWED else TABLE_ENDINGS)
    if kind == "bakery" and ending != ".xlsx":
        raise InputError("a bakery has sheets for its fleet and arcs: store it in an .xlsx file")
    if kind == "sparse" and ending == ".csv" and arcs is None:
        raise InputError("a .csv file holds only the stops: add --arcs FILE, or store both in one .xlsx file")
    options |= given(seed=seed)
    if KINDS[kind] is _WINDOWED:
        made = metavrp.instances.generate(kind, size, **options)
    else:
        made = getattr(metavrp.instances, kind)(size, **options)
    if is_roads:
        write_roads(made, out, nodes)
        deadline = f"{metavrp.instances.networks.usual_deadline(made):.5g}"
        words = ["path", out, "--origin", made.ids[0], "--destination", made.ids[-1], "--deadline", deadline]
        words += _flag("nodes", nodes or (out if ending == ".xlsx" else None))
    else:
        write_instance(made, out, arcs=arcs)
        words = ["solve", out, *_flag("arcs", arcs)]
        words += ["--objective", "lateness-index"] if kind == "sparse" else ["--deviation", 0.2, "--gamma", 2]
    if not quiet:
        files = " and ".join(str(path) for path in (out, arcs, nodes) if path)
        tell(f"Wrote {made.name} to {files}. To solve it:\n  metavrp {shlex.join(map(str, words))}")


def _flag(name: str, path: Path | None) -> list[object]:
    return [] if path is None else [f"--{name}", path]
