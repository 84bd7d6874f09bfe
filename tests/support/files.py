"""One tiny instance in every format, and the means to compare what is read."""

import json

import numpy as np

STOPS = """\
id,x,y,demand,ready,due,service
0,0,0,0,0,600,0
1,3,4,5,10,90,2
2,41.5,-8,7,0,200,2.5
3,6,8,1,30,120,2
"""

SOLOMON = """\
TINY

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0      0     0     0    600    0
    1      3      4     5    10     90    2
    2   41.5     -8     7     0    200  2.5
    3      6      8     1    30    120    2
"""

VRPLIB = """\
NAME : tiny
TYPE : VRPTW
DIMENSION : 4
VEHICLES : 2
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 41.5 -8
4 6 8
DEMAND_SECTION
1 0
2 5
3 7
4 1
SERVICE_TIME_SECTION
1 0
2 2
3 2.5
4 2
TIME_WINDOW_SECTION
1 0 600
2 10 90
3 0 200
4 30 120
DEPOT_SECTION
1
-1
EOF
"""

_KEYS = ("id", "x", "y", "demand", "earliest", "latest", "cost")
_CUSTOMERS = [dict(zip(_KEYS, json.loads(f"[{line}]"), strict=True)) for line in STOPS.splitlines()[1:]]
JSON = json.dumps({"instance": "tiny", "vehicle-nr": 2, "capacity": 10, "customers": _CUSTOMERS}, indent=1)

ORLIB = " 2 10 50 3\n 0 0\n 3 4 5\n 1 1 7\n"
SPLIT = "2 10\n5 17\n0 0\n3 4\n1 1\n"
ARCS = "from,to,mean,low,high,distance\n0,1,5,4,8,2.5\n1,2,6,,,3\n2,3,7,7,9,4\n3,0,8,6,8,5\n"
MATRIX = ",0,1,2,3\n0,0,1.5,2,3\n1,4,0,5,6\n2,7,8,0,9\n3,10,11,12,0\n"
SAMPLES = "from,to,day,time\n0,1,mon,4\n1,2,tue,30.5\n0,1,tue,8\n1,2,mon,40\n"
FLEET = "name,count,capacity,speed,fixed_cost\nvan,2,10,1,0\ntruck,,25,0.8,12.5\n"


def save(folder, content, name="file.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def contents(instance):
    """All that a plan depends on, as plain values."""
    arrays = ("demand", "ready", "due", "service", "distance", "travel_time", "low", "high", "coordinates")
    values = {name: np.asarray(getattr(instance, name)).tolist() for name in arrays}
    samples = instance.samples and {arc: times.tolist() for arc, times in instance.samples.times.items()}
    return values | {"ids": instance.ids, "fleet": instance.fleet, "samples": samples}
