"""The search's pace under a budget and on two threads, and its start-up times."""

import os
import subprocess
import sys
import tempfile
from time import perf_counter

import numpy as np

import metavrp
from experiments import common

ROUNDS = 3


def pace(name: str, gamma: float, threads: int) -> float:
    budget = metavrp.Uncertainty(deviation=0.1, gamma=gamma)
    method = metavrp.Search(recombine=False)
    result = metavrp.solve(common.read(name), budget, method=method, time=1, threads=threads, days=0)
    assert result.feasible, f"{name} has no plan at gamma {gamma}"
    return result.iterations / result.seconds


def command(words: str, folder: str) -> tuple[float, str]:
    """The wall time and the output of a command whose kernel cache is in `folder`."""
    begun, environment = perf_counter(), os.environ | {"METAVRP_CACHE": folder}
    call = [sys.executable, "-m", "metavrp", *words.split()]
    output = subprocess.run(
        call, cwd=folder, env=environment, capture_output=True, text=True, check=True
    ).stdout
    return perf_counter() - begun, output


def main() -> None:
    for name in ("R105", "C104", "RC208", "R2_10_1", "R2_10_8", "RC2_10_3"):
        rounds = [[pace(name, *setting) for setting in ((0, 1), (3, 1), (0, 2))] for _ in range(ROUNDS)]
        plain, robust, double = np.median(rounds, axis=0)
        print(
            f"{name}: {plain:,.0f} iterations a second; times {robust / plain:.2f} at gamma 3, "
            f"times {double / plain:.2f} on two threads"
        )
    with tempfile.TemporaryDirectory() as folder:
        print(f"metavrp demo: {command('demo', folder)[0]:.2f} s")
        for words in ("--help", "solve R105 --deviation 0.3 --gamma 2 --time 1"):
            times = ", ".join(f"{command(words, folder)[0]:.2f}" for _ in range(ROUNDS))
            print(f"metavrp {words}: {times} s")


if __name__ == "__main__":
    main()
