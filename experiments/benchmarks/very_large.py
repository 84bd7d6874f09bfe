"""Gaps and peak memory on very large instances. Each run is a command of its own, with nothing beside it."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import metavrp
from experiments import common

PUBLISHED = ["Leuven2 --time 20", "Ghent1 --time 20", "Brussels1 --time 20", "Flanders1 --time 30"]
THREADS = ["Ghent1 --time 55", "Ghent1 --time 30 --threads 2"]
GENERATED = 100_000


def solve(words: str) -> tuple[dict, str]:
    """A command's result, and a line about its wall time and its peak memory."""
    begun, call = perf_counter(), [sys.executable, "-m", "metavrp", "solve", *words.split(), "--json"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        result = json.loads(process.stdout.read())
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return result, f"{result['status']}, {perf_counter() - begun:.0f} s in all, {peak:.2f} GB"


def main() -> None:
    parts = {"published": PUBLISHED, "threads": THREADS, "generated": []}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    solve("Leuven2 --iterations 10")  # compiles
    for words in (words for part in options.parts for words in parts[part]):
        result, usage = solve(f"{words} --rounding round")
        gap = common.gap(common.read(words.split()[0]), result["objective"])
        print(f"{words}: gap {gap:.2f}%, {usage}", flush=True)
    if "generated" in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            metavrp.write_instance(
                metavrp.instances.generate("mixed", GENERATED), file := Path(folder, "a.vrp")
            )
            result, usage = solve(f"{file} --deviation 0.2 --gamma 2")
        print(f"{GENERATED:,} customers at gamma 2: cost {result['objective']:,.0f}, {usage}")


if __name__ == "__main__":
    main()
