"""However a file is damaged, it is read or refused with an InputError."""

import io
import random
import re
import zipfile

import pytest
from support import files

from metavrp import InputError, read, read_plan, write_instance

ROUNDS = 150
JUNK = [
    *b"-1 0 nan inf -inf 1e999 1e300 99999999999999999999999 1,5 1.234 8:30".split(),
    *b'x EOF null true [] {} " , ; :'.split(),
    *(b"", b"\n", b"\t", b"\0", b"\xff", b"\xc3", b"\xef\xbb\xbf", b"#", "²".encode(), b"9" * 5000),
]
EXPLICIT = (
    "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3\n"
)
NETWORK_STOPS = """\
id,type,x,y,ready,due,optional,importance,service,service_low,service_high,least_served,longest_route
0,origin,0,0,8:00,,,,,,,1,9:00
1,,3,4,8:30,2:30 pm,yes,2,2,1,4,,
2,,1,1,,9:00,,0.5,1,,,,
3,destination,6,8,,17:00,,,,,,,
"""
TNTP = "<NUMBER OF NODES> 5\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 4\n<END OF METADATA>\n~ from to ;\n" + (
    "1 2 9 9 1.5 ;\n2 3 9 9 1 ;\n3 4 9 9 2 ;\n4 1 9 9 3 ;\n"
)
CASES = [
    ("source", NETWORK_STOPS),
    ("roads", TNTP),
    ("arcs", "from,to,mean,sd\n0,1,5,1\n1,2,0:06,\n2,3,7,2.5\n"),
    ("arcs", files.SAMPLES),
    ("samples", "from,to,mon,tue\n0,1,4,8\n1,2,40,30.5\n"),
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
    if role == "roads":
        role, stops = "arcs", files.save(tmp_path, "id,x,y,due\n1,0,0,\n3,1,1,9\n", "stops.csv")
    instance, rng, refused = read(stops), random.Random(text), 0
    for _ in range(ROUNDS):
        path = files.save(tmp_path, damage(text, rng))
        try:
            read_plan(path, instance) if role == "plan" else read(**{"source": stops, role: path})
        except InputError:
            refused += 1
    assert 0 < refused < ROUNDS


def damage_workbook(content, rng):
    """One cell or one piece of XML in one of its parts, or the archive itself."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as copy:
        names = source.namelist()
        target = rng.choice(names + 4 * [name for name in names if "worksheets" in name])
        for name in names:
            parts = re.split(rb"(<[vt]>|</)" if rng.random() < 0.7 else rb'([<>"])', source.read(name))
            if name == target:
                parts[rng.randrange(len(parts)) // 2 * 2] = rng.choice(JUNK)
            copy.writestr(name, b"".join(parts))
    return stream.getvalue()[: rng.randrange(len(content)) if rng.random() < 0.1 else None]


@pytest.mark.filterwarnings("error")
def test_only_input_errors_escape_from_workbooks(tmp_path):
    tables = {"source": NETWORK_STOPS, "fleet": files.FLEET, "samples": files.SAMPLES}
    instance = read(**{role: files.save(tmp_path, text, role) for role, text in tables.items()})
    write_instance(instance, tmp_path / "book.xlsx")
    content, rng, refused = (tmp_path / "book.xlsx").read_bytes(), random.Random(0), 0
    for _ in range(rounds := ROUNDS // 5):
        try:
            read(files.save(tmp_path, damage_workbook(content, rng)))
        except InputError:
            refused += 1
    assert 0 < refused < rounds
