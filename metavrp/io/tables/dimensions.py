"""Which columns of the stops and of the fleet are loads in one dimension, such as weight or volume.

One load beside one capacity needs no dimension, whatever their titles. Those are left to `matching`.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from metavrp.io.tables.choices import SKIP
from metavrp.io.tables.header import Header
from metavrp.io.tables.titles import family, matches, word_list, words
from metavrp.model.fleet import VehicleType
from metavrp.model.stop_columns import load_column

_BRACKETS = re.compile(r"[(\[].*")
_EXPLICIT = re.compile(r"(?:demand|pickup|capacity)_([^()\[\]]+?)\s*(?:[(\[].*)?", re.IGNORECASE)


class Capacities(NamedTuple):
    """What a fleet limits.

    Attributes:
        named: The name of each dimension, by its `dimension_key`.
        plain: The keys of the columns that can also be the capacity for a plain demand.
        is_single: Whether it has no more than one capacity, under a plain title.
    """

    named: dict[str, str]
    plain: frozenset[str]
    is_single: bool


def dimension_of(title: str) -> str:
    """The dimension that a title names: "weight" in Max weight, Capacity (kg) and demand_weight."""
    if explicit := _EXPLICIT.fullmatch(title):
        return explicit[1]
    for text in (_BRACKETS.sub("", title), title):
        if own := [word for word in words(text) if word not in word_list("load_filler")]:
            return (len(title) > 1 and family("dimensions", own)) or "_".join(own)
    return ""


def dimension_key(name: str) -> str:
    """What the names of one dimension share, such as kg, Gewicht and weight."""
    return (len(name) > 1 and family("dimensions", words(name))) or "".join(words(name))


def same_dimension(name: str, names: Collection[str]) -> str | None:
    alike = (other for other in names if dimension_key(other) == dimension_key(name))
    return name if name in names else next(alike, None)


def capacities_of(fleet: Header | Sequence[VehicleType]) -> Capacities:
    if not isinstance(fleet, Header):
        names = [name for kind in fleet for name, _ in kind.capacities]
        has_plain = not names or any(kind.capacity < float("inf") for kind in fleet)
        return Capacities(_by_key(names), frozenset([""] * has_plain), not names)
    columns, chosen = capacity_columns(fleet), set(fleet.chosen.values())
    named = [name.removeprefix("capacity_") for name in chosen if name.startswith("capacity_")]
    plain = [column for column in columns if is_plain_capacity(fleet, column)]
    # Beside a capacity, a column such as Weight may well describe the vehicle itself.
    has_plain = bool(plain) or "capacity" in chosen
    others = [
        column for column in columns if column not in plain and (not has_plain or fleet.is_limit(column))
    ]
    is_single = not (named or others) and (len(plain) <= 1 or "capacity" in chosen)
    keys = [dimension_key(columns[column]) for column in plain] + [""] * ("capacity" in chosen)
    return Capacities(_by_key([*named, *columns.values()]), frozenset(keys), is_single)


def capacity_columns(header: Header) -> dict[int, str]:
    """The dimension of each free column that could be a capacity. Those that say so come first."""
    found = {}
    for column in header.free():
        title, name = header.titles[column], dimension_of(header.titles[column])
        is_said = is_plain_capacity(header, column) or "capacity" in words(title)
        is_stated = header.is_figure(column) or title == load_column("capacity", name)
        if is_stated and (is_said or (len(name) > 1 and family("dimensions", [name]))):
            found[column] = name, not (is_said or "max" in header.simple[column])
    return {column: found[column][0] for column in sorted(found, key=lambda column: found[column][1])}


def claim_capacities(header: Header, dimensions: Sequence[str]) -> None:
    """Give each named dimension of the stops the fleet's column for it."""
    columns = capacity_columns(header)
    for dimension in dimensions:
        free = {name: column for column, name in reversed(columns.items()) if column not in header.claims}
        unclaimed = [name for name in free if name == dimension or name not in dimensions]
        if name := same_dimension(dimension, unclaimed):
            header.claim(free[name], f"capacity_{dimension}")


