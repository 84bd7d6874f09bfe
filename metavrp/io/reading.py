"""`read`: an instance from a file, a catalogue name or a DataFrame, and the options that adjust it."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metavrp.io import assembly
from metavrp.io.benchmarks import lookup
from metavrp.io.benchmarks.junctions import link_arcs, with_junctions
from metavrp.io.benchmarks.tntp import Links
from metavrp.io.conversion import Inputs, convert
from metavrp.io.draft import Draft
from metavrp.io.fleet_records import fleet_of, fleet_records
from metavrp.io.recognise import read_draft
from metavrp.io.sheets import companions
from metavrp.io.tables import fleets, stops
from metavrp.io.tables.arc_sources import is_several, open_sources, read_arcs
from metavrp.io.tables.arcs import Arcs, is_table
from metavrp.io.tables.cells import id_key
from metavrp.io.tables.choices import PLAN_FIELDS, SKIP, ColumnChoices, ColumnsLike, flag
from metavrp.io.tables.depots import BY_NAME
from metavrp.io.tables.grid import CellGrid, TableLike, is_frame, load_grid, with_choices
from metavrp.io.tables.samples import holds_samples, read_samples
from metavrp.io.tables.stated_units import StatedUnit, UnitOption, given_units, unit_texts
from metavrp.io.tables.table import positions_by_text
from metavrp.io.tables.timed_arcs import TimedArcs, TimedMatrices
from metavrp.io.tables.traffic_times import TRAFFIC, Timeline
from metavrp.io.text import as_path, within
from metavrp.io.traffic import among_samples, open_traffic, with_matrices, with_speeds, with_traffic
from metavrp.io.vroom import problem as vroom
from metavrp.io.vroom.entries import Entry
from metavrp.io.vroom.travel import TravelOptions
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError, require_choice, require_number, require_whole, suggestion
from metavrp.model.fleet import VehicleType
from metavrp.model.geometry import ROUNDINGS, require_matrix_size
from metavrp.model.instance import Instance, require_size
from metavrp.model.units import MINUTES_PER_HOUR

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

log = logging.getLogger("metavrp.options")

# No vehicle type is this many times as fast as the usual one: such a figure is a speed in km/h.
_MAX_SPEED_FACTOR = 10


def read(
    source: TableLike,
    *,
    customers: int | None = None,
    rounding: str | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    fleet: TableLike | Sequence[VehicleType] | None = None,
    arcs: TableLike | ArrayLike | Sequence[TableLike] | None = None,
    samples: TableLike | None = None,
    traffic: TableLike | Mapping[Any, Any] | None = None,
    speed: float | None = None,
    origin: StopId | None = None,
    destination: StopId | None = None,
    least_served: int | None = None,
    windows: str | None = None,
    column: ColumnsLike | None = None,
    unit: UnitOption = None,
) -> Instance:
    """Read an instance.

    Args:
        source: A file in any known format, a catalogue name such as "R101", or a DataFrame of stops.
        customers: Keep only the first so many, besides the origin and the destination.
        rounding: Of distances: "exact", "round", "round3" or "dimacs". By default, the format's convention.
        vehicles: How many there are, in place of the file's number.
        capacity: Of each vehicle, in place of the file's.
        fleet: A table of vehicle types, or the types themselves, in place of the file's vehicles.
        arcs: A table of arcs (those not listed are missing) or of their samples, a square matrix of travel
            times or distances, OSRM's table reply, or a TNTP road network, whose other nodes become optional
            stops. A list gives distances and times from two sources.
        samples: A table of observed travel times, which set those arcs' low, mean and high times.
        traffic: Travel by the time of day: a table of speeds (from_time, factor and perhaps class), one of
            times (from, to, departure, time), or matrices by departure, as in `{"7:00": "early.csv"}`.
        speed: In km/h (or distance units an hour). Travel times then are minutes; in a VROOM problem,
            seconds.
        origin: The id of the one depot, if that is not the first stop.
        destination: The id of the stop where routes end, if they do not return.
        least_served: With optional stops, a plan serves at least so many customers.
        windows: For a file without windows. "odd-even" gives those of Sun and Wang (2016): 500 to 1000 for
            the first, third, fifth customer and so on, and 300 to 500 for the others.
        column: What columns are, as in `{"Menge": "demand", "Zone": "skip"}` or `["Menge=demand"]`.
            The fields of a timetable, such as "route" and "stop", are kept for `read_plan`.
        unit: The units that the tables do not state, by field, such as `{"arcs": "seconds"}`.
    """
    if customers is not None:
        require_whole("customers", customers, least=1)
    if rounding is not None:
        require_choice("rounding", rounding, ROUNDINGS)
    if speed is not None:
        require_number("speed", speed, least=1e-6)
    VehicleType(count=vehicles, capacity=math.inf if capacity is None else capacity)  # validates both
    if least_served is not None:
        require_whole("least_served", least_served)
    given: dict[str, Any] = {"instance": source, "customers": customers, "rounding": rounding}
    given |= {"vehicles": vehicles, "capacity": capacity, "fleet": fleet, "arcs": arcs, "samples": samples}
    given |= {"speed": speed, "origin": origin, "destination": destination}
    given |= {"least_served": least_served, "windows": windows, "traffic": traffic}
    units = given_units(unit)
    traffic_unit = next((each.unit for each in units if each.field == TRAFFIC), None)
    units = [each for each in units if each.field != TRAFFIC]
    choices = ColumnChoices(column)
    given["column"] = choices.entries or None
    if isinstance(fleet, Sequence | VehicleType) and not isinstance(fleet, str):
        choices.fleet = fleet_of(fleet)
        given["fleet"] = fleet_records(choices.fleet)
    elif fleet is not None or capacity is not None:
        choices.fleet = () if fleet is None else load_grid(fleet, "fleet")
    draft, path = _load(source, units, choices)
    if isinstance(draft, Entry):
        profile = open_traffic(traffic, choices)
        instance = with_speeds(_from_vroom(draft, given, units, choices), profile, traffic_unit)
        return replace(instance, name=Path(draft.file).stem, source=_record(given, unit))
    tables = companions(draft, path, given)
    if tables["fleet"] is not None and (vehicles is not None or capacity is not None):
        raise InputError("give either a fleet, or vehicles and capacity, not both")
    if draft.depot_reason == BY_NAME and draft.further_depots and (origin, destination) != (None, None):
        draft = replace(draft, further_depots=())  # the user knows better than the names
    least_served = draft.least_served if least_served is None else least_served
    if tables["samples"] is not None:
        tables["samples"] = with_choices(load_grid(tables["samples"], "samples"), choices)
    roads = [with_choices(opened, choices) for opened in open_sources(tables["arcs"])]
    profile = open_traffic(tables["traffic"], choices)
    draft = _with_names(
        draft, [*roads, tables["samples"], getattr(profile, "grid", None)], (origin, destination)
    )
    profile, tables["samples"], roads = among_samples(profile, tables["samples"], roads, draft)
    if traffic_unit and profile is None:
        raise InputError(f"--unit {TRAFFIC}: {draft.name} comes with no table of traffic")
    kept, end = _select(draft, customers, origin, destination)
    types = tables["fleet"] if fleet is None else choices.fleet
    if fleet_table := isinstance(types, CellGrid):
        types = fleets.parse(with_choices(types, choices), replace(draft, depot=int(kept[0])), units)
    if roads and isinstance(roads[0], Links):
        listed = len(kept)
        draft, kept = with_junctions(draft, kept, roads[0])
        if least_served and len(kept) > listed:
            raise InputError(
                "least_served would count the road network's other nodes as served: leave it out"
            )
    network, observed, round_trips = Arcs(), None, end == kept[0]
    if profile or draft.traffic:
        with within(draft.name):
            require_matrix_size(len(kept))
    if roads or not isinstance(profile, TimedMatrices):
        network, observed = _network(
            draft, roads, tables["samples"], kept, units, speed is not None, round_trips
        )
    if isinstance(profile, TimedMatrices):
        network = with_matrices(profile, network, draft, kept, units, round_trips)
    choices.require_used(but=PLAN_FIELDS)
    inputs = Inputs(draft, types, network, observed)
    draft, types, network, observed = convert(
        inputs, units, speed, types is None and capacity is None, fleet_table
    )
    kinds = _fleet(draft, kept, types, vehicles, capacity)
    _check_dimensions(draft, kinds)
    _check_demand(draft, kinds)
    _check_speed(draft, network, kinds, speed, observed is not None)
    convention = _rounding(draft, network, rounding)
    instance = assembly.assemble(draft, kept, network, kinds, convention)
    if speed is not None:
        instance = replace(instance, times=instance.lengths * (MINUTES_PER_HOUR / speed))
    if observed is not None and not isinstance(profile, TimedArcs):
        instance = assembly.with_samples(instance, observed)
    timeline = Timeline.of(units, traffic_unit, draft.clock, speed is not None)
    instance = with_traffic(instance, profile, draft, kept, roads, observed, timeline)
    instance = assembly.with_end(instance, draft, kept, end, least_served)
    if windows is not None:
        instance = assembly.with_windows(instance, windows)
    name = "stops" if path is None else path.stem
    understood = _understood(draft, choices, None if origin is None else instance.ids[0])
    return replace(instance, name=name, clock=draft.clock, source=_record(given, unit), understood=understood)


def _from_vroom(
    problem: Entry, given: dict[str, Any], units: list[StatedUnit], choices: ColumnChoices
) -> Instance:
    for name, value in given.items():
        is_own = name == "rounding" and value == "exact"  # as the settings of its results have it
        if not (
            value is None or is_own or name in ("instance", "speed", "arcs", "samples", "traffic", "column")
        ):
            raise InputError(
                f"{problem.file} is a VROOM problem, which states its own rules: leave out {name}"
            )

    def tables(places: Draft) -> tuple[Arcs, dict[tuple[int, int], Floats] | None]:
        roads = [with_choices(opened, choices) for opened in open_sources(given["arcs"])]
        if any(isinstance(source, Links) for source in roads):
            raise InputError("a VROOM problem takes no TNTP network: give a matrix or a table of arcs")
        samples = given["samples"]
        samples = None if samples is None else with_choices(load_grid(samples, "samples"), choices)
        with within(places.name):
            require_matrix_size(len(places.ids))
        return _network(
            places, roads, samples, np.arange(len(places.ids)), units, given["speed"] is not None, True
        )

    has_tables = given["arcs"] is not None or given["samples"] is not None
    instance = vroom.instance_of(
        problem, TravelOptions(given["speed"], tables if has_tables else None, units)
    )
    choices.require_used(but=PLAN_FIELDS)
    return instance


def _understood(draft: Draft, choices: ColumnChoices, origin: StopId | None) -> tuple[tuple[str, str], ...]:
    """The lines of all readers, after one for the depot."""
    lines = [*choices.understood, *draft.understood]
    if draft.depot_reason:
        depot, reason = (
            (draft.ids[draft.depot], draft.depot_reason) if origin is None else (origin, "as given")
        )
        depots = ", ".join(map(str, [depot, *(draft.ids[row] for row in draft.further_depots)]))
        lines.insert(0, ("Depot" + "s" * bool(draft.further_depots), f"{depots:.400} ({reason})"))
    return tuple(lines)


def _load(
    source: object, units: list[StatedUnit], choices: ColumnChoices
) -> tuple[Draft | Entry, Path | None]:
    if is_frame(source):
        return stops.parse(with_choices(load_grid(source, "stops"), choices), units), None
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an instance is read from a file, a name or a DataFrame, not from {source!r:.60}")
    path = as_path(source)
    # Unlike Path.exists, this also answers for a name that is too long to be a file's.
    if os.path.exists(path) or os.fspath(source) != path.name:  # noqa: PTH110
        return read_draft(path, units, choices), path
    path = lookup.find(path.name)
    draft = read_draft(path, units, choices)
    if path == lookup.package_file(path.name) and isinstance(draft, Draft):
        draft = replace(draft, vehicle=VehicleType(capacity=lookup.BUNDLE[path.stem]), depot_reason="")
        choices.understood.clear()  # the bundle's own table needs no explaining
    return draft, path


def _with_names(draft: Draft, tables: Sequence[object], ends: Sequence[StopId | None]) -> Draft:
    """The draft with its names as ids, if other tables or the routes' ends call the stops by them."""
    if draft.names is None:
        return draft
    title, names = draft.names
    grids = [table for table in tables if isinstance(table, CellGrid)]
    texts = [str(end) for end in ends if end is not None]
    texts += [cell for grid in grids for row in grid.rows[:50] for cell in row[:4]]
    are_used = positions_by_text(names, texts) or any(isinstance(table, Links) for table in tables)
    if (are_used or draft.further_depots) and len(set(map(id_key, names))) == len(names):
        return replace(draft, ids=names)
    draft.understood.append(("Ids", f"the rows' numbers from 0; {flag(title, 'id')} gives the names"))
    return draft


