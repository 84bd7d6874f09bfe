"""Jaillet, Qi and Sim's Table 1 and Figure 1: each criterion's figures on new days, over those of the index.

There are 50 networks of 300 nodes and 1,500 arcs with two-point times. `probability` chooses by 80 scenarios,
and by default stops long before its proof. A ratio is of the means over the networks, and one above 1
favours the index.
"""

import argparse

import pandas as pd
from metavrp.instances import scattered

import metavrp
from experiments.papers.lattice_paper import deadline_for

CRITERIA = ["mean", "probability", "punctuality", "budget", "target", "index"]
TABLE_ETA = 0.2
FIGURES = ["mean", "late", "sd", "expected_lateness", "lateness_if_late", "p95", "p99"]


def run(seed: int, eta: float, given: argparse.Namespace) -> pd.DataFrame:
    network, criteria = scattered(seed=seed), CRITERIA.copy()
    options = {"distribution": given.distribution, "days": given.days, "seed": seed}
    if eta == TABLE_ETA:
        options |= {"scenarios": 80, "time": given.time}
    else:  # the paper's figure leaves it out too
        criteria.remove("probability")
    table = metavrp.path(network, 1, 300, deadline_for(network, eta), criteria, **options).table()
    table = table.drop(columns="mean").rename(columns=lambda name: name.removeprefix("simulated_"))
    return table.assign(late=1 - table["on_time"], proven=table["status"] == "optimal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=int, default=50)
    parser.add_argument("--eta", type=float, nargs="+", default=[TABLE_ETA], help="from mean to high")
    parser.add_argument("--distribution", default="two-point")
    parser.add_argument("--days", type=int, default=100_000)
    parser.add_argument("--time", type=float, default=0.2, help="for each search of probability")
    options = parser.parse_args()
    for eta in options.eta:
        runs = pd.concat(run(seed, eta, options) for seed in range(options.networks))
        means = runs.groupby("criterion", sort=False)[[*FIGURES, "seconds", "proven"]].mean()
        ratios = means[FIGURES] / means.loc["index", FIGURES]
        print(f"\nAt eta = {eta:g}, the path by index is late on {means.loc['index', 'late']:.2%} of days.")
        print(ratios.assign(ms=1000 * means["seconds"], proven=means["proven"]).round(3).to_string())


if __name__ == "__main__":
    main()
