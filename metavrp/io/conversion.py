"""Bringing the stops, the fleet, the arcs and the samples to one unit of time, of length and of load.

Units that agree are kept. Those that disagree, or meet clock times or a speed, become minutes and kilometres.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metavrp.io.common_units import Conversion, unit_question
from metavrp.io.draft import Draft
from metavrp.io.fleet_units import FleetUnits
from metavrp.io.tables.arcs import Arcs
from metavrp.io.tables.coordinates import look_like_degrees
from metavrp.io.tables.quantities import converted
from metavrp.io.tables.stated_units import SHIFT, UNITS, StatedUnit, option_field
from metavrp.io.tables.stop_times import look_like_clock_times
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.fleet import PRICES, VehicleType
from metavrp.model.stop_columns import load_column
from metavrp.model.units import MINUTES_PER_DAY, MINUTES_PER_HOUR

log = logging.getLogger("metavrp.options")

_WINDOW = ("ready", "due")
_UNIX_TIMES = (1.2e9, 4e9)  # the years 2008 to 2096
_SERIAL_DATES = (40_000, 60_000)  # as spreadsheets count the years 2009 to 2064
_SECONDS_PER_DAY = 60 * MINUTES_PER_DAY


class Inputs(NamedTuple):
    """What the tables hold. `fleet` is `None` where the draft's own vehicle serves."""

    draft: Draft
    fleet: tuple[VehicleType, ...] | None
    arcs: Arcs
    observed: dict[tuple[int, int], Floats] | None


def convert(
    inputs: Inputs, stated: Sequence[StatedUnit], speed: float | None, own_capacity: bool, fleet_table: bool
) -> Inputs:
    """The inputs in common units, which the draft then lists as understood.

    Args:
        own_capacity: Whether the stops' own capacity counts, and is not replaced by an option.
        fleet_table: Whether the fleet comes from a table. Types from Python are in the resulting units.
    """
    units = Conversion(stated)
    draft, fleet, arcs, observed = inputs
    if any(each.is_option and (each.field, each.quantity) == ("arcs", "length") for each in stated):
        arcs = Arcs(distance=arcs.mean) if arcs.distance is None else arcs
        units.fields.pop("arcs", None)
    _require_fields(inputs, stated)
    apart = {name: units.fields.pop(name) for name in (*PRICES, "fleet max_distance") if name in units.fields}
    plane = units.fields.get("coordinates")
    capacity = units.fields.get("capacity")
    if not own_capacity and capacity and not capacity.is_option:
        del units.fields["capacity"]
    draft = _placed(draft, units, speed, arcs)
    draft = _with_clock_shifts(_timed(draft, units, speed), units)
    units.aim("time", "minutes", draft.clock or speed is not None)
    converts_arcs = units.unit("arcs") not in (None, units.targets["time"])  # as OSRM's seconds and metres
    units.aim("length", "kilometres", speed is not None or converts_arcs)
    for dimension in ("", *draft.dimensions):
        _aim_at_capacity(units, dimension)
    _question_times(inputs._replace(draft=draft, arcs=arcs), units, speed)
    draft = replace(
        draft, columns={name: units.apply(name, values) for name, values in draft.columns.items()}
    )
    matrices = {
        name: units.apply("distance" if name == "distance" else "arcs", values)
        for name, values in arcs._asdict().items()
        if isinstance(values, np.ndarray)
    }
    arcs = arcs._replace(**matrices)  # type: ignore[arg-type]
    if observed is not None:
        observed = {arc: units.apply("samples", times) for arc, times in observed.items()}
    has_arcs = arcs.mean is not None or arcs.distance is not None
    length = None if has_arcs else "kilometres" if draft.geographic else plane and plane.unit
    if "distance" in units.fields or "coordinates" in units.fields:
        length = units.targets["length"]
    has_times = arcs.mean is not None or observed is not None or bool(np.any(draft.columns.get("service", 0)))
    has_times |= "setup" in draft.columns
    has_distances = arcs.distance is not None or arcs.mean is None
    vehicles = FleetUnits(draft, units, apart, speed, length, has_distances, has_times)
    speeds_differ = any(kind.speed != draft.vehicle.speed for kind in fleet or ())
    own = vehicles.with_longest_route(draft.vehicle, "longest_route", speeds_differ)
    if fleet is not None:
        kinds = vehicles.of_table(fleet) if fleet_table else fleet
        fleet = tuple(vehicles.with_longest_route(kind, "fleet longest_route") for kind in kinds)
    draft.understood.extend(("Units", line) for line in units.lines())
    return Inputs(replace(draft, vehicle=own), fleet, arcs, observed)


