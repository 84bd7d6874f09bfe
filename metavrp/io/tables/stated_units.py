"""The units that columns state in their titles. Values are never converted, so the units must agree.

Each reader of a table appends its own to the list `units`, which `require_agreement` then checks.
"""

from collections.abc import Sequence
from typing import NamedTuple

from metavrp.model.errors import InputError

_SPELLINGS = {
    "time": {"seconds": "s sec secs", "minutes": "min mins", "hours": "h hr hrs hour"},
    "length": {"kilometres": "km kilometers", "metres": "m meters", "miles": "mi"},
    "load": {"kilograms": "kg", "tonnes": "t tons", "pounds": "lb lbs"},
}


class StatedUnit(NamedTuple):
    """The unit in a column's title. `place` is the title's file and line."""

    quantity: str
    unit: str
    title: str
    place: str


def unit_named(quantity: str, word: str) -> str | None:
    units = _SPELLINGS[quantity].items()
    return next((unit for unit, others in units if word in (unit, *others.split())), None)


def require_agreement(stated: Sequence[StatedUnit], clock: bool, speed: bool) -> None:
    """Raise `InputError` unless each quantity has one unit.

    Clock times and a speed fix some units. Otherwise the first column that states one sets it.
    """
    wanted = {}
    if clock or speed:
        wanted["time"] = "minutes", "beside clock times" if clock else "with a speed"
    if speed:
        wanted["length"] = "kilometres", "with a speed"
    for quantity, unit, title, place in stated:
        other, why = wanted.setdefault(quantity, (unit, f"like {title!r}"))
        if unit != other:
            raise InputError(f"{place}: {title!r} is in {unit}, but {why} it must be in {other}")
