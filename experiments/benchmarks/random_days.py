"""Seeded random days in VROOM's JSON, which mix all of its rules.

python -m experiments.benchmarks.random_days day.json --stops 200 --seed 3 --goods
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

Day = dict[str, Any]

MINUTE, HOUR = 60, 3600
SIDE = 30_000  # metres
STOPS_PER_VEHICLE = 13
SPEEDS = {"car": 11.0, "truck": 8.5}  # metres a second


def random_day(stops: int, seed: int, goods: bool = False) -> Day:
    """A day of so many tasks. With `goods`, some are pickups and about a third are ends of shipments.

    Odd seeds have fewer vehicles than the tasks need, so that priorities count. Every third seed gives the
    trucks a matrix of costs.
    """
    rng = np.random.default_rng([stops, seed])
    depots, places = 2 + stops // 150, max(2, round(0.9 * stops))  # some tasks share a place
    matrices = _matrices(rng, depots, places, priced=seed % 3 == 0)
    indices = depots + rng.permutation(np.resize(np.arange(places), stops))
    tasks = [_task(rng, int(index)) for index in indices]
    pairs = stops // 6 if goods else 0
    jobs = [
        {"id": number} | task | _order(rng) | _job_amounts(rng, goods)
        for number, task in enumerate(tasks[2 * pairs :], 1)
    ]
    shipments = [
        _shipment(rng, number, *tasks[2 * number - 2 : 2 * number]) for number in range(1, pairs + 1)
    ]
    count = max(3, round(stops / STOPS_PER_VEHICLE * (0.65 if seed % 2 else 1.25)))
    vehicles = [_vehicle(rng, number, depots, matrices) for number in range(1, count + 1)]
    day = {"vehicles": vehicles, "jobs": jobs, "matrices": matrices}
    return day | ({"shipments": shipments} if shipments else {})


def write_day(day: Day, path: Path | str) -> Path:
    Path(path).write_text(json.dumps(day, separators=(",", ":")), encoding="utf-8")
    return Path(path)


def _matrices(rng: np.random.Generator, depots: int, places: int, priced: bool) -> Day:
    """Asymmetric roads between points of which half lie in towns."""
    towns = rng.uniform(0.1 * SIDE, 0.9 * SIDE, (5, 2))
    near = towns[rng.integers(5, size=places)] + rng.normal(0, 0.05 * SIDE, (places, 2))
    spread = np.where(rng.random((places, 1)) < 0.5, near, rng.uniform(0, SIDE, (places, 2)))
    points = np.r_[rng.uniform(0.2 * SIDE, 0.8 * SIDE, (depots, 2)), spread]
    metres = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1.2, 1.35, (len(points),) * 2)
    matrices = {
        "car": {"durations": metres / SPEEDS["car"], "distances": metres},
        "truck": {"durations": 1.05 * metres / SPEEDS["truck"], "distances": 1.05 * metres},
    }
    if priced:
        matrices["truck"]["costs"] = matrices["truck"]["durations"] * rng.uniform(1.0, 1.4, len(points))
    return {
        profile: {key: np.rint(values).astype(int).tolist() for key, values in own.items()}
        for profile, own in matrices.items()
    }


def _minutes(rng: np.random.Generator, least: float, most: float) -> int:
    return MINUTE * int(rng.integers(least, most + 1))


def _task(rng: np.random.Generator, index: int) -> Day:
    task: Day = {"location_index": index, "service": _minutes(rng, 3, 15)}
    if rng.random() < 0.3:
        task["setup"] = _minutes(rng, 1, 6)
        if rng.random() < 0.3:
            task["setup_per_type"] = {"lorry": 2 * task["setup"]}
    if rng.random() < 0.2:
        task["service_per_type"] = {"lorry": _minutes(rng, 2, 20)}
    if (draw := rng.random()) < 0.45:
        opens = _minutes(rng, 7 * 60, 14 * 60)
        task["time_windows"] = [[opens, opens + _minutes(rng, 45, 180)]]
    elif draw < 0.7:
        openings = _minutes(rng, 7 * 60, 10 * 60), _minutes(rng, 13 * 60, 15 * 60)
        task["time_windows"] = [[opens, opens + _minutes(rng, 45, 120)] for opens in openings]
    return task


def _order(rng: np.random.Generator) -> Day:
    order: Day = {"skills": [int(rng.integers(1, 4))]} if rng.random() < 0.25 else {}
    return order | ({"priority": int(rng.integers(1, 101))} if rng.random() < 0.3 else {})


def _amount(rng: np.random.Generator) -> list[int]:
    return [int(rng.integers(5, 61)), int(rng.integers(1, 11))]


def _job_amounts(rng: np.random.Generator, goods: bool) -> Day:
    draw = rng.random() if goods else 1.0
    keys = ["pickup"] if draw < 0.2 else ["delivery", "pickup"] if draw < 0.35 else ["delivery"]
    return {key: _amount(rng) for key in keys}


def _shipment(rng: np.random.Generator, number: int, *ends: Day) -> Day:
    """Its ends have one id, which a job has too."""
    if all("time_windows" in end for end in ends):
        ends = tuple(sorted(ends, key=lambda end: end["time_windows"][0]))
    pickup, delivery = ({"id": number} | end for end in ends)
    return {"pickup": pickup, "delivery": delivery, "amount": _amount(rng)} | _order(rng)


def _vehicle(rng: np.random.Generator, number: int, depots: int, matrices: Day) -> Day:
    is_lorry, start = number % 3 == 0, _minutes(rng, 6 * 60, 9 * 60)
    vehicle: Day = {
        "id": number,
        "profile": "truck" if is_lorry else "car",
        "type": "lorry" if is_lorry else "van",
        "capacity": [800, 130] if is_lorry else [480, 85],
        "skills": sorted(rng.choice([1, 2, 3], 2, replace=False).tolist()),
        "time_window": [start, start + _minutes(rng, 7 * 60, 9 * 60)],
        "costs": {"fixed": 4000 if is_lorry else 2400},
    }
    home, other = rng.choice(depots, 2, replace=False).tolist()
    ends = [(home, home), (home, other), (home, None), (None, home)][rng.choice(4, p=[0.6, 0.15, 0.15, 0.1])]
    vehicle |= {
        key: end for key, end in zip(("start_index", "end_index"), ends, strict=True) if end is not None
    }
    prices = {"per_hour": 4500 if is_lorry else 3000, "per_km": int(rng.integers(10, 40))}
    prices = {} if "costs" in matrices[vehicle["profile"]] else prices
    vehicle["costs"] |= _some(rng, prices | {"per_task_hour": 1200}, 0.5)
    limits = {
        "speed_factor": float(rng.choice([0.8, 0.9, 1.1, 1.25])),
        "max_tasks": int(rng.integers(10, 19)),
        "max_travel_time": _minutes(rng, 150, 270),
        "max_distance": 1000 * int(rng.integers(90, 170)),
    }
    breaks: list[Day] = []
    if rng.random() < 0.3:
        breaks.append({"id": 1, "service": 10 * MINUTE, "time_windows": [[start + HOUR, start + 2 * HOUR]]})
    if rng.random() < 0.7:
        windows = [[start + 3 * HOUR, start + 4 * HOUR], [start + 5 * HOUR, start + 6 * HOUR]]
        lunch = {"id": 2, "service": _minutes(rng, 20, 45), "time_windows": windows[: rng.integers(1, 3)]}
        breaks.append(lunch | _some(rng, {"max_load": [3 * most // 5 for most in vehicle["capacity"]]}, 0.25))
    return vehicle | _some(rng, limits, 0.3) | ({"breaks": breaks} if breaks else {})


def _some(rng: np.random.Generator, values: Day, share: float) -> Day:
    return {key: value for key, value in values.items() if rng.random() < share}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("--stops", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--goods", action="store_true", help="with pickups and shipments")
    options = parser.parse_args()
    write_day(random_day(options.stops, options.seed, options.goods), options.file)


if __name__ == "__main__":
    main()
