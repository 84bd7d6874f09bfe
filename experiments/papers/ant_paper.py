"""Redo the example of "A Robust VRPHTW Model with Travel Time Uncertainty" (2014) on its 20 customers.

Each seed counts its own days, and protects three kinds of arcs: the busiest, those of equation 9, and random
ones. The search then protects the same busiest arcs, to be set beside a true budget per route.
The paper's size: --solved-days 200 --iterations 5000
"""

import argparse
import time
from dataclasses import replace

import pandas as pd
from scipy import stats

import metavrp
from experiments.common import OUTPUT, arguments, save, with_interval
from metavrp.report.canvas import ROUTE_COLOURS, add_legend, new_figure, set_title, styled_axes
from metavrp.studies.arcs import single_constraint_bound

PRICES = metavrp.Objective(fixed_cost=2, wait_cost=0.1)
SPREAD = metavrp.Uncertainty(deviation=0.5)
GAMMAS = [0, 10, 20, 30, 40, 50, 60, 80, 100, 140]
ROUTE_GAMMAS = [0, 1, 2, 3]
SEARCH_ITERATIONS = 5_000
BY_ANTS = ("busiest", "equation 9", "random")
SEARCHED, PER_ROUTE = "busiest, by the search", "budget per route"

# The paper's Table 2: for each stop, how often its 200 plans drove on to another.
TABLE_2 = {
    0: {1: 39, 2: 200, 3: 198, 4: 83, 5: 13, 6: 196, 7: 10, 8: 97, 9: 4, 10: 15, 12: 1, 13: 68, 14: 8, 15: 4},
    1: {0: 115, 7: 5, 9: 30, 10: 23, 12: 3, 20: 24},
    2: {4: 27, 13: 37, 14: 5, 15: 131},
    3: {0: 4, 1: 6, 4: 19, 7: 1, 9: 165, 12: 3},
    4: {0: 130, 1: 9, 12: 31, 13: 10, 15: 5, 20: 4},
    5: {0: 57, 1: 4, 7: 25, 8: 29, 10: 4, 13: 40, 14: 21, 16: 8, 17: 11},
    6: {1: 2, 5: 71, 7: 1, 8: 73, 13: 42, 14: 7},
    7: {0: 48, 10: 125, 12: 2, 19: 12, 20: 13},
    8: {0: 10, 5: 57, 7: 125, 10: 4, 13: 3},
    9: {0: 27, 1: 115, 4: 12, 7: 2, 10: 26, 20: 18},
    10: {0: 60, 1: 3, 7: 22, 11: 9, 19: 7, 20: 99},
    11: {0: 37, 12: 1, 18: 41, 19: 101, 20: 20},
    12: {0: 161, 1: 14, 4: 3, 9: 1, 18: 3, 20: 18},
    13: {0: 55, 1: 8, 4: 41, 5: 58, 7: 9, 10: 3, 12: 1, 14: 24, 15: 1},
    14: {0: 1, 4: 4, 15: 16, 16: 179},
    15: {0: 23, 12: 22, 14: 135, 16: 13, 17: 6, 18: 1},
    16: {0: 6, 12: 11, 15: 21, 17: 162},
    17: {0: 14, 11: 27, 12: 7, 15: 15, 18: 100, 19: 37},
    18: {0: 113, 11: 24, 15: 7, 17: 14, 19: 42},
    19: {0: 43, 11: 90, 12: 1, 17: 7, 18: 55, 20: 4},
    20: {0: 32, 11: 50, 12: 117, 19: 1},
}  # fmt: skip


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--method", default="ants", help="the solver of the paper's runs")
    parser.add_argument("--solved-days", type=int, default=50)
    parser.add_argument("--iterations", type=int, default=1_000, help="of each run")
    parser.add_argument(
        "--count-only", action="store_true", help="time one frequency stage, and print its table"
    )
    options = parser.parse_args()
    if options.count_only:
        stage(options, 0, gammas=[], solved_days=1, iterations=2, workers=1)  # compiles
        begun = time.perf_counter()
        counted = stage(options, 0, gammas=[], solved_days=options.solved_days)
        print(f"The frequency stage took {time.perf_counter() - begun:.1f} s.")
        print(counted.frequencies().pivot_table("count", "from", "to", "sum", fill_value=0).to_string())
        print(pd.Series(against_table_2(counted)).round(2).to_string())
        return
    overlaps, tables = zip(*(one_seed(options, seed) for seed in range(options.seeds)), strict=True)
    print(f"Means over {options.seeds} seeds, with 95% intervals. Against the paper's Table 2:")
    print(pd.DataFrame(overlaps).agg(with_interval).to_string())
    print_plans(plans := pd.concat(tables, ignore_index=True))
    bounds = {gamma: round(single_constraint_bound(gamma, 100 * 101), 4) for gamma in range(0, 401, 100)}
    print(f"\nFigure 1, the bound by Γ for 100 customers: {bounds}")
    save(plans, "ant_paper")
    figures(plans).savefig(OUTPUT / "ant_paper.png", dpi=80)