def _require_fields(inputs: Inputs, stated: Sequence[StatedUnit]) -> None:
    """Refuse a given unit that would change nothing."""
    draft, _, arcs, observed = inputs
    present = {"capacity", "longest_route", *map(option_field, draft.columns)}
    present |= {
        entry.field.removeprefix("fleet ")
        for entry in stated
        if not entry.is_option and entry.field.startswith("fleet ")
    }
    present |= set(_WINDOW) if present & set(_WINDOW) else set()
    held = {"samples": observed, "distance": arcs.distance, "coordinates": draft.coordinates}
    held["arcs"] = arcs.distance if arcs.mean is None else arcs.mean
    present |= {name for name, values in held.items() if values is not None}
    for entry in stated:
        if entry.is_option and entry.field not in present:
            raise InputError(f"--unit {entry.title}: {draft.name} comes with no {entry.field}")


def _placed(draft: Draft, units: Conversion, speed: float | None, arcs: Arcs) -> Draft:
    """The draft with x and y in kilometres, if they are metres and meet a speed in km/h."""
    entry = units.fields.pop("coordinates", None)
    if draft.coordinates is None or draft.geographic or arcs.mean is not None or arcs.distance is not None:
        return draft
    if entry is None and draft.is_table and look_like_degrees(draft.coordinates):
        doubt = f"{draft.name}: x and y look like degrees of longitude and latitude"
        flags = "say --unit coordinates=degrees if they are, or else --unit coordinates=km"
        if speed is not None:
            raise InputError(f"{doubt}: {flags}")
        log.warning("Note: %s, but are taken as points in a plane: %s", doubt, flags)
    if entry is None or speed is None or (not entry.is_option and (entry.unit == "miles" or speed >= 1000)):
        return draft  # such a speed is in the coordinates' own unit
    units.fields["coordinates"] = entry
    return replace(draft, coordinates=converted(draft.coordinates, entry.unit, "kilometres"))


def _timed(draft: Draft, units: Conversion, speed: float | None) -> Draft:
    """The draft with windows that are plainly Unix times, or seconds or hours of the day, known as such."""
    times = _window_times(draft)
    if draft.clock or not len(times) or not (draft.is_table or units.unit("due")):
        return draft
    unit = units.unit("due")
    scale = 1000 if times.min() > 1000 * _UNIX_TIMES[0] else 1
    are_unix = _UNIX_TIMES[0] < times.min() / scale and times.max() / scale < _UNIX_TIMES[1]
    are_unix = are_unix and np.ptp(times) / scale < 28 * _SECONDS_PER_DAY
    plain = unit or ("milliseconds" if scale > 1 else "seconds")
    if speed is None and set(units.stated("time")) <= {plain}:
        return draft
    if unit is None and speed is not None:
        _question_windows(draft, times)
    are_seconds = times.min() >= 3 * 3600 and times.max() <= 1.5 * _SECONDS_PER_DAY
    if unit is None and (are_unix or (are_seconds and speed is not None)):
        unit = plain
        units.fields |= {name: StatedUnit("time", unit, name, draft.name, name) for name in _WINDOW}
        log.warning(
            "Note: the windows of %s are taken as %s. If they are not, say --unit windows=minutes",
            *(draft.name, "Unix times, and shown in UTC" if are_unix else "seconds since midnight"),
        )
    if unit in (None, "minutes"):
        return draft
    columns = dict(draft.columns)
    if are_unix or (unit == "days" and times.min() > _SERIAL_DATES[0]):
        midnight = times.min() - times.min() % (scale * _SECONDS_PER_DAY if are_unix else 1)
        columns |= {name: np.maximum(columns[name] - midnight, 0) for name in _moments(draft)}
        units.midnight = float(midnight)
    is_of_day = converted(float(times.min()), str(unit), "minutes") >= 3 * MINUTES_PER_HOUR
    return replace(draft, columns=columns, clock=bool(are_unix or is_of_day))


def _question_windows(draft: Draft, times: Floats) -> None:
    """Doubt windows that a speed makes minutes, but that look like hours, clock times or days."""
    are_dates = _SERIAL_DATES[0] < times.min() < _SERIAL_DATES[1] and np.ptp(times) < 28
    if (are_dates or times.max() <= 1) and (times % 1).any():
        raise unit_question(draft, "windows", f"{times.max():.10g} looks like a spreadsheet's time", "days")
    if times.max() > MINUTES_PER_DAY and look_like_clock_times(set(times.tolist())):
        raise unit_question(draft, "windows", f"{times.max():g} could be a clock time", "clock")
    if times.min() >= 4 and times.max() <= 24:
        if "ready" in draft.columns and draft.columns["ready"][draft.depot] > 0:
            raise unit_question(
                draft, "windows", f"all lie between {times.min():g} and {times.max():g}", "hours"
            )
        _note_minutes("windows", "hours")


def _note_minutes(field: str, likely: str) -> None:
    log.warning(
        "Note: the times of the %s are taken as minutes. If not, say --unit %s=%s", field, field, likely
    )


