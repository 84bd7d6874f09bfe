"""Benchmark instances and their best-known values. `catalogue.csv` credits the source of each."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from metavrp.io.benchmarks import lookup
from metavrp.model.basics import Floats
from metavrp.model.features import DAY_RULES, instance_features
from metavrp.model.geometry import ROUNDINGS, ArcValues, PointArcs, are_equal
from metavrp.model.instance import Instance, require_instance

if TYPE_CHECKING:
    import pandas as pd

# Spelt out, so that the stored fingerprints outlive any new field of a vehicle type.
_VEHICLE_LIMITS = ("available", "capacity", "speed", "longest_route")
_VEHICLE_FIELDS = (*_VEHICLE_LIMITS, "fixed_cost", "distance_cost", "wait_cost")
_DAY_FIELDS = ("max_duration", "max_overtime", "duration_cost", "overtime_cost", "reloads")
_MAX_ROWS = 10_000


class CatalogueEntry(NamedTuple):
    """A row of the catalogue.

    `fingerprints` has one for the published file, and one more if its name fixes the number of trucks.
    `vehicles` is the size of the fleet for which alone `best_known` holds, in a set where fewest come first.
    """

    name: str
    set: str
    customers: int
    rounding: str
    split: bool
    best_known: float | None
    proven: bool
    credit: str
    vehicles: int | None
    fingerprints: tuple[str, ...]


@cache
def entries() -> tuple[CatalogueEntry, ...]:
    return tuple(
        CatalogueEntry(
            name=row["name"],
            set=row["set"],
            customers=int(row["customers"]),
            rounding=row["rounding"],
            split=row["split"] == "yes",
            best_known=float(row["best_known"]) if row["best_known"] else None,
            proven=row["proven"] == "yes",
            credit=row["credit"],
            vehicles=int(row["vehicles"]) if row["vehicles"] else None,
            fingerprints=tuple(row["fingerprints"].split()),
        )
        for row in lookup.package_table("catalogue.csv")
    )


def listing() -> pd.DataFrame:
    """The catalogue. `best_known` holds for `rounding`, and for split deliveries where `split` says so.

    Where `vehicles` has a number, the value is for that many, which is the fewest known.
    An instance is `available` if its file is on this machine, and `fetchable` if `fetch` offers it.
    """
    import pandas as pd

    here = {lookup.name_of(file).casefold() for file in lookup.available()}
    table = pd.DataFrame(entries()).drop(columns="fingerprints")
    vehicles = table.pop("vehicles")
    table.insert(len(table.columns) - 1, "available", table["name"].str.casefold().isin(here))
    offered = {Path(source.file).stem for source in lookup.sources()}
    table.insert(len(table.columns) - 1, "fetchable", table["name"].isin(offered))
    return table.assign(vehicles=vehicles)


def best_known(instance: Instance, split: bool = False) -> float | None:
    """The least published cost for exactly these stops, distances and vehicles, without uncertainty.

    The instance is recognised by its data. Its name plays no part.
    """
    require_instance(instance)
    candidates = [
        entry for entry in entries() if (entry.customers, entry.split) == (instance.customers, split)
    ]
    if not candidates:
        return None
    own = fingerprint(instance)
    return min(
        (entry.best_known for entry in candidates if entry.best_known and own in entry.fingerprints),
        default=None,
    )


def published_rounding(instance: Instance) -> CatalogueEntry | None:
    """The entry of this name and size, if its value is published for another rounding than the instance's."""
    name = instance.name.removeprefix(lookup.PRIZE_PREFIX)
    same = ((name if instance.prize is None else lookup.PRIZE_PREFIX + name).casefold(), instance.customers)
    named = [
        entry for entry in entries() if entry.best_known and (entry.name.casefold(), entry.customers) == same
    ]
    return named[0] if named and all(entry.rounding != instance.rounding for entry in named) else None


def fingerprint(instance: Instance) -> str:
    """A digest of all that decides a plan's nominal cost and feasibility."""
    fleet = [[getattr(kind, name) for name in _VEHICLE_FIELDS] for kind in instance.fleet]
    distance, time = instance.lengths, instance.times
    digest = hashlib.sha256()
    columns = [np.array(fleet), instance.demand, instance.ready, instance.due, instance.service]
    tables = [distance] if are_equal(time, distance) else [distance, time]
    if rules := instance_features(instance) & DAY_RULES:
        digest.update(" ".join(sorted(rule.name for rule in rules)).encode())
        columns += _day_columns(instance)
    for row in chain(columns, *map(_rows, tables)):
        # Rounded, because the last bit of a square root differs between platforms; + 0.0 turns -0 into 0.
        digest.update((np.rint(row * 1e6) + 0.0).astype("<f8", copy=False).tobytes())
    return digest.hexdigest()[:16]


def _day_columns(instance: Instance) -> list[Any]:
    """The data of those rules of a planner's day that some entry has. Of the others, the name is enough."""
    fleet = np.array([[getattr(kind, name) for name in _DAY_FIELDS] for kind in instance.fleet])
    distinct = {(kind.skills, kind.serves): kind for kind in instance.fleet}
    allowed = {key: instance.may_serve(kind) for key, kind in distinct.items()}
    stops = (instance.optional, instance.prize, instance.groups, instance.pickups, instance.partners)
    columns = [fleet, instance.terminals, *stops, instance.release]
    columns += [allowed[kind.skills, kind.serves] for kind in instance.fleet]
    return [column for column in columns if column is not None]


def _rows(arcs: ArcValues) -> Iterable[Floats]:
    """The rows of the matrix or, as those of a large one take too long, what they follow from."""
    if isinstance(arcs, PointArcs) and len(arcs) > _MAX_ROWS:
        return arcs.starts, arcs.ends, np.array([ROUNDINGS.index(arcs.rounding), arcs.factor])
    return (arcs[row] for row in range(len(arcs)))