def _fleet(
    draft: Draft,
    kept: Ints,
    fleet: Sequence[VehicleType] | None,
    vehicles: int | None,
    capacity: float | None,
) -> Sequence[VehicleType]:
    own = draft.vehicle
    if fleet is None and draft.fleet:
        if vehicles is not None:
            raise InputError(f"{draft.name} lists its vehicles one by one: for others, give a fleet")
        fleet = (
            draft.fleet if capacity is None else [replace(kind, capacity=capacity) for kind in draft.fleet]
        )
    elif fleet is None:
        return [replace(own, count=vehicles or own.count, capacity=capacity or own.capacity)]
    # A limit on routes is a rule of the instance, so it holds for the types that state none.
    for name in (name for name in ("longest_route", "max_distance") if getattr(own, name) < math.inf):
        limit: dict[str, Any] = {name: getattr(own, name)}
        fleet = [replace(kind, **limit) if getattr(kind, name) == math.inf else kind for kind in fleet]
    cut = {str(draft.ids[row]) for row in np.delete(np.arange(len(draft.ids)), kept).tolist()}
    return [replace(kind, serves=kind.serves - cut) if cut and kind.serves else kind for kind in fleet]


def _check_dimensions(draft: Draft, fleet: Sequence[VehicleType]) -> None:
    """Refuse a capacity or a pickup that does not say which of a table's loads it belongs to."""
    names = draft.dimensions if draft.is_table else []
    has_capacity = any(kind.capacity < math.inf for kind in fleet)
    if len(names) > 1 and "demand" not in draft.columns:
        loads = f"{draft.name} has the loads {' and '.join(names)}"
        if has_capacity:
            columns = " and ".join(f"capacity_{name}" for name in names)
            raise InputError(f"{loads}, so one capacity is unclear: give a fleet with {columns}")
        if "pickup" in draft.columns:
            raise InputError(f"{loads}, so one pickup is unclear: name it, as in pickup_{names[0]}")
    limited = {name for kind in fleet for name, _ in kind.capacities}
    if has_capacity and "demand" not in draft.columns:
        limited |= set(names[:1])
    for name in (name for name in names if name not in limited and (has_capacity or limited)):
        log.warning("Note: no vehicle has a capacity_%s, so that load of %s limits nothing", name, draft.name)


