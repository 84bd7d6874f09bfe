"""The stops' columns beyond a textbook problem: loads, goods, skills, and the choice of stops."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metavrp.io.tables.cells import id_key
from metavrp.io.tables.choices import SKIP, flag
from metavrp.io.tables.dimensions import capacities_of, claim_loads
from metavrp.io.tables.header import Header
from metavrp.io.tables.matching import is_clock, names_pickups
from metavrp.io.tables.skills import claim_ticks, read_skills, skills_of
from metavrp.io.tables.stated_units import load_kind
from metavrp.io.tables.table import InputTable, positions_by_text
from metavrp.io.tables.times import is_window, split_several
from metavrp.io.tables.titles import matches, simplify, word_list
from metavrp.model.basics import Floats, StopId
from metavrp.model.errors import InputError, suggestion
from metavrp.model.fleet import VehicleType


def claim_rules(header: Header, fleet: Header | Sequence[VehicleType]) -> None:
    """Settle the columns that state a rule. Some do only because the fleet has their counterpart."""
    for column, name in header.rules():
        if name == "deliver_to":
            is_rule = _names_stops(header, column)
        elif name in ("priority", "place"):
            is_rule = False  # the other columns decide
        else:
            is_rule = (
                header.is_figure(column)
                if name in ("prize", "setup", "release")
                else bool(header.first_value(column))
            )
        if is_rule:
            header.claim(column, name)
    _claim_windows(header)
    claim_ticks(header, skills_of(fleet))
    claim_loads(header, capacities_of(fleet))


def _names_stops(header: Header, column: int) -> bool:
    """Whether a column Deliver to holds the ends of shipments, and not times or recipients."""
    cells = header.cells(column)
    targets = {id_key(text) for text in cells if text not in ("", "-")}
    if not targets or is_clock(header.first_value(column)):
        return False
    is_exact, are_few = header.titles[column] == "deliver_to", 2 * sum(map(bool, cells)) <= len(cells)
    known = {
        id_key(text)
        for other in range(len(header.titles))
        for text, own in zip(header.cells(other), cells, strict=True)
        if text != own
    }
    return (is_exact and (are_few or not targets.isdisjoint(known))) or (are_few and targets <= known)


def _claim_windows(header: Header) -> None:
    """Take numbered titles, such as Opens 2 and tw2_end, for further windows."""
    schema = header.schema
    for column in header.free():
        stem, ending = header.numbered(column)
        if not ending or not (text := header.first_value(column)):
            continue
        name = schema.fields.get(stem) or schema.compound(stem)
        is_whole = name == "window" or matches(schema.guesses["window"], stem)
        if is_whole and all(map(is_window, split_several(text))):
            name = "window"
        elif name not in ("ready", "due") or not header.is_figure(column):
            continue
        has_first = any(name in (schema.fields.get(other), schema.compound(other)) for other in header.simple)
        header.claim(column, name if ending == "_1" and not has_first else f"{name}{ending}")


def load_names(table: InputTable) -> list[str]:
    return [name for name in table.columns if load_kind(name) in ("demand", "pickup")]


def with_pickup_rows(table: InputTable, loads: dict[str, Floats]) -> tuple[dict[str, Floats], bool]:
    """The loads, where rows of the type pickup hand over their demand, and whether those are backhauls."""
    simple = {text: simplify(text) for text in set(table.texts("type"))}
    kinds = np.array([simple[text] for text in table.texts("type")])
    is_pickup = np.isin(kinds, word_list("pickup"))
    if not is_pickup.any() or ("type" in table.guessed and not names_pickups(set(simple.values()))):
        return loads, False
    skip = f"To deliver there, give {flag(table.title('type'), SKIP)}"
    if not loads and "deliver_to" not in table:
        table.refuse(is_pickup, "type", f"needs an amount: add a column demand. {skip}")
    if not any(name.startswith("pickup") for name in loads):
        loads = {name: values * ~is_pickup for name, values in loads.items()} | {
            name.replace("demand", "pickup", 1): values * is_pickup for name, values in loads.items()
        }
        table.grid.choices.understood.append(("Pickups", f"the rows of that {table.title('type')}"))
    return loads, "backhaul" in kinds


def has_backhauls(table: InputTable) -> bool:
    """The column backhauls, which has one value for the whole instance."""
    texts = [text.lower() for text in table.texts("backhauls")]
    is_on = not set(texts).isdisjoint(word_list("yes"))
    allowed = ("", *word_list("yes" if is_on else "no"))
    table.refuse(
        [text not in allowed for text in texts], "backhauls", "must be yes, or empty: it holds for all routes"
    )
    return is_on


def read_choice(table: InputTable, required: Floats | None) -> dict[str, Floats]:
    """Which stops are required, and the prizes or priorities of the others."""
    is_stated = "required" in table or "optional" in table
    if "prize" in table:
        table.refuse_failed("prize")
        prizes = {"prize": table.money("prize", 0.0)}
        if "priority" in table:
            raise table.error(-1, "optional stops have either prizes or priorities, not both")
        return prizes | (
            {"required": np.ones(len(table.rows)) if required is None else required} if is_stated else {}
        )
    if required is None:
        if "priority" in table:
            raise table.error(-1, "a priority is only for optional stops: add a column optional")
        return {}
    return {"required": required} | _priorities(table, required == 0)


def _priorities(table: InputTable, optional: NDArray[np.bool_]) -> dict[str, Floats]:
    """The priorities of the optional stops. A column of other things, such as High and Low, is skipped."""
    if "priority" in table:
        return {"priority": table.numbers("priority", 0.0) * optional}
    if table.take("priority"):
        with suppress(InputError):
            values = table.numbers("priority", 0.0)[optional]
            if values.any() and ((values >= 0) & (values < math.inf)).all() and not (values % 1).any():
                line = "optional stops with a higher one come first, except under a deadline objective"
                table.grid.choices.understood.append(("Priority", line))
                return _priorities(table, optional)
        table.leave("priority")
    return {}


def read_labels(table: InputTable, ids: Sequence[StopId]) -> dict[str, NDArray[Any]]:
    """The columns of skills, groups, places and shipments."""
    if "setup" in table and "id" in table:
        table.take("place")
    labels: dict[str, Sequence[Any]] = {
        name: [id_key(text) for text in table.amounts(name)] for name in ("one_of", "place") if name in table
    }
    if any(skills := read_skills(table)):
        labels["skills"] = skills
    if "deliver_to" in table:
        texts = table.amounts("deliver_to")
        rows = positions_by_text(ids, texts)
        for row, text in ((row, text) for row, text in enumerate(texts) if text and text not in rows):
            hint = suggestion(text, map(str, ids))
            raise table.error(row, f"deliver_to {text!r:.40} is not the id of a stop.{hint}")
        labels["deliver_to"] = [ids[rows[text]] if text else None for text in texts]
    return {name: np.fromiter(values, object, len(values)) for name, values in labels.items()}
