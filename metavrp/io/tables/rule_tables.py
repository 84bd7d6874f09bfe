"""The columns that state an instance's fleet, and its stops' rules beyond a textbook problem."""

import math
from typing import Any

from metavrp.io.fleet_records import UNLIMITED
from metavrp.model.fleet import TEXTBOOK_FIELDS, VehicleType
from metavrp.model.instance import Instance
from metavrp.model.stop_columns import NO_PARTNER, load_column


def rule_columns(instance: Instance) -> dict[str, list[Any]]:
    """A value for each position. With several windows, `ready` and `due` are those of the first."""
    columns: dict[str, list[Any]] = {}
    for index, dimension in enumerate(instance.dimensions):
        if dimension or len(instance.dimensions) > 1:
            columns[load_column("demand", dimension)] = instance.demands[:, index].tolist()
        if instance.pickups is not None and instance.pickups[:, index].any():
            columns[load_column("pickup", dimension)] = instance.pickups[:, index].tolist()
    if instance.gaps is not None:
        windows = [instance.windows(stop) for stop in range(len(instance.ids))]
        for index in range(max(map(len, windows))):
            for side, name in enumerate(("ready", "due")):
                times = [own[index][side] if index < len(own) else "" for own in windows]
                columns[f"{name}_{index + 1}" if index else name] = times
    for name in ("setup", "release", "prize", "priority"):
        if (values := getattr(instance, name)) is not None and values.any():
            columns[name] = values.tolist()
    if "setup" in columns and instance.place is not None:
        columns["place"] = [f"P{place}" for place in instance.place]
    if instance.skills is not None and any(instance.skills):
        columns["skills"] = list(map(_cell, instance.skills))
    if instance.one_of is not None:
        columns["one_of"] = ["" if label is None else str(label) for label in instance.one_of]
    if instance.deliver_to is not None:
        columns["deliver_to"] = [
            "" if end == NO_PARTNER else instance.ids[end] for end in instance.deliver_to
        ]
    return columns


def fleet_columns(instance: Instance) -> dict[str, list[Any]]:
    """The columns of a textbook's fleet, and those others that some vehicle type uses."""
    rows = [_fleet_row(instance, kind) for kind in instance.fleet]
    usual = _fleet_row(instance, VehicleType())
    used = {name for row in rows for name, cell in row.items() if cell != usual.get(name, "")}
    used |= {*TEXTBOOK_FIELDS, *(load_column("capacity", dimension) for dimension in instance.dimensions)}
    names = sorted(
        dict.fromkeys(name for row in rows for name in row if name in used), key=lambda name: name != "name"
    )
    return {name: [row.get(name, "") for row in rows] for name in names}


def _fleet_row(instance: Instance, kind: VehicleType) -> dict[str, Any]:
    row = {name: value for name, value in vars(kind).items() if name not in ("capacities", "breaks")}
    row |= {f"capacity_{name}": dict(kind.capacities).get(name) for name in instance.dimensions if name}
    if (
        len(instance.dimensions) > 1 and instance.dimensions[0]
    ):  # one capacity beside several loads is unclear
        row |= {"capacity": None, f"capacity_{instance.dimensions[0]}": instance.capacities(kind)[0]}
    for number, rest in enumerate(kind.breaks, 1):
        ending, (earliest, latest) = f"_{number}" * (number > 1), rest.windows[0]
        parts = {"earliest": earliest, "latest": latest, "length": rest.length}
        row |= {f"break_{part}{ending}": value for part, value in parts.items()}
    row["reloads"] = UNLIMITED if kind.reloads == math.inf else kind.reloads
    return {name: _cell(value) for name, value in row.items()}


def _cell(value: Any) -> Any:
    if isinstance(value, frozenset | tuple):
        return "; ".join(map(str, value if isinstance(value, tuple) else sorted(value)))
    return "" if value is None or value == math.inf else value