def _check_demand(draft: Draft, fleet: Sequence[VehicleType]) -> None:
    """Question a capacity that would limit nothing, or could as well limit another column."""
    least, most = (pick(kind.capacity for kind in fleet) for pick in (min, max))
    for title, loads in draft.other_loads.items():
        if loads.max() <= most and loads.sum() > least:
            raise InputError(
                f"{draft.name}: the capacity could also limit the column {title!r}: "
                f"give {flag(title, 'demand')} or {flag(title, SKIP)}"
            )
    if {"demand", "pickup"} & set(draft.columns) or draft.dimensions or least == math.inf:
        return
    if titles := draft.unread_loads:
        raise InputError(
            f"{draft.name}: there is a capacity, but no demand column. It could be "
            f"{' or '.join(map(repr, titles)):.200}: "
            f"give {flag(titles[0], 'demand')} or {flag(titles[0], SKIP)}"
        )
    log.warning("Note: %s has no demand column, so the capacity limits nothing", draft.name)


def _select(
    draft: Draft, customers: int | None, origin: StopId | None, destination: StopId | None
) -> tuple[Ints, int]:
    """The positions in the file of the depot and of the wanted stops, and that of the routes' end."""
    if draft.depot_doubt and origin is None and destination is None:
        raise draft.depot_doubt
    depot = draft.depot if origin is None else _row_of(draft, "origin", origin)
    marked = depot if draft.destination is None else draft.destination
    end = marked if destination is None else _row_of(draft, "destination", destination)
    if len(draft.ids) < 2:
        raise InputError(f"{draft.name}: an instance needs a depot and at least one customer")
    others = [stop for stop in range(len(draft.ids)) if stop not in (depot, end, *draft.further_depots)]
    if customers is not None and customers > len(others):
        raise InputError(f"{draft.name} has only {len(others)} customers, not {customers}")
    if origin is not None and draft.further_depots:
        raise InputError(f"{draft.name} has several depots: leave out the origin")
    if customers is not None and "deliver_to" in draft.columns:
        cut = {str(draft.ids[row]) for row in others[customers:]}
        for stop, target in zip(draft.ids, draft.columns["deliver_to"], strict=True):
            if target is not None and (str(stop) in cut) != (str(target) in cut):
                raise InputError(
                    f"{draft.name}: {customers} customers leave half a shipment, from {stop} to {target}"
                )
    kept = np.array(
        [depot, *others[:customers], *draft.further_depots, *[end] * (end != depot)], dtype=np.int64
    )
    with within(draft.name):
        require_size(len(kept))
    return kept, end


