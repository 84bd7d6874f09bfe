"""However a file is damaged, it is read or refused with an InputError."""

import random
import re

import pytest
from support import files

from metavrp import InputError, read, read_plan

ROUNDS = 150
JUNK = [
    *b"-1 0 nan inf -inf 1e999 1e300 99999999999999999999999 1,5 1.234 8:30".split(),
    *b'x EOF null true [] {} " , ; :'.split(),
    *(b"", b"\n", b"\t", b"\0", b"\xff", b"\xc3", b"\xef\xbb\xbf", b"#", "²".encode(), b"9" * 5000),
]
EXPLICIT = (
    "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\n"
)
CASES = [
    *(
        ("source", text)
        for text in (files.STOPS, files.SOLOMON, files.VRPLIB, files.JSON, files.ORLIB, files.SPLIT)
    ),
    ("source", EXPLICIT),
    ("source", files.VRPLIB.replace("EUC_2D", "GEO")),
    ("source", "name;lat;lon;capacity;vehicles;required;depot\nA;1,5;2;9;2;;1\nB;3;4;;;yes;0\n"),
    ("arcs", files.ARCS),
    ("arcs", files.MATRIX),
    ("samples", files.SAMPLES),
    ("fleet", files.FLEET),
    ("plan", '{"format": 1, "routes": [[1, 3], [2]], "shares": [[1, 1], [1]], "vehicles": [0, 0]}'),
    ("plan", "Route #1: 1 3\nRoute #2: 2\nCost 9\n"),
    ("plan", "route,vehicle,stop,share\n1,0,1,1\n1,0,3,0.5\n1,0,0,\n"),
]


def damage(text, rng):
    parts = re.split(rb"([\s,;:])", text.encode())
    for _ in range(rng.randint(1, 3)):
        place, other = rng.randrange(len(parts)), rng.randrange(len(parts))
        parts[place : place + 1] = rng.choice(
            [[rng.choice(JUNK)]] * 3 + [[parts[other]], parts[place : place + 9]]
        )
    content = b"".join(parts)
    return content[: rng.randrange(len(content) + 1)] if rng.random() < 0.2 else content


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("role", "text"), CASES, ids=range(len(CASES)))
def test_only_input_errors_escape(tmp_path, role, text):
    stops = files.save(tmp_path, files.STOPS, "stops.csv")
    instance, rng, refused = read(stops), random.Random(text), 0
    for _ in range(ROUNDS):
        path = files.save(tmp_path, damage(text, rng))
        try:
            read_plan(path, instance) if role == "plan" else read(**{"source": stops, role: path})
        except InputError:
            refused += 1
    assert 0 < refused < ROUNDS
