"""A road network from a table of arcs, a table of samples or a TNTP file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metavrp.io.benchmarks.tntp import Links
from metavrp.io.common_units import Conversion
from metavrp.io.tables import samples as sample_tables
from metavrp.io.tables.arcs import load_arcs, open_table, times
from metavrp.io.tables.cells import id_key, parse_ids
from metavrp.io.tables.choices import ColumnChoices, ColumnsLike
from metavrp.io.tables.grid import CellGrid, TableLike, is_frame, load_grid, with_choices
from metavrp.io.tables.osrm import Reply
from metavrp.io.tables.stated_units import StatedUnit, UnitOption, given_units, unit_texts
from metavrp.io.tables.table import InputTable, positions_by_text
from metavrp.io.tables.titles import Schema
from metavrp.model.basics import Floats, Ints, StopId
from metavrp.model.errors import InputError, require_choice
from metavrp.model.roads import RoadNetwork, sample_variance
from metavrp.model.samples import Samples
from metavrp.model.uncertainty import Uncertainty

BOUNDS = ("extremes", "three-sigma")
MAX_BORROWED = 200  # samples of an arc that borrows, unless the days are joint
NODES = Schema(
    "nodes", {"id": "node nodeid stop", "x": "", "y": "", "lat": "latitude", "lon": "longitude lng"}
)


def read_network(
    arcs: TableLike,
    *,
    samples: TableLike | None = None,
    nodes: TableLike | None = None,
    deviation: float | None = None,
    bounds: str | None = None,
    column: ColumnsLike | None = None,
    unit: UnitOption = None,
) -> RoadNetwork:
    """Read a sparse road network once, for any number of calls of `path`.

    Args:
        arcs: A TNTP file, a table of samples, or a table with the columns from, to and mean, and optionally
            low and high, or sd.
        samples: Observed times of some or all of the arcs, which replace what `arcs` says of them.
            Other arcs with a fixed time borrow their ratios to that time, unless there is a `deviation`.
        nodes: A table with the columns id, and x and y or lat and lon. Only pictures use it.
        deviation: Arcs without a range, an sd or samples of their own vary by this share either way.
        bounds: A sampled arc's low and high time: its `extremes` (the default), or `three-sigma`.
        column: What columns are, as for `read`.
        unit: The units of time that the tables do not state, such as `{"samples": "seconds"}`.
    """
    if bounds is not None:
        require_choice("bounds", bounds, BOUNDS)
    choices = ColumnChoices(column)
    opened = with_choices(load_arcs(arcs), choices)
    if isinstance(opened, Reply):
        raise InputError(f"{opened.name} is a matrix between stops: a road network has one arc to a row")
    holds_samples = isinstance(opened, CellGrid) and sample_tables.holds_samples(opened)
    name = "network" if is_frame(arcs) else Path(str(arcs)).stem
    units = given_units(unit)
    if isinstance(opened, Links):
        network = _from_links(name, opened)
    else:
        network = _from_grid(name, opened, holds_samples, units)
    if holds_samples and samples is not None:
        raise InputError(f"{network.name} holds samples itself: give only one table of them")
    if holds_samples or samples is not None:
        observed = opened if samples is None else with_choices(load_grid(samples, "samples"), choices)
        network = with_observations(
            *_read_samples(network, observed, units), bounds, borrow=deviation is None
        )
    elif bounds is not None:
        raise InputError(f"bounds says how to read samples, but {network.name} has none")
    if deviation is not None:
        network = _with_deviation(network, Uncertainty(deviation=deviation).deviation)
    given = {"arcs": arcs, "samples": samples, "nodes": nodes}
    options = {"deviation": deviation, "bounds": bounds, "column": choices.entries or None}
    options["unit"] = unit_texts(unit) or None
    source: dict[str, Any] = {key: _recorded(table) for key, table in given.items() if table is not None}
    source |= {key: value for key, value in options.items() if value is not None}
    points = None if nodes is None else _points(with_choices(load_grid(nodes, "nodes"), choices), network.ids)
    choices.require_used()
    return replace(network, source=source, points=points)


def _recorded(table: Any) -> str:
    if isinstance(table, CellGrid):
        return table.name
    return "<DataFrame>" if is_frame(table) else str(table)


def _from_links(name: str, links: Links) -> RoadNetwork:
    ids, ends = np.unique(list(links.times), return_inverse=True)
    network = _fixed(name, ids.tolist(), ends.reshape(-1, 2), np.array(list(links.times.values())))
    return replace(network, zones=tuple(np.flatnonzero(ids < links.first_through).tolist()))


def _fixed(name: str, ids: Sequence[StopId], ends: Ints, mean: Floats) -> RoadNetwork:
    tails, heads = ends.T
    return RoadNetwork(
        name=name, ids=tuple(ids), tails=tails, heads=heads, low=mean, mean=mean, high=mean, sd=0 * mean
    )


def _from_grid(name: str, grid: CellGrid, holds_samples: bool, units: list[StatedUnit]) -> RoadNetwork:
    """The network of a table of arcs. Of a table of samples, the times are left at 0."""
    table = sample_tables.open_table(grid) if holds_samples else open_table(grid)
    pairs = zip(table.filled("from"), table.filled("to"), strict=True)
    texts = [id_key(text) for pair in pairs for text in pair]
    ids = list(dict.fromkeys(parse_ids(list(dict.fromkeys(texts)))))
    ends = np.column_stack([table.positions("from", ids), table.positions("to", ids)])
    firsts = np.sort(np.unique(ends, axis=0, return_index=True)[1])
    if holds_samples:
        return _fixed(name, ids, ends[firsts], np.zeros(len(firsts)))
    for row in np.setdiff1d(np.arange(len(ends)), firsts)[:1]:
        raise table.error(row, f"the arc from {ids[ends[row, 0]]} to {ids[ends[row, 1]]} is listed twice")
    table.note_skipped()
    network = _with_spread(_fixed(name, ids, ends, times(table, "mean")), table)
    units += table.stated_units("time", "mean", "low", "high", "sd")
    return network


def _with_spread(network: RoadNetwork, table: InputTable) -> RoadNetwork:
    mean = network.mean
    low, high, sd = times(table, "low", math.nan), times(table, "high", math.nan), times(table, "sd", 0.0)
    table.refuse(low > mean, "low", "is above the mean")
    table.refuse(high < mean, "high", "is below the mean")
    has_range = ~(np.isnan(low) & np.isnan(high))
    table.refuse((sd > 0) & has_range, "sd", "makes the time normal, so give no range")
    high = np.where(np.isnan(high), mean + 3 * sd, high)
    # A time that can exceed its mean must also be able to fall below it.
    low = np.where(np.isnan(low), np.clip(2 * mean - high, 0, mean), low)
    return replace(network, low=low, high=high, sd=sd)


def _read_samples(
    network: RoadNetwork, source: Any, units: list[StatedUnit]
) -> tuple[RoadNetwork, dict[int, Floats]]:
    """The network and the observations of its arcs, both in one unit."""
    pairs = zip(network.tails.tolist(), network.heads.tolist(), strict=True)
    arcs = {ends: arc for arc, ends in enumerate(pairs)}
    by_arc = sample_tables.read_samples(source, network.ids, units)
    conversion = Conversion(units)
    conversion.aim("time", "minutes", needed=False)
    low, mean, high, sd = (
        conversion.apply("arcs", values) for values in (network.low, network.mean, network.high, network.sd)
    )
    samples = {}
    for (tail, head), written in by_arc.items():
        if (arc := arcs.get((tail, head))) is None:
            ends = f"{network.ids[tail]} to {network.ids[head]}"
            raise InputError(f"{_recorded(source)} has samples from {ends}, but that is not one of the arcs")
        samples[arc] = conversion.apply("samples", written)
    if not network.mean.any():  # no arc has a time of its own to fall back on
        for (tail, head), arc in arcs.items():
            if arc not in samples and tail != head:
                ends = f"{network.ids[tail]} to {network.ids[head]}"
                raise InputError(f"{_recorded(source)}: the arc from {ends} has no observation")
    return replace(network, low=low, mean=mean, high=high, sd=sd), samples


def with_observations(
    network: RoadNetwork, observed: dict[int, Floats], bounds: str | None = None, borrow: bool = True
) -> RoadNetwork:
    """The network with the observed times of some arcs. Other arcs with a fixed time `borrow` from them."""
    network = _with_borrowed(network, observed) if borrow and observed else network
    low, mean, high, sd = (each.copy() for each in (network.low, network.mean, network.high, network.sd))
    samples = {**network.samples, **observed}
    for arc, values in samples.items():
        sd[arc], low[arc], high[arc] = 0, values.min(), values.max()
        mean[arc] = min(max(values.mean(), low[arc]), high[arc])
        if bounds == "three-sigma":
            spread = 3 * math.sqrt(sample_variance(values))
            low[arc], high[arc] = max(mean[arc] - spread, 0), mean[arc] + spread
    return replace(network, low=low, mean=mean, high=high, sd=sd, samples=samples)


def _with_borrowed(network: RoadNetwork, observed: dict[int, Floats]) -> RoadNetwork:
    """Give samples to each arc with only a fixed time: that, times the observed arcs' ratios to theirs."""
    is_fixed = (network.low == network.high) & (network.mean > 0)
    if not len(arcs := np.setdiff1d(np.flatnonzero(is_fixed), list(observed))):
        return network
    ends = {arc: (int(network.tails[arc]), int(network.heads[arc])) for arc in observed}
    lenders = Samples(
        {ends[arc]: values for arc, values in observed.items()},
        {ends[arc]: float(network.mean[arc]) for arc in observed},
    )
    if lenders.aligned:  # each day, the ratio of some arc on that day
        lent, days = lenders.joint_ratios, lenders.count
        ratios = lent[np.random.default_rng(0).integers(len(lent), size=(len(arcs), days)), np.arange(days)]
    else:
        lent = lenders.pooled_ratios[:, 0]
        size = min(len(lent), MAX_BORROWED)
        ratios = lent[None, ((np.arange(size) + 0.5) * len(lent) / size).astype(int)]
    # All get the same mean ratio, so that no path is chosen for the luck of its draws.
    means = ratios.mean(axis=1, keepdims=True)
    ratios = lent.mean() * np.divide(ratios, means, out=np.ones(ratios.shape), where=means > 0)
    return replace(
        network,
        samples=dict(zip(arcs.tolist(), network.mean[arcs, None] * ratios, strict=True)),
        borrowed=dict(zip(arcs.tolist(), network.mean[arcs].tolist(), strict=True)),
        lent=lenders.ratios,
    )


def _with_deviation(network: RoadNetwork, share: float) -> RoadNetwork:
    fixed = (network.low == network.high) & ~network.is_sampled
    if not fixed.any():
        raise InputError(f"{network.name} says itself how each time varies: leave out the deviation")
    low = np.where(fixed, network.mean * max(1 - share, 0), network.low)
    return replace(network, low=low, high=np.where(fixed, network.mean * (1 + share), network.high))


def _points(grid: CellGrid, ids: Sequence[StopId]) -> Floats:
    table = InputTable(grid, NODES)
    if "lat" in table and "x" not in table:
        y = table.numbers("lat")
        table.refuse(np.abs(y) > 90, "lat", "is not a latitude")
        x = table.numbers("lon") * math.cos(math.radians(y.mean()))
    else:
        x, y = table.numbers("x"), table.numbers("y")
    known = positions_by_text(ids, texts := table.filled("id"))
    points = np.full((len(ids), 2), math.nan)
    for row, text in enumerate(texts):
        if text in known:
            points[known[text]] = x[row], y[row]
    for node in np.flatnonzero(~np.isfinite(points).all(axis=1))[:1]:
        raise InputError(f"{table.grid.name} does not say where the node {ids[node]} is")
    return points
