"""`metavrp instances list` and `fetch`."""

from pathlib import Path
from typing import Annotated

import typer

import metavrp
from metavrp.cli.flags import option
from metavrp.cli.output import Json, Quiet, print_json
from metavrp.cli.terminal import counting_bar, tell


def list_instances(as_json: Json = False) -> None:
    """List the catalogue, with best-known values."""
    from metavrp.io.plan_json import plain
    from metavrp.io.version import FORMAT
    from metavrp.report.text import amount, table

    entries = metavrp.instances.list().to_dict("records")
    if as_json:
        print_json({"format": FORMAT, "rows": plain(entries)})
        return
    rows = [["name", "set", "customers", "rounding", "best known", "proven", "available"]]
    for entry in entries:
        facts = [entry[key] for key in ("name", "set", "customers", "rounding")]
        available = "yes" if entry["available"] else "fetch" if entry["fetchable"] else "no"
        rows.append([*facts, amount(entry["best_known"]), "yes" if entry["proven"] else "no", available])
    print(table(rows, "<<><><<"))
    tell("Download those marked 'fetch' with: metavrp instances fetch SET")
    tell("Your own copies are looked up in the folder that METAVRP_DATA names.")


def fetch(
    *,
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="SET...",
            help="solomon, homberger or cvrp; for split deliveries, belenguer, chen or archetti; "
            "for a planner's day, hfvrp, mdvrptw, sdvrptw, pcvrptw, gvrp, vrpb, mtvrptwr or pdptw.",
        ),
    ],
    folder: Annotated[
        Path | None, option("Output", "FOLDER", "Store them here, not in your cache.", "--folder")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Download benchmark sets, so that their instances can be named.

    Only missing or damaged files are downloaded. METAVRP_MIRROR names another server in place of GitHub's.

    Example: metavrp instances fetch solomon
    """
    from metavrp.report.text import count

    for name in names:
        files, downloads = _fetch_set(name, folder, quiet)
        if not quiet:
            news = f"Downloaded {count(downloads, 'file')}" if downloads else "Nothing to download"
            tell(f"{news}: {count(len(files), 'instance')} of {name} are in {files[0].parent}")
    if folder is not None and not quiet:
        tell(f"To use them by name, set METAVRP_DATA to {folder}")


def _fetch_set(name: str, folder: Path | None, quiet: bool) -> tuple[list[Path], int]:
    """The set's instances, and how many files had to be downloaded."""
    downloads = 0

    def advance(step: str, done: int, total: int) -> None:
        nonlocal downloads
        downloads = done
        show(step, done, total)

    with counting_bar(quiet) as show:
        files = metavrp.instances.fetch(name, folder=folder, progress=advance)
    return files, downloads
