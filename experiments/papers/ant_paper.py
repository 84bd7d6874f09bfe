"""Redo the example of "A Robust VRPHTW Model with Travel Time Uncertainty" (2014) on its 20 customers.

Prints the frequency table and its overlap with the paper's Table 2. Draws the paper's Figures 2 and 3, and
sets the plans that protect busy arcs beside those of a true budget per route.
"""

import time
from dataclasses import replace

import pandas as pd

import metavrp
from experiments.common import OUTPUT, arguments, save
from metavrp.report.canvas import ROUTE_COLOURS, add_legend, new_figure, set_title, styled_axes

PRICES = metavrp.Objective(fixed_cost=2, wait_cost=0.1)
SPREAD = metavrp.Uncertainty(deviation=0.5)
GAMMAS = [*range(0, 40, 4), *range(40, 101, 10), 120, 140]
ROUTE_GAMMAS = [0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5]
SEARCH_ITERATIONS = 50_000
TARGET_SECONDS = 120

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
    parser.add_argument("--method", default="ants", help="the solver of all runs")
    parser.add_argument("--iterations", type=int, help="per run, in place of the paper's 5,000")
    parser.add_argument("--controls", type=int, default=3, help="random sets of arcs per Γ")
    parser.add_argument("--count-only", action="store_true", help="stop after the frequency stage")
    options = vars(parser.parse_args())
    count_only, instance = options.pop("count_only"), metavrp.read("r101_20")

    def stage(**more):
        return metavrp.busy_roads(instance, SPREAD, PRICES, preset="paper", **options | more)

    stage(gammas=[], solved_days=1, iterations=2, workers=1)  # compiles, so that this is not timed
    begun = time.perf_counter()
    counted = stage(gammas=[])
    seconds = time.perf_counter() - begun
    print_frequencies(counted)
    print(f"The frequency stage took {seconds:.1f} s (target on two cores: {TARGET_SECONDS} s).\n")
    if count_only:
        return
    protected = stage(gammas=GAMMAS, past_plans=counted.plans)
    print(protected.summary())
    print_against_bound(protected)
    # The true budget is solved by the search. So must the busy arcs be, to compare models and not solvers.
    searched = stage(
        gammas=GAMMAS, past_plans=counted.plans, method="search", iterations=SEARCH_ITERATIONS, controls=0
    )
    print(f"\nThe same arcs, protected by the search:\n{searched.summary()}")
    budgets = route_budgets(instance)
    print(f"\nA true budget per route:\n{budgets.round(4).to_string(index=False)}")
    tables = {"stage": protected.table(), "stage by search": searched.table(), "budget per route": budgets}
    save(pd.concat(table.assign(model=name) for name, table in tables.items()), "ant_paper")
    counted.frequencies().to_csv(OUTPUT / "ant_paper_frequencies.csv", index=False)
    counted.overview().savefig(OUTPUT / "ant_paper_frequencies.png", dpi=120)
    figures(protected, searched.table(), budgets).savefig(OUTPUT / "ant_paper.png", dpi=80)


def print_frequencies(counted) -> None:
    ours = counted.frequencies().set_index(["from", "to"])["count"]
    theirs = pd.Series({(start, end): times for start, row in TABLE_2.items() for end, times in row.items()})
    stops = counted.problem.instance.ids
    print(ours.unstack(fill_value=0).reindex(index=stops, columns=stops, fill_value=0).to_string())
    both = pd.concat({"ours": ours, "paper": theirs}, axis=1).fillna(0).sort_index()
    print(f"\n{len(counted.plans)} of {len(counted.days)} days have a plan.")
    for name, counts, plans in (("ours", ours, len(counted.plans)), ("paper", theirs, 200)):
        print(f"{name}: {len(counts)} arcs used, {counts[0].sum() / plans:.2f} vehicles a day")
    for top in (10, 20, 40):
        shared = both["ours"].nlargest(top).index.intersection(both["paper"].nlargest(top).index)
        print(f"Of the {top} busiest arcs, {len(shared)} are among the paper's {top}.")
    print(f"Uses in common: {(both / both.sum()).min(axis=1).sum():.1%}.")


def print_against_bound(protected) -> None:
    """The bound speaks of one constraint, so the stop that is most often late is the fair test of it."""
    for name, rows in (("busiest", protected.rows), ("random", protected.controls)):
        plans, stops = set(), set()
        for row in rows:
            days, least = row.result.simulation, 1 - row.single_constraint_bound
            if days and days.interval.high < least:
                plans.add(row.gamma)
            if days and any(stop.interval.high < least for stop in days.stops):
                stops.add(row.gamma)
        print(f"With the {name} arcs, a plan is late more often than the bound at Γ = {sorted(plans)},")
        print(f"  and a single stop at Γ = {sorted(stops)}.")


def route_budgets(instance: metavrp.Instance) -> pd.DataFrame:
    """Simulated on the days that the study's plans saw: they share the seed."""
    rows = []
    for gamma in ROUTE_GAMMAS:
        result = metavrp.solve(instance, replace(SPREAD, gamma=gamma), PRICES, iterations=SEARCH_ITERATIONS)
        rows.append(
            {"gamma": gamma, "objective": result.objective, "violation": 1 - result.simulation.on_time}
        )
    return pd.DataFrame(rows)


def figures(protected, searched: pd.DataFrame, budgets: pd.DataFrame):
    figure = new_figure(12, 9)
    axes = figure.subplot_mosaic("23\ntt")
    set_title(protected.plot_violation(axes["2"]), "Figure 2: lateness by Γ")
    draw_figure_3(styled_axes(axes["3"], 0, 0), protected.table().query("control == 0"))
    ax, green = protected.plot(axes["t"]), ROUTE_COLOURS[2]
    ax.plot(
        searched["violation"],
        searched["objective"],
        "^",
        color=ROUTE_COLOURS[3],
        label="busiest arcs, by the search",
    )
    ax.plot(
        budgets["violation"],
        budgets["objective"],
        "s-",
        color=green,
        zorder=2,
        label="budget per route, by the search",
    )
    for gamma, cost, late in budgets.drop_duplicates("objective").itertuples(index=False):
        ax.annotate(
            f"{gamma:g}", (late, cost), (-18, -11), textcoords="offset points", fontsize=8, color=green
        )
    add_legend(ax)
    return figure


def draw_figure_3(ax, rows: pd.DataFrame) -> None:
    """The paper divides the cost by 700 to fit it on one axis. Here it has its own."""
    blue, brown = ROUTE_COLOURS[0], ROUTE_COLOURS[5]
    ax.plot(rows["gamma"], 100 * rows["violation"], "o-", color=blue, markersize=4.5)
    ax.set_xlabel("Γ: arcs protected in the whole network", fontsize=9)
    ax.set_ylabel("late days, %", fontsize=9, color=blue)
    right = ax.twinx()
    right.plot(rows["gamma"], rows["objective"], "s:", color=brown, markersize=4)
    right.set_ylabel("cost at mean travel times", fontsize=9, color=brown)
    right.tick_params(labelsize=8)
    right.spines["top"].set_visible(False)
    set_title(ax, "Figure 3: lateness and cost by Γ")


if __name__ == "__main__":
    main()
