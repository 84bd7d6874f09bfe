"""`metavrp instances`."""

from pathlib import Path
from typing import Annotated

import typer

import metavrp
from metavrp.cli.flags import Capacity, Seed, given, option
from metavrp.cli.output import Json, Quiet, print_json
from metavrp.cli.terminal import tell


def list_instances(as_json: Json = False) -> None:
    """List the catalogue, with best-known values."""
    from metavrp.formats.plan_json import FORMAT, plain
    from metavrp.report.text import amount, table

    entries = metavrp.instances.list().to_dict("records")
    if as_json:
        print_json({"format": FORMAT, "rows": plain(entries)})
        return
    rows = [["name", "set", "customers", "rounding", "best known", "proven", "available"]]
    for entry in entries:
        facts = [
            entry["name"],
            entry["set"],
            entry["customers"],
            entry["rounding"],
            amount(entry["best_known"]),
        ]
        rows.append([*facts, *("yes" if entry[key] else "no" for key in ("proven", "available"))])
    print(table(rows, "<<><><<"))
    tell("Instances that are not bundled are looked up in the folder that METAVRP_DATA names.")


def generate(
    *,
    kind: Annotated[str, typer.Argument(metavar="KIND", help="random, clustered or mixed.")],
    customers: Annotated[int, typer.Argument(metavar="CUSTOMERS", help="How many.")],
    capacity: Capacity = None,
    window: Annotated[float | None, option("Instance", "TIME", "The mean width of a time window.")] = None,
    windowed: Annotated[float | None, option("Instance", "SHARE", "The share of customers with one.")] = None,
    seed: Seed = None,
    out: Annotated[Path, option("Output", "FILE", "Where to store the instance: .vrp or .csv.")],
    quiet: Quiet = False,
) -> None:
    """Write a seeded random instance with time windows.

    Example: metavrp instances generate clustered 200 --seed 7 --out stops.csv
    """
    from metavrp.formats.atomic import check_output
    from metavrp.formats.writing import INSTANCE_ENDINGS, write_instance

    check_output(out, INSTANCE_ENDINGS)
    options = given(seed=seed, capacity=capacity, window=window, windowed=windowed)
    instance = metavrp.instances.generate(kind, customers, **options)
    write_instance(instance, out)
    if not quiet:
        tell(f"Wrote {instance.name} to {out}.")
