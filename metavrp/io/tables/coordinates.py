"""Where the stops of a table are, and notes on places that are hard to believe."""

import logging
import re

import numpy as np

from metavrp.io.tables.stated_units import DEGREES
from metavrp.io.tables.table import InputTable
from metavrp.model.basics import Floats

log = logging.getLogger("metavrp.options")

_NUMBER = r"[-+−]?\d+(?:[.,]\d+)?"
_MINUTES = rf"{_NUMBER} ?['\u2032\u2019] ?(?:{_NUMBER} ?(?:[\"″”]|''))?"
_ANGLE = rf"[NSEWO]? ?{_NUMBER} ?(?:[°º] ?(?:{_MINUTES})?)? ?[NSEWO]??"
_PAIR = re.compile(rf"(POINT ?)?[(\[]? ?({_ANGLE})(?: ?[;/|] ?|, | |,(?=[-+]?\d+\.))({_ANGLE}) ?[)\]]?")
_FAR = 5  # degrees from the middle of the stops, and that many times as far as most of them
_MAX_NOTES = 5


def read_coordinates(table: InputTable) -> tuple[Floats | None, bool]:
    """The stops' points, if the table has any, and whether they are longitudes and latitudes."""
    _split_pairs(table)
    pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if any(name in table for name in pair)]
    if len(pairs) > 1:
        raise table.error(-1, "give x and y, or lat and lon, not both")
    if not pairs:
        return None, False
    given = table.given_unit("coordinates")
    geographic = "lat" in table or given == DEGREES
    points = np.column_stack(
        [_degrees(table, name) if geographic else table.numbers(name) for name in pairs[0]]
    )
    if unit := not geographic and table.unit_of("x", "length"):
        table.derive("coordinates", "x", [])
        table.settle("coordinates", unit, "")
    if geographic:
        _doubt_places(table, points)
    elif np.isfinite(points).all() and points.any(axis=1).sum() > 2:
        _doubt_zeros(table, points)
    return points, geographic


def look_like_degrees(points: Floats) -> bool:
    """Whether x and y could be the longitudes and latitudes of one region, and hardly anything else."""
    points = points[points.any(axis=1)]
    if len(points) < 2 or not (np.abs(points) <= (180, 90)).all():
        return False
    are_fine = np.mean(np.round(points, 2) != points) > 0.5
    return bool(are_fine and np.ptp(points, axis=0).max() < 3 and np.abs(points).max() > 10)


def _split_pairs(table: InputTable) -> None:
    """Make two columns of one that holds both coordinates: latitude first, as web maps write them."""
    if "coordinates" not in table or any(name in table for name in ("x", "y", "lat", "lon")):
        return
    title = table.titles[table.columns["coordinates"]].lower()
    found = [_PAIR.fullmatch(" ".join(text.upper().split())) for text in table.filled("coordinates")]
    table.refuse([pair is None for pair in found], "coordinates", "is not a pair such as 52.52, 13.40")
    lon_first = re.search(r"(lon|lng).*lat", title) is not None
    pairs = [
        (pair[2], pair[3]) if pair[1] or lon_first or re.search("[EWO]", pair[2]) else (pair[3], pair[2])
        for pair in found
        if pair
    ]
    names, given = ("lon", "lat"), table.given_unit("coordinates")
    is_plane = re.search(r"(?<![a-z])x[\W_]*y", title) or given not in (
        None,
        DEGREES,
    )
    if is_plane:
        names = ("y", "x")
    elif not (re.search("lat|gps", title) or re.search("[.,°º]", "".join(map("".join, pairs))) or given):
        flags = "--unit coordinates=degrees, or --unit coordinates=km"
        raise table.error(-1, f"the coordinates could be degrees, or x and y: say {flags}")
    for side, name in enumerate(names):
        table.derive(name, "coordinates", [pair[side].strip() for pair in pairs])


def _degrees(table: InputTable, name: str) -> Floats:
    """A column of angles, which may be written like 52.52° N or 52°31'12"N."""
    texts = table.filled(name)
    if re.search("[°ºNSEWO]", "".join(texts)):
        table.derive(name, name, list(map(_decimal_degrees, texts)))
    return table.numbers(name, quantity=DEGREES)


def _decimal_degrees(text: str) -> str:
    if not re.fullmatch(_ANGLE, text):
        return text
    parts = re.findall(r"\d+(?:[.,]\d+)?", text)
    angle = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts))
    if "O" in text:  # east in German, west in French and Spanish
        return text
    return repr(-angle if re.search("[-−SW]", text) else angle)


def _doubt_places(table: InputTable, points: Floats) -> None:
    placed = np.asarray(points.any(axis=1))
    if not np.isfinite(points).all() or not placed.any():
        return
    middle = np.median(points[placed], axis=0)
    away, swapped = (np.hypot(*(each - middle).T) for each in (points, points[:, ::-1]))
    usual = np.median(away[placed])
    is_swapped = (away > max(0.5, _FAR * usual)) & (swapped < away / _FAR)
    for row in np.flatnonzero(is_swapped | (away > max(_FAR, _FAR * usual)))[:_MAX_NOTES]:
        doubt = "is far from the other stops: check its coordinates"
        if not placed[row]:
            doubt = "is at 0, 0, far from the other stops: was its address not found?"
        elif is_swapped[row]:
            doubt = "is far from the other stops: are its latitude and longitude swapped?"
        _note(table, row, doubt)


def _doubt_zeros(table: InputTable, points: Floats) -> None:
    placed = points[points.any(axis=1)]
    if np.abs(placed).max(axis=1).min() > 20 * np.ptp(placed, axis=0).max():
        for row in np.flatnonzero(~points.any(axis=1))[:_MAX_NOTES]:
            _note(table, row, "is at 0, 0, far from the other stops: was its address not found?")


def _note(table: InputTable, row: int, doubt: str) -> None:
    log.warning("Note: %s", table.error(row, f"{table.texts('id')[row] or 'this stop':.60} {doubt}"))