def claim_loads(header: Header, fleet: Capacities) -> None:
    """Settle the columns of pickups, and of demands that have a dimension."""
    pickups = {
        column: dimension_of(header.titles[column])
        for column in header.free()
        if _is_pickup(header, column, fleet)
    }
    demands = _named_demands(header, fleet, pickups)
    firm = [column for column in header.free() if _is_firm_demand(header, column)]
    chosen = {
        name.split("_", 1)[1] for name in header.chosen.values() if name.startswith(("demand_", "pickup_"))
    }
    is_several = (len(firm) > 1 and "demand" not in header.chosen.values()) or len(pickups) > 1
    has_names = demands or any(pickups.values())
    if not chosen and not (has_names and (is_several or not fleet.is_single)):
        for column in (column for column in pickups if header.first_value(column)):
            header.claim(column, "pickup")
        return
    for column, name in demands.items():
        header.claim(column, f"demand_{name}")
    names = [*demands.values(), *chosen]
    others = [column for column in header.free() if _may_be_demand(header, column)]
    if names and fleet.plain <= set(map(dimension_key, names)):  # no capacity is left for a plain demand
        for column in (column for column in others if header.simple[column] != "demand"):
            header.claim(column, SKIP)
    plain = [dimension_of(header.titles[column]) for column in others if column not in header.claims]
    for column, name in pickups.items():
        if own := same_dimension(name, names):
            name = own
        elif not name and not plain and len(names) == 1:
            name = names[0]
        elif same_dimension(name, plain) or (plain and dimension_key(name) in fleet.plain):
            name = ""
        header.claim(column, load_column("pickup", name))


def _named_demands(header: Header, fleet: Capacities, pickups: Collection[int]) -> dict[int, str]:
    found = {}
    for column in header.free():
        title, name = header.titles[column], dimension_of(header.titles[column])
        is_number = header.is_figure(column) or not header.first_value(column)
        if (
            not (name and is_number)
            or column in pickups
            or header.schema.fields.get(header.simple[column], "demand") != "demand"
        ):
            continue
        if _EXPLICIT.fullmatch(title) and words(title)[0] == "demand":
            found[column] = name
        elif (
            dimension_key(name) in fleet.named
            and "capacity" not in words(title)
            and "max" not in words(title)
        ):
            found[column] = fleet.named[dimension_key(name)]
        elif words(title)[0] == "demand" and len(words(_BRACKETS.sub("", title))) > 1:
            found[column] = name
    return found


def _by_key(names: Iterable[str]) -> dict[str, str]:
    return {dimension_key(name): name for name in reversed(list(names)) if name}


def is_plain_capacity(header: Header, column: int) -> bool:
    simple = header.simple[column]
    return "capacity" in (header.schema.fields.get(simple), header.schema.compound(simple))


def _is_pickup(header: Header, column: int, fleet: Capacities) -> bool:
    """Whether a column holds amounts that are picked up, and not the times, places or prices of that."""
    title = header.titles[column]
    if set(word_list("pickup_amount")).isdisjoint([*words(title), "".join(words(title)[:2])]):
        return False
    name = dimension_of(_BRACKETS.sub("", title))
    demands = [dimension_of(other) for other in header.titles if words(other)[:1] == ["demand"]]
    is_load = not name or family("dimensions", [name]) or same_dimension(name, [*demands, *fleet.named])
    return bool(is_load) and header.is_figure(column) and ":" not in header.first_value(column)


def _is_firm_demand(header: Header, column: int) -> bool:
    """Whether a column cannot be skipped in favour of another demand."""
    says_so = words(header.titles[column])[:1] == ["demand"] and header.is_figure(column)
    return says_so or header.schema.fields.get(header.simple[column]) == "demand"


def _may_be_demand(header: Header, column: int) -> bool:
    schema, simple = header.schema, header.simple[column]
    is_titled = "demand" in (schema.fields.get(simple), schema.compound(simple))
    return (is_titled or matches(schema.fallbacks["demand"], simple)) and header.is_figure(column)