def _row_of(draft: Draft, role: str, stop: StopId) -> int:
    if found := positions_by_text(draft.ids, [str(stop)]):
        return found[str(stop)]
    hint = suggestion(stop, map(str, draft.ids))
    raise InputError(f"{draft.name}: the {role} {stop!r} is not the id of a stop.{hint}")


def _observed(
    draft: Draft, samples: object, kept: Ints, units: list[StatedUnit]
) -> dict[tuple[int, int], Floats]:
    position = {stop: index for index, stop in enumerate(kept.tolist())}
    every = (
        samples.read(draft.ids, units)
        if isinstance(samples, TimedArcs)
        else read_samples(samples, draft.ids, units)
    )
    observed = {
        (position[start], position[end]): times
        for (start, end), times in every.items()
        if start in position and end in position
    }
    if not observed:
        raise InputError("none of the samples is of an arc between the stops that are kept")
    return observed


def _network(
    draft: Draft,
    roads: list[Any],
    samples: object,
    kept: Ints,
    units: list[StatedUnit],
    speed: bool,
    round_trips: bool,
) -> tuple[Arcs, dict[tuple[int, int], Floats] | None]:
    """The arcs among the kept stops, and their observed times."""
    if roads or samples is not None or draft.distance is not None:
        with within(draft.name):
            require_matrix_size(len(kept))
    if draft.further_orders and (samples is not None or any(is_table(table, draft.ids) for table in roads)):
        cause = "this row repeats an id, so no arc can name it: give it an id of its own"
        raise draft.error(draft.further_orders[0], "id", cause)
    for table in (table for table in roads if is_table(table, draft.ids) and holds_samples(table)):
        if samples is not None:
            raise InputError(f"{table.name} holds samples itself: give only one table of them")
        if len(roads) > 1:
            raise InputError(f"{table.name} holds samples: beside other arcs, give it as --samples")
        own = _observed(draft, table, kept, units)
        return assembly.sampled_arcs(own, len(kept)), own
    observed = None if samples is None else _observed(draft, samples, kept, units)
    if roads and isinstance(roads[0], Links):
        return link_arcs(draft, kept, roads[0]), observed
    if roads:
        return read_arcs(roads, draft, kept, units, speed, round_trips), observed
    if draft.coordinates is not None or draft.distance is not None:
        return Arcs(), observed
    if observed is None:
        raise InputError(f"{draft.name} has no columns x and y, nor lat and lon: add them, or give arcs")
    return assembly.sampled_arcs(observed, len(kept)), observed