def stage(options: argparse.Namespace, seed: int, **more):
    run = {name: getattr(options, name) for name in ("method", "iterations", "workers")}
    # The runs of a stage take the seeds that follow its own.
    run |= {"preset": "paper", "seed": seed * 10_000}
    return metavrp.busy_roads(metavrp.read("r101_20"), SPREAD, PRICES, **run | more)


def one_seed(options: argparse.Namespace, seed: int) -> tuple[dict[str, float], pd.DataFrame]:
    counted = stage(options, seed, gammas=GAMMAS, solved_days=options.solved_days)
    again = {"gammas": GAMMAS, "past_plans": counted.plans, "controls": 0}
    found = {
        "busiest": counted.rows,
        "equation 9": stage(options, seed, protect="most-delayed", **again).rows,
        "random": counted.controls,
        SEARCHED: stage(options, seed, method="search", iterations=SEARCH_ITERATIONS, **again).rows,
    }
    lines = [
        line(name, row.gamma, row.result) | {"bound": 100 * row.single_constraint_bound}
        for name, rows in found.items()
        for row in rows
    ]
    for gamma in ROUTE_GAMMAS:  # simulated on the same days, as the seed is the same
        run = {"iterations": SEARCH_ITERATIONS, "seed": counted.settings["seed"]}
        result = metavrp.solve(counted.problem.instance, replace(SPREAD, gamma=gamma), PRICES, **run)
        lines.append(line(PER_ROUTE, gamma, result))
    return against_table_2(counted), pd.DataFrame(lines).assign(seed=seed)


def line(arcs: str, gamma: float, result: metavrp.Result) -> dict[str, object]:
    """A plan's figures. The bound speaks of one constraint, so the stop that is most often late tests it."""
    if not (days := result.simulation):
        return {"arcs": arcs, "gamma": gamma}
    worst_stop = 100 * (1 - min(stop.interval.high for stop in days.stops))
    return {
        "arcs": arcs,
        "gamma": gamma,
        "cost": result.objective,
        "late": 100 * (1 - days.on_time),
        "stop": worst_stop,
    }


def against_table_2(counted) -> dict[str, float]:
    ours = counted.frequencies().set_index(["from", "to"])["count"]
    theirs = pd.Series({(start, end): times for start, row in TABLE_2.items() for end, times in row.items()})
    both = pd.concat({"ours": ours, "paper": theirs}, axis=1).fillna(0).sort_index()
    shared = {
        f"shared of the {top} busiest": len(
            set(both["ours"].nlargest(top).index) & set(both["paper"].nlargest(top).index)
        )
        for top in (10, 20, 40)
    }
    common = 100 * (both / both.sum()).min(axis=1).sum()
    return shared | {"uses in common, %": common, "vehicles a day": ours[0].sum() / len(counted.plans)}


def print_plans(plans: pd.DataFrame) -> None:
    groups = plans.groupby(["arcs", "gamma"], sort=False)
    table = groups[["cost", "late"]].agg(with_interval).assign(plans=groups["cost"].count())
    for name, column in ("plans above the bound", "late"), ("with a stop above it", "stop"):
        table[name] = (plans[column] > plans["bound"]).groupby([plans["arcs"], plans["gamma"]]).sum()
    print(f"\nCost, and late days in percent\n{table.to_string()}")
    late = plans.pivot_table("late", ["gamma", "seed"], "arcs")
    ahead = {
        name: (late[name] - late["busiest"]).dropna().groupby("gamma").agg(with_interval)
        for name in BY_ANTS[1:]
    }
    print(f"\nPoints more of late days than with the busiest arcs\n{pd.DataFrame(ahead).to_string()}")


def figures(plans: pd.DataFrame):
    figure = new_figure(12, 4)
    axes = [styled_axes(ax, 0, 0) for ax in figure.subplots(1, 3)]
    for name, colour in zip((*BY_ANTS, SEARCHED, PER_ROUTE), ROUTE_COLOURS, strict=False):
        groups = plans[plans["arcs"] == name].groupby("gamma")[["late", "cost"]]
        mean, half = groups.mean(), groups.sem() * stats.t.ppf(0.975, groups.count() - 1)
        style = {"color": colour, "label": name, "marker": "o", "markersize": 4}
        if name not in BY_ANTS:
            axes[2].plot(mean["late"], mean["cost"], **style)
            continue
        for ax, column in zip(axes, mean, strict=False):
            ax.plot(mean[column], **style)
            ax.fill_between(
                mean.index,
                (mean - half)[column].clip(0),
                (mean + half)[column],
                color=colour,
                alpha=0.15,
                lw=0,
            )
    axes[0].plot(plans.groupby("gamma")["bound"].max().dropna(), "-.", color="grey", label="bound")
    titles = "Late days, %", "Cost at mean times", "Cost against lateness"
    for ax, title, below in zip(axes, titles, ["Γ: arcs protected"] * 2 + ["late days, %"], strict=True):
        set_title(ax, title)
        ax.set_xlabel(below, fontsize=9)
        add_legend(ax)
    return figure


if __name__ == "__main__":
    main()