def _with_clock_shifts(draft: Draft, units: Conversion) -> Draft:
    """The draft of a day that goes by the clock, if the fleet's shifts or breaks do."""
    shifts = units.fields.get(f"fleet {SHIFT}")
    if draft.clock or shifts is None or shifts.written != "clock times":
        return draft
    if len(times := _window_times(draft)) and not units.unit("due"):
        if times.max() <= 24:
            raise unit_question(draft, "windows", "the fleet has clock times", "hours")
        _question_windows(draft, times)
    return replace(draft, clock=True)


def _moments(draft: Draft) -> list[str]:
    """The columns of all windows, and of release times."""
    return [name for name in draft.columns if option_field(name) in _WINDOW]


def _window_times(draft: Draft) -> Floats:
    times = np.concatenate([np.empty(0), *(draft.columns[name] for name in _moments(draft))])
    return times[(times > 0) & (times < math.inf)]


def _aim_at_capacity(units: Conversion, dimension: str) -> None:
    """Bring a dimension's loads to the unit of its capacity, or else to that of its demands."""
    demand, pickup, limit = (load_column(kind, dimension) for kind in ("demand", "pickup", "capacity"))
    aim = units.fields.get(f"fleet {limit}") or units.fields.get(limit) or units.fields.get(demand)
    if aim is None:
        return
    for field in (demand, pickup):
        load = units.fields.get(field)
        if load and UNITS[aim.unit].measure != UNITS[load.unit].measure:
            word = aim.unit.replace("cubic metres", "m3")
            raise InputError(
                f"{aim.place}: {aim.title!r} is in {aim.unit}, but {load.title!r} is in "
                f"{load.unit}. If they count the same thing, say --unit {field}={word}"
            )
        units.loads[field] = aim.unit


def _question_times(inputs: Inputs, units: Conversion, speed: float | None) -> None:
    """Refuse times without a unit, where the others leave it open or the values cannot be minutes."""
    draft, _, arcs, observed = inputs
    stated = units.stated("time")
    has_times = arcs.mean is not None or observed is not None
    needs_times = draft.clock or (units.unit("due") and len(_window_times(draft)))
    if (distance := units.fields.get("distance")) and needs_times and speed is None and not has_times:
        raise InputError(
            f"{distance.place}: {distance.title!r} is in {distance.unit}, and the windows need travel "
            "times: give --speed in km/h, or arcs with times"
        )
    if observed and arcs.mean is not None and ("arcs" in units.fields) != ("samples" in units.fields):
        sampled, listed = np.median(
            [(times.mean(), arcs.mean[arc]) for arc, times in observed.items()], axis=0
        )
        if listed < math.inf and max(sampled, listed) > 20 * min(sampled, listed) > 0:
            field = "samples" if "arcs" in units.fields else "arcs"
            raise unit_question(draft, field, "the arcs and the samples differ widely", "minutes")
    travel = arcs.mean if observed is None else np.concatenate(list(observed.values()))
    roads = "arcs" if observed is None else "samples"
    unstated = {"windows": _window_times(draft), "service": draft.columns.get("service"), roads: travel}
    unstated["setup"] = draft.columns.get("setup")
    for field, values in unstated.items():
        if values is None or units.unit("due" if field == "windows" else field):
            continue
        if not len(values := values[(values > 0) & (values < math.inf)]):
            continue
        if len(stated) > 1 and not draft.clock and speed is None:
            raise unit_question(draft, field, f"the other times are in {' and '.join(stated)}", stated[0])
        if not (draft.clock or speed is not None) or field == "windows":
            continue
        usual, others = float(np.median(values)), set(stated) - {"minutes"}
        if field in ("service", "setup"):
            if "seconds" in others and usual >= 120:
                raise unit_question(draft, field, f"{usual:g} is long for minutes", "seconds")
            if "hours" in others and values.max() <= 2:
                raise unit_question(draft, field, f"{usual:g} is short for minutes", "hours")
            if draft.clock and (usual >= 3 * MINUTES_PER_HOUR or (values.max() <= 2 and usual < 1)):
                _note_minutes(field, "hours" if usual < 1 else "seconds")
        elif draft.clock:
            _question_travel(draft, units, field, values)


def _question_travel(draft: Draft, units: Conversion, field: str, values: Floats) -> None:
    times, usual = units.apply("due", _window_times(draft)), float(np.median(values))
    opens = draft.columns["ready"][draft.depot] if "ready" in draft.columns else 0.0
    day = times.max(initial=0) - units.apply("ready", float(opens))
    if usual > max(day / 2, 4 * MINUTES_PER_HOUR) or (units.unit("due") == "seconds" and usual >= 120):
        raise unit_question(
            draft, field, f"a usual trip of {usual:g} minutes does not fit the windows", "seconds"
        )
    if len(values) > 2 and values.max() < 3 and usual < 1.5 and (values % 1).any():
        raise unit_question(draft, field, f"no trip takes more than {values.max():g}", "hours")
    if usual > 2 * MINUTES_PER_HOUR:
        _note_minutes(field, "seconds")
