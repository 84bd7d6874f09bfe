"""From the columns of a table of stops to the arrays of an instance."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from metavrp.model.arguments import as_labels, as_list, python_scalar
from metavrp.model.arrays import as_floats
from metavrp.model.basics import Flags, Floats, Ints, StopId
from metavrp.model.errors import LARGEST_VALUE, InputError, StopError, suggestion

NO_PARTNER = -1

# The value of a stop that states none: in the arrays that every instance has, in all of a textbook problem,
# and in those of a planner's day.
STOP_DEFAULTS = {"demand": 0.0, "ready": 0.0, "due": math.inf, "service": 0.0}
STOP_COLUMNS = STOP_DEFAULTS | {"service_low": 0.0, "service_high": 0.0, "required": 1.0, "importance": 1.0}
DAY_ARRAYS: dict[str, Any] = {
    **dict.fromkeys(("setup", "release", "prize", "priority", "loads", "pickups"), 0.0),
    "gaps": math.inf,
    "place": -1,
    "deliver_to": NO_PARTNER,
    "skills": frozenset(),
    "one_of": None,
}
_NUMBERS = (*STOP_COLUMNS, "setup", "release", "prize", "priority")
_OTHERS = ("pickup", "place", "deliver_to", "skills", "one_of")
_FAMILIES = r"(demand|pickup)_.+|(ready|due)_\d+"


def load_column(kind: str, dimension: str) -> str:
    """The name of the demand, pickup or capacity in a dimension."""
    return f"{kind}_{dimension}" if dimension else kind


def stop_fields(columns: Mapping[str, Any], ids: Sequence[StopId], is_depot: Flags) -> dict[str, Any]:
    """The fields of an instance, from the columns that `Instance.from_arrays` takes."""
    size = len(is_depot)
    given = {name: values for name, values in columns.items() if values is not None}
    for name in columns:
        if name not in (*_NUMBERS, *_OTHERS) and not re.fullmatch(_FAMILIES, name):
            hint = suggestion(name, (*_NUMBERS, *_OTHERS))
            raise TypeError(f"from_arrays() got an unexpected keyword argument {name!r}.{hint}")
    given = STOP_DEFAULTS | given
    fields: dict[str, Any] = {
        name: _numbers(name, given[name], is_depot) for name in _NUMBERS if name in given
    }
    if "required" in fields or "prize" in fields:
        fields["required"] = fields["required"] != 0 if "required" in fields else fields["prize"] == 0
    if "skills" in given:
        fields["skills"] = _objects([as_labels("skills", own) for own in _cells("skills", given, size)])
    for name in (name for name in ("one_of", "place") if name in given):
        given[name] = _cells(name, given, size)
        for cell in (cell for cell in given[name] if not isinstance(cell, Hashable)):
            raise InputError(f"{name} must have one label for each stop, not {cell!r:.60}")
    if "one_of" in given:
        fields["one_of"] = _objects(given["one_of"])
    if "place" in given:
        numbers: dict[Any, int] = {}
        places = enumerate(given["place"])
        fields["place"] = np.array([at if own is None else numbers.setdefault(own, at) for at, own in places])
    if len(ids) != size or any(len(values) != size for values in fields.values()):
        return fields  # the instance refuses them
    return fields | _windows(given, fields, ids, is_depot) | _loads(given, fields["demand"], ids, is_depot)


def _numbers(name: str, values: Any, is_depot: Flags, unset: float = 0.0) -> Floats:
    column, size = as_floats(name, values), len(is_depot)
    if column.ndim > 1:
        raise InputError(f"{name} must have one value per stop, not the shape {column.shape}")
    if column.ndim == 0:
        column = np.full(size, column)
        column[is_depot] = STOP_COLUMNS.get(name, unset)
    elif len(column) != size and name not in _NUMBERS:
        raise InputError(f"{name} has {len(column)} entries for {size} stops")
    return column


def _cells(name: str, given: Mapping[str, Any], size: int) -> list[Any]:
    """A column of labels, with `None` for each empty cell."""
    cells = as_list(name, given[name])
    if len(cells) != size:
        raise InputError(f"{name} has {len(cells)} entries for {size} stops")
    return list(map(_label, cells))


def _label(cell: Any) -> Any:
    """A cell as a plain value. pandas makes floats of whole numbers, and has several marks for none."""
    cell = python_scalar(cell)
    if type(cell).__name__ in ("NAType", "NaTType") or (isinstance(cell, float) and math.isnan(cell)):
        return None
    if isinstance(cell, str):
        return cell if cell.strip() else None
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _objects(cells: list[Any]) -> Any:
    return np.fromiter(cells, object, len(cells))


def _windows(
    given: Mapping[str, Any], fields: Mapping[str, Any], ids: Sequence[StopId], is_depot: Flags
) -> dict[str, Any]:
    """The first opening, the last closing and the gaps between. NaN stands for no further window."""
    numbers = sorted({name.split("_")[1] for name in given if re.fullmatch(r"(ready|due)_\d+", name)})
    if not numbers:
        return {}
    sides = [
        [
            _numbers(f"{side}_{number}", given.get(f"{side}_{number}", math.nan), is_depot, math.nan)
            for side in ("ready", "due")
        ]
        for number in numbers
    ]
    ready, due = fields["ready"].copy(), fields["due"].copy()
    gaps = np.full((len(ids), len(numbers), 2), math.inf)
    for stop, name in enumerate(ids):
        windows = [] if (ready[stop], due[stop]) == (0, math.inf) else [(ready[stop], due[stop])]
        for number, (opens, closes) in zip(numbers, sides, strict=True):
            if math.isnan(opens[stop]) and not math.isfinite(closes[stop]):
                continue
            window = opens[stop], math.inf if math.isnan(closes[stop]) else closes[stop]
            if not 0 <= window[0] <= min(window[1], LARGEST_VALUE):
                cause = (
                    "is missing" if math.isnan(window[0]) else f"{window[0]:g} is not from 0 to due_{number}"
                )
                raise StopError(f"stop {name}: ready_{number} {cause}", stop, f"ready_{number}")
            windows.append(window)
        if windows and due[stop] >= ready[stop]:
            merged = _merged(windows)
            ready[stop], due[stop] = merged[0][0], merged[-1][1]
            for index, (earlier, later) in enumerate(pairwise(merged)):
                gaps[stop, index] = earlier[1], later[0]
    return {"ready": ready, "due": due, "gaps": gaps if np.isfinite(gaps).any() else None}


def _merged(windows: list[tuple[float, float]]) -> list[list[float]]:
    merged: list[list[float]] = []
    for opens, closes in sorted(windows):
        if merged and opens <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], closes)
        else:
            merged.append([opens, closes])
    return merged


def _loads(
    given: Mapping[str, Any], demand: Floats, ids: Sequence[StopId], is_depot: Flags
) -> dict[str, Any]:
    """The dimensions, what is delivered and picked up in each, and the shipments."""
    named = [name.split("_", 1)[1] for name in given if re.fullmatch("(demand|pickup)_.+", name)]
    has_plain = not named or demand.any() or _numbers("pickup", given.get("pickup", 0.0), is_depot).any()
    dimensions = tuple(dict.fromkeys([""] * bool(has_plain) + named))

    def table(kind: str) -> Floats:
        names = [load_column(kind, dimension) for dimension in dimensions]
        return np.column_stack([_numbers(name, given.get(name, 0.0), is_depot) for name in names])

    demands, pickups, deliver_to = table("demand"), table("pickup"), None
    if "deliver_to" in given:
        deliver_to = _shipments(_cells("deliver_to", given, len(ids)), ids, demands, pickups)
    return {
        "dimensions": dimensions,
        "demand": demands[:, 0].copy(),
        "loads": demands[:, 1:].copy() if len(dimensions) > 1 else None,
        "pickups": pickups if pickups.any() or deliver_to is not None else None,
        "deliver_to": deliver_to,
    }


def _shipments(targets: list[Any], ids: Sequence[StopId], demands: Floats, pickups: Floats) -> Ints | None:
    """The position of each pickup's delivery. The amount may stand at either end, and is put at both."""
    positions, taken = {str(name): stop for stop, name in enumerate(ids)}, set()
    deliver_to = np.full(len(ids), NO_PARTNER)
    for stop, target in ((stop, target) for stop, target in enumerate(targets) if target is not None):
        end = positions.get(str(target))
        if end is None:
            cause = f"is not the id of a stop.{suggestion(target, positions)}"
        elif end in taken or targets[end] is not None:
            cause = "is part of another shipment" if end != stop else "is the stop itself"
        elif pickups[end].any():
            cause = "has a pickup of its own: give that a row of its own"
        elif (
            len(amounts := {tuple(own) for own in (pickups[stop], demands[stop], demands[end]) if own.any()})
            > 1
        ):
            cause = "has another amount: a shipment has one, and each further order needs a row of its own"
        else:
            pickups[stop] = demands[end] = amounts.pop() if amounts else 0.0
            demands[stop], deliver_to[stop] = 0.0, end
            taken.add(end)
            continue
        raise StopError(f"stop {ids[stop]}: deliver_to {target!r} {cause}", stop, "deliver_to")
    return deliver_to if taken else None
