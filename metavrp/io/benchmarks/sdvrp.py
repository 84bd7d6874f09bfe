"""The DIMACS split-delivery format: the size and capacity, all demands, then all coordinates."""

import numpy as np

from metavrp.io.draft import Draft, parse_count, parse_line, whole_number_rounding
from metavrp.io.text import Line, error_at, split_lines, within
from metavrp.model.fleet import VehicleType

HEADER = ("customers", "capacity")


def parse(name: str, text: str) -> Draft:
    header, *rows = split_lines(text)
    size, capacity = parse_line(name, header, HEADER)
    customers = parse_count(name, header.number, "the number of customers", size)
    if (found := sum(len(line.words) for line in rows)) != 3 * customers + 2:
        raise error_at(
            name,
            header.number,
            f"in the split-delivery format this announces {customers} demands and {customers + 1} pairs of "
            f"coordinates, but {found} numbers follow. (A table of stops needs a header.)",
        )
    words = [Line(line.number, [word]) for line in rows for word in line.words]
    demands, places = words[:customers], words[customers:]
    coordinates = np.array([parse_line(name, word, ["coordinate"]) for word in places]).reshape(-1, 2)
    with within(f"{name}, line {header.number}"):
        vehicle = VehicleType(capacity=capacity)
    return Draft(
        name=name,
        ids=range(customers + 1),
        columns={"demand": np.array([0.0, *(parse_line(name, word, ["demand"])[0] for word in demands)])},
        lines={
            "id": [word.number for word in places[::2]],
            "demand": [word.number for word in (header, *demands)],
        },
        coordinates=coordinates,
        vehicle=vehicle,
        rounding=whole_number_rounding(coordinates),
    )
