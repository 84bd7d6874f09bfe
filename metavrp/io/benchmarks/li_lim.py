"""Li and Lim's format for shipments with time windows."""

import numpy as np

from metavrp.io.draft import Draft, parse_count, parse_line
from metavrp.io.text import error_at, split_lines, within
from metavrp.model.fleet import VehicleType

HEADER = ("vehicles", "capacity", "speed")
FIELDS = ("id", "x", "y", "load", "ready", "due", "service", "pickup", "delivery")


def parse(name: str, text: str) -> Draft:
    head, *rows = split_lines(text)
    count, capacity, speed = parse_line(name, head, HEADER)
    vehicles = parse_count(name, head.number, "the number of vehicles", count)
    with within(f"{name}, line {head.number}"):  # some published files have a speed of 0, and mean 1
        vehicle = VehicleType(count=vehicles, capacity=capacity, speed=speed or 1.0)
    table = np.array([parse_line(name, line, FIELDS) for line in rows])
    ids, pickups, deliveries = (
        [parse_count(name, line.number, FIELDS[at], row[at]) for line, row in zip(rows, table, strict=True)]
        for at in (0, 7, 8)
    )
    draft = Draft(
        name=name,
        ids=ids,
        columns={
            "pickup": np.maximum(table[:, 3], 0),
            "demand": np.maximum(-table[:, 3], 0),
            "deliver_to": np.array([delivery or None for delivery in deliveries], object),
            **dict(zip(FIELDS[4:7], table.T[4:7], strict=True)),
        },
        lines={"id": [line.number for line in rows]},
        coordinates=table[:, 1:3],
        vehicle=vehicle,
    )
    row_of = {stop: row for row, stop in enumerate(ids)}
    for row, line in enumerate(rows[1:], 1):
        partner = pickups[row] or deliveries[row]
        other = row_of.get(partner, 0)
        if bool(pickups[row]) == bool(deliveries[row]):
            cause = "must name either its pickup or its delivery"
        elif not other:
            cause = f"names the stop {partner}, which is not in the file: is it cut short?"
        elif (deliveries if pickups[row] else pickups)[other] != ids[row]:
            cause = f"names the stop {partner}, which does not name it in turn"
        elif table[row, 3] != -table[other, 3] or (deliveries[row] and table[row, 3] < 0):
            cause = f"and stop {partner} need one load: positive at the pickup, negative at the delivery"
        else:
            continue
        raise error_at(name, line.number, f"stop {ids[row]} {cause}")
    return draft
