"""This checkout beside another commit: seeded plans, the pace of the heuristics, or the first compilation.

A move or a rename must keep every plan. Any other change must keep the pace and the costs.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from metavrp.model.user_cache import user_cache

ROOT = Path(__file__).parents[2]
PROBE = Path(__file__).with_name("probe.py")
INSTANCES = ("R105", "C104", "RC208", "C1_10_1", "R2_10_1")


def install(commit: str) -> Path:
    """The folder that holds the commit's package. It is built once, and kept."""
    digest = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=ROOT, text=True).strip()
    folder = (user_cache() or Path(tempfile.gettempdir())) / "commits" / digest
    if not folder.exists():
        source = f"git+{ROOT.as_uri()}@{digest}"
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", folder, source], check=True
        )
    return folder


def start(package: Path | None, *words: Any, **variables: str) -> subprocess.Popen[str]:
    """Start Python, with metavrp from `package` or else from this checkout."""
    environment, pipe = os.environ | variables | {"PYTHONPATH": str(package or ROOT)}, subprocess.PIPE
    command = [sys.executable, "-P", *map(str, words)]
    return subprocess.Popen(command, env=environment, stdin=pipe, stdout=pipe, text=True)


def call(package: Path | None, *words: Any, **variables: str) -> str:
    """The output of such a process."""
    output, _ = (process := start(package, *words, **variables)).communicate()
    if process.returncode:
        sys.exit(process.returncode)
    return output


def compare_plans(package: Path, options: argparse.Namespace) -> None:
    record = package / "plans.json"
    if not record.exists():
        record.write_text(call(package, PROBE, "plans"), "utf-8")
    before, after = (
        json.loads(record.read_text("utf-8")),
        json.loads(call(None, PROBE, "plans", options.only)),
    )
    changed = [name for name in after if after[name] != before[name]]
    for name in changed:
        keys = ", ".join(key for key in after[name] if after[name][key] != before[name][key])
        print(f"{name}: other {keys}; objective {before[name]['objective']} -> {after[name]['objective']}")
    print(f"{len(after) - len(changed)} of {len(after)} plans are the same")
    sys.exit(bool(changed))


def compare_pace(package: Path, options: argparse.Namespace) -> None:
    """Short runs in turns, so that a slow spell of the machine hits both sides."""

    def run(side: Any, *words: Any) -> dict[str, float]:
        print(*words, file=side.stdin, flush=True)
        return json.loads(side.stdout.readline())

    with start(package, PROBE, "pace") as old, start(None, PROBE, "pace") as new:
        for name, gamma in product((name for name in INSTANCES if options.only in name), (0, 3)):
            rounds = [
                [run(side, name, gamma, options.method, options.time, seed) for side in (old, new)]
                for seed in range(options.rounds)
            ]
            pace = np.median([after["pace"] / before["pace"] for before, after in rounds])
            cost = np.mean([100 * (after["cost"] / before["cost"] - 1) for before, after in rounds])
            print(f"{name} at gamma {gamma}: {pace:.2f} times the pace, cost {cost:+.2f}%", flush=True)


def compare_demo(package: Path, options: argparse.Namespace) -> None:
    def first_demo(side: Path | None) -> float:
        with tempfile.TemporaryDirectory() as folder:
            begun = perf_counter()
            call(
                side,
                "-m",
                "metavrp",
                "demo",
                "--quiet",
                "--plot",
                Path(folder, "demo.png"),
                METAVRP_CACHE=folder,
            )
            return perf_counter() - begun

    before, after = np.median([[first_demo(package), first_demo(None)] for _ in range(3)], axis=0)
    print(f"the first demo takes {after:.1f} s, and took {before:.1f} s")


def main() -> None:
    comparisons = {"plans": compare_plans, "pace": compare_pace, "demo": compare_demo}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=comparisons)
    parser.add_argument("commit")
    parser.add_argument("--only", default="", help="a word in the names of the runs or instances to take")
    parser.add_argument(
        "--method", default="search", help="whose pace: search, ga, ga-plain, ants, ants-plain"
    )
    parser.add_argument("--time", type=float, default=0.25, help="seconds a timed run")
    parser.add_argument("--rounds", type=int, default=15, help="timed runs on each side")
    options = parser.parse_args()
    comparisons[options.what](install(options.commit), options)


if __name__ == "__main__":
    main()
