"""Road networks in the TNTP format of the Transportation Networks collection."""

import re
from typing import NamedTuple

from metavrp.io.tables.cells import is_number
from metavrp.io.text import error_at
from metavrp.model.errors import LARGEST_VALUE, InputError

_TAG = re.compile(r"<([^<>]+)>(.*)")
_NODE = re.compile(r"[0-9]{1,15}")


class Links(NamedTuple):
    """Free-flow times by the two ends. No path passes through a node below `first_through`."""

    times: dict[tuple[int, int], float]
    first_through: int


def recognises(text: str) -> bool:
    return re.search(r"^\s*<NUMBER OF (NODES|LINKS)>", text[:5000], re.MULTILINE | re.IGNORECASE) is not None


def parse(name: str, text: str) -> Links:
    counts = {"FIRST THRU NODE": 1, "NUMBER OF LINKS": -1}
    times: dict[tuple[int, int], float] = {}
    links = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if tag := _TAG.match(line):
            if tag[1].upper() in counts:
                if not _NODE.fullmatch(tag[2].strip()):
                    raise error_at(name, number, f"<{tag[1]}> must be followed by a whole number")
                counts[tag[1].upper()] = int(tag[2])
        elif words := line.partition("~")[0].replace(";", " ").split():
            if len(words) < 5 or not all(map(_NODE.fullmatch, words[:2])):
                raise error_at(name, number, "expected two nodes, a capacity, a length and a free-flow time")
            links += 1
            if words[4].lower() in ("inf", "+inf", "infinity"):  # a link that cannot be used
                continue
            if not is_number(words[4]) or not 0 <= (time := float(words[4])) <= LARGEST_VALUE:
                raise error_at(name, number, f"{words[4]!r:.40} is not a free-flow time")
            ends = int(words[0]), int(words[1])
            times[ends] = min(time, times.get(ends, time))  # of parallel links, only the faster matters
    if not links or counts["NUMBER OF LINKS"] not in (-1, links):
        announced = f", but announces {counts['NUMBER OF LINKS']:,}" if counts["NUMBER OF LINKS"] > 0 else ""
        raise InputError(f"{name} has {links:,} links{announced}: is it cut short?")
    if not times:
        raise InputError(f"{name} has no link with a finite free-flow time")
    return Links(times, counts["FIRST THRU NODE"])
