"""The search beside VROOM on random days, in the time that pyvroom takes at its highest exploration level.

Plans rank by priority, then by tasks served, then by cost, and `check` values those of both. With a budget,
VROOM plans with all travel times padded by the deviation, at prices that leave each plan's cost as it was.
"""

import copy
import json
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import metavrp
from experiments import common
from experiments.benchmarks.random_days import HOUR, Day, random_day, write_day

EXPLORATION_LEVEL = 5


def padded(day: Day, deviation: float) -> Day:
    day = copy.deepcopy(day)
    for own in day["matrices"].values():
        own["durations"] = np.ceil(np.multiply(own["durations"], 1 + deviation) - 1e-9).astype(int).tolist()
    for vehicle in day["vehicles"]:
        if "costs" not in day["matrices"][vehicle["profile"]]:
            vehicle["costs"]["per_hour"] = round(vehicle["costs"].get("per_hour", HOUR) / (1 + deviation))
    return day


def vroom_answer(file: Path, threads: int) -> tuple[dict[str, Any], float]:
    """VROOM's answer, and the seconds that it took without reading the file."""
    import vroom

    problem = vroom.Input.from_json(str(file))
    began = time.perf_counter()
    solution = problem.solve(exploration_level=EXPLORATION_LEVEL, nb_threads=threads)
    seconds = time.perf_counter() - began
    return solution.to_dict(), seconds


def run(
    stops: int, seed: int, goods: bool, gamma: int, deviation: float, threads: int, referee: Path | None
) -> dict[str, Any]:
    day, deviation = random_day(stops, seed, goods), deviation if gamma else 0.0
    uncertainty = metavrp.Uncertainty(deviation=deviation, gamma=gamma)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file, answers = write_day(day, folder / "day.json"), {}
        instance = metavrp.read(file)
        answer, seconds = vroom_answer(write_day(padded(day, deviation), folder / "padded.json"), threads)
        (theirs := folder / "theirs.json").write_text(json.dumps(answer))
        # VROOM rounds its departures, which can cost a fraction of a second, so `check` chooses them.
        plan = replace(metavrp.read_plan(theirs, instance), departures=None)
        answers["vroom"] = metavrp.check(instance, plan, uncertainty, days=0)
        metavrp.solve(instance, uncertainty, iterations=1, threads=threads, days=0)  # loads the kernels
        began = time.perf_counter()
        answers["metavrp"] = metavrp.solve(
            instance, uncertainty, time=seconds, seed=seed, threads=threads, days=0
        )
        row = {"stops": stops, "seed": seed, "gamma": gamma, "vroom_seconds": seconds}
        row["metavrp_seconds"] = time.perf_counter() - began
        for solver, result in answers.items():
            metavrp.write(result, stored := folder / "answer.json", out_format="vroom")
            figures = _figures(instance, stored, uncertainty)
            if referee is not None:
                figures["accepted"] &= _accepts(referee, file, stored, gamma, deviation)
            row |= {f"{solver}_{key}": value for key, value in figures.items()}
    ours, peers = (
        (row[f"{solver}_priority"], row[f"{solver}_served"], -round(row[f"{solver}_cost"], 4))
        for solver in ("metavrp", "vroom")
    )
    verdict = "ahead" if ours > peers else "level" if ours == peers else "behind"
    return row | {"cost_ratio": row["metavrp_cost"] / (row["vroom_cost"] or math.nan), "verdict": verdict}


def _figures(instance: metavrp.Instance, answer: Path, uncertainty: metavrp.Uncertainty) -> dict[str, Any]:
    """What a stored answer is worth, with the departures and breaks that it states."""
    result = metavrp.check(instance, metavrp.read_plan(answer, instance), uncertainty, days=0)
    priority = json.loads(answer.read_text())["summary"]["priority"]
    served = sum(map(len, result.plan.routes))
    return {"priority": priority, "served": served, "cost": result.objective, "accepted": result.feasible}


def _accepts(referee: Path, problem: Path, answer: Path, gamma: int, deviation: float) -> bool:
    command = [sys.executable, referee, problem, answer, "--gamma", gamma, "--deviation", deviation]
    verdict = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if verdict.returncode:
        print(verdict.stdout, verdict.stderr, file=sys.stderr)
    return not verdict.returncode


def main() -> None:
    parser = common.arguments(__doc__)
    parser.set_defaults(workers=1)  # the time that VROOM takes must not depend on another run
    parser.add_argument("--stops", type=int, nargs="+", default=[50, 100, 200, 500])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--goods", action="store_true", help="with pickups and shipments")
    parser.add_argument("--gammas", type=int, nargs="+", default=[0, 2])
    parser.add_argument("--deviation", type=float, default=0.2)
    parser.add_argument("--threads", type=int, default=1, help="for each of the two")
    parser.add_argument(
        "--referee",
        type=Path,
        metavar="SCRIPT",
        help="a Python script to run on every answer: SCRIPT PROBLEM ANSWER --gamma G --deviation D",
    )
    options = parser.parse_args()
    jobs = [
        (stops, seed, options.goods, gamma, options.deviation, options.threads, options.referee)
        for gamma in options.gammas
        for stops in options.stops
        for seed in range(1, options.seeds + 1)
    ]
    runs = common.table_of(run, jobs, options.workers)
    print(runs.round(3).to_string(index=False))
    print(runs.value_counts(["gamma", "verdict"], sort=False).to_string())
    common.save(runs, "against-vroom" + "-goods" * options.goods)
    if not runs["metavrp_accepted"].all():
        raise SystemExit("Some of our answers break a rule")


if __name__ == "__main__":
    main()
