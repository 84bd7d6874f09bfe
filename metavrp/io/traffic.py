"""The option `traffic` of `read`: which kind of table it is, and what that makes of an instance."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from metavrp.io.draft import Draft
from metavrp.io.observed_traffic import with_observed_traffic
from metavrp.io.tables import speeds
from metavrp.io.tables.arcs import Arcs
from metavrp.io.tables.choices import ColumnChoices
from metavrp.io.tables.grid import load_grid, with_choices
from metavrp.io.tables.speeds import Speeds
from metavrp.io.tables.stated_units import StatedUnit
from metavrp.io.tables.timed_arcs import TimedArcs, TimedMatrices, fields_of, has_departures
from metavrp.io.tables.traffic_times import TRAFFIC, Timeline
from metavrp.model.basics import Floats, Ints
from metavrp.model.errors import InputError
from metavrp.model.instance import Instance
from metavrp.model.traffic import Traffic

log = logging.getLogger("metavrp.options")

TrafficTable: TypeAlias = Speeds | TimedArcs | TimedMatrices | None


def open_traffic(source: Any, choices: ColumnChoices) -> TrafficTable:
    if source is None:
        return None
    if isinstance(source, Mapping):
        return TimedMatrices.of_mapping(source)
    grid = with_choices(load_grid(source, "traffic"), choices)
    if {"departure", "from", "to"} <= fields_of(grid) or has_departures(grid):
        return TimedArcs(grid)
    if "factor" not in (fields := fields_of(grid, speeds.SCHEMA)) and (
        matrices := TimedMatrices.of_grid(grid)
    ):
        return matrices
    if fields or any("factor" in title.casefold() for row in grid.rows[:50] for title in row):
        return Speeds(grid)
    raise InputError(
        f"{grid.name} is no table of traffic. That has the columns from_time and factor; or from, to, "
        "departure and time; or departure and file"
    )


def among_samples(
    table: TrafficTable, samples: Any, roads: list[Any], draft: Draft
) -> tuple[TrafficTable, Any, list[Any]]:
    """The traffic, the samples and the arcs, where times with departures are both of the first two."""
    timed = [TimedArcs(grid) for grid in (samples, *roads) if has_departures(grid)]
    found = [each for each in (table, *timed, draft.traffic) if each is not None]
    if len(found) > 1:
        raise InputError(f"{draft.name}: the traffic is given twice, as another input has times of day too")
    table = timed[0] if timed else table
    if isinstance(table, TimedArcs | TimedMatrices) and samples is not None and not has_departures(samples):
        raise InputError(
            f"{table.name} has travel times of its own: leave out the samples, or give them departures"
        )
    roads = [grid for grid in roads if not has_departures(grid)]
    return table, table if isinstance(table, TimedArcs) else samples, roads


def with_matrices(
    table: TimedMatrices, arcs: Arcs, draft: Draft, kept: Ints, units: list[StatedUnit], round_trips: bool
) -> Arcs:
    """The arcs with the matrices' mean as their times."""
    own: list[StatedUnit] = []
    mean = table.read(draft, kept, own, round_trips)
    if arcs.low is not None or arcs.high is not None:
        raise InputError(f"{table.name} replaces the arcs' times: give a deviation in place of their ranges")
    if own:
        units[:] = [each for each in units if each.is_option or each.field or each.quantity != "time"] + own
    missing = np.isinf(mean) | np.isinf(next((own for own in arcs[:2] if own is not None), mean))
    np.fill_diagonal(missing, False)
    distance = None if arcs.distance is None else np.where(missing, np.inf, arcs.distance)
    return Arcs(distance, np.where(missing, np.inf, mean))


def with_traffic(
    instance: Instance,
    table: TrafficTable,
    draft: Draft,
    kept: Ints,
    roads: Sequence[Any],
    observed: Mapping[tuple[int, int], Floats] | None,
    timeline: Timeline,
) -> Instance:
    """The instance of the kept stops with the table's traffic, or else with the draft's."""
    size = len(kept)

    def padded(rows: Any) -> Any:  # for the end of open routes
        return np.pad(rows, (0, len(instance.ids) - size))

    if isinstance(table, TimedArcs):
        hour = timeline.day / 24 if timeline.clock else None
        instance = with_observed_traffic(instance, observed or {}, table.moments(kept, timeline), hour)
    elif isinstance(table, TimedMatrices):
        departures, ratios = table.ratios(timeline)
        rows = padded(np.arange(size * size).reshape(size, size))
        instance = replace(
            instance, traffic=Traffic.of_ratios(departures, ratios.reshape(size * size, -1), rows)
        )
    elif isinstance(table, Speeds):
        classes = padded(table.classes(roads, draft.ids, kept))
        instance = replace(instance, traffic=table.traffic(instance, timeline, classes))
    elif draft.traffic:
        rows = padded(draft.traffic.rows[np.ix_(kept, kept)])
        instance = replace(instance, traffic=draft.traffic.with_rows(rows))
    if instance.traffic and (draft.is_table or table is not None):
        draft.understood.append(("Traffic", _summary(instance.traffic, timeline)))
    return _noted(instance, timeline)


def with_speeds(instance: Instance, table: TrafficTable, unit: str | None) -> Instance:
    """A VROOM problem with a table's speeds. Numbers in that are seconds unless it has another `unit`."""
    if table is None:
        if unit:
            raise InputError(f"--unit {TRAFFIC}: there is no table of traffic")
        return instance
    if not isinstance(table, Speeds) or table.has_classes:
        raise InputError("a VROOM problem takes as traffic only speeds for all arcs: from_time and factor")
    timeline = Timeline("seconds", unit, False)
    traffic = table.traffic(instance, timeline, np.zeros((len(instance.ids),) * 2, np.int64))
    understood = (*instance.understood, ("Traffic", _summary(traffic, timeline)))
    return _noted(replace(instance, traffic=traffic, understood=understood), timeline)


def _noted(instance: Instance, timeline: Timeline) -> Instance:
    if (traffic := instance.traffic) is None:
        return instance
    if count := traffic.overtaken(instance.travel_time):
        log.warning(
            "Note: on %s arc%s a later departure would arrive sooner. There a vehicle waits for it.",
            *(f"{count:,}", "s" * (count > 1)),
        )
    first = speeds.span(instance)[0]
    if len(traffic.times) > traffic.is_interpolated and traffic.times[-1] < first:
        log.warning(
            "Note: the traffic last changes at %s, and no vehicle leaves before %s. Are both in one unit?",
            *map(timeline.text, (traffic.times[-1], first)),
        )
    return instance


def _summary(traffic: Traffic, timeline: Timeline) -> str:
    times, kinds = traffic.times.tolist(), len(traffic.slowness)
    span = " to ".join(dict.fromkeys(map(timeline.text, times[:1] + times[-1:])))
    if traffic.is_interpolated:
        return f"times for {len(times)} departure{'s' * (len(times) > 1)}, {span}"
    speeds = f"{1 / traffic.slowness.max():.3g} to {1 / traffic.slowness.min():.3g} times the usual speed"
    return (
        f"{speeds}{f' in {kinds} classes' * (kinds > 1)}"
        + f", changing {'from' if times[1:] else 'at'} {span}" * bool(times)
    )
