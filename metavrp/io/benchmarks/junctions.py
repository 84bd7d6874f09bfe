"""Stops on a TNTP road network, whose other nodes are only there to be passed through."""

import math
from dataclasses import replace

import numpy as np

from metavrp.io.benchmarks.tntp import Links
from metavrp.io.draft import Draft
from metavrp.io.tables.arcs import Arcs
from metavrp.io.tables.table import positions_by_text
from metavrp.io.text import within
from metavrp.model.basics import Ints
from metavrp.model.errors import InputError
from metavrp.model.geometry import require_matrix_size
from metavrp.model.stop_columns import STOP_COLUMNS

_JUNCTION = STOP_COLUMNS | {"required": 0.0}


def with_junctions(draft: Draft, kept: Ints, links: Links) -> tuple[Draft, Ints]:
    """The draft with an optional, empty stop for each node that is neither a kept stop nor a zone."""
    stated = {name: values for name, values in draft.columns.items() if name != "priority"}
    for rule in [
        *(name for name in stated if name not in _JUNCTION),
        *["further depots"] * bool(draft.further_depots),
    ]:
        raise InputError(
            f"{draft.name}: stops on a TNTP network cannot have {rule}: give a matrix or a table of arcs"
        )
    nodes = sorted({node for ends in links.times for node in ends})
    known = positions_by_text(nodes, [str(stop) for stop in draft.ids])
    for row, stop in enumerate(draft.ids):
        if str(stop) not in known:
            raise draft.error(row, "id", f"{stop!r:.40} is not a node of the road network")
    listed = [nodes[known[str(stop)]] for stop in draft.ids]
    ids = [*listed, *sorted(set(nodes) - set(listed))]
    is_stop = np.isin(np.arange(len(ids)), kept)
    junctions = np.flatnonzero(~is_stop & (np.array(ids) >= links.first_through))
    with within(draft.name):
        require_matrix_size(len(kept) + len(junctions))
    columns = {}
    for name, values in {"required": np.ones(len(listed)), **stated}.items():
        columns[name] = np.full(len(ids), _JUNCTION[name])
        columns[name][kept] = values[kept]
    coordinates = draft.coordinates if (junctions < len(listed)).all() else None
    geographic = draft.geographic and coordinates is not None
    changed = replace(draft, ids=ids, columns=columns, coordinates=coordinates, geographic=geographic)
    return changed, np.r_[kept, junctions]


def link_arcs(draft: Draft, kept: Ints, links: Links) -> Arcs:
    positions = {draft.ids[stop]: position for position, stop in enumerate(kept)}
    mean = np.full((len(kept), len(kept)), math.inf)
    for (start, end), time in links.times.items():
        if start in positions and end in positions:
            mean[positions[start], positions[end]] = time
    return Arcs(mean=mean)