def _check_speed(
    draft: Draft, arcs: Arcs, fleet: Sequence[VehicleType], speed: float | None, sampled: bool
) -> None:
    if speed is None:
        timed = (
            sampled
            or any(name.startswith("due") for name in draft.columns)
            or any(kind.is_timed for kind in fleet)
        )
        if timed and draft.geographic and draft.distance is None and arcs.mean is None:
            raise InputError(
                f"{draft.name} has latitudes, longitudes and times: "
                "give a speed in km/h, or arcs with travel times"
            )
    elif arcs.mean is not None:
        raise InputError("the arcs have their own travel times: leave out the speed")
    elif any(kind.speed >= _MAX_SPEED_FACTOR for kind in fleet):
        raise InputError(f"a vehicle type's speed is a factor on the speed of {speed:g}, such as 1 or 0.8")


def _rounding(draft: Draft, arcs: Arcs, rounding: str | None) -> str:
    if arcs.mean is not None or arcs.distance is not None:
        return rounding or "exact"
    if draft.own_rounding and rounding not in (None, "exact"):
        raise InputError(
            f"{draft.name}: {draft.own_rounding} distances have their own rounding, not {rounding!r}"
        )
    return rounding or draft.rounding


def _record(given: dict[str, Any], unit: UnitOption) -> dict[str, Any]:
    record = {name: _recorded(name, value) for name, value in given.items() if value is not None}
    return record | ({"unit": unit_texts(unit)} if unit else {})


def _recorded(name: str, value: Any) -> Any:
    """An option as JSON and TOML can hold it. Tables in memory are too large, and are only named."""
    if isinstance(value, str | os.PathLike):
        return str(value)
    if name == "arcs" and is_several(value):
        files = [_recorded(name, entry) for entry in value]
        return files if len(files) > 1 else files[0]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, int | float) or (name in ("fleet", "column") and isinstance(value, list)):
        return value
    return f"<{type(value).__name__}>"
