"""Redo the comparisons of Sun and Wang (2016) on Solomon and split-delivery instances.

The paper gives neither its fleets nor its travel times, so the values differ from its tables. Every run has
an iteration limit and a seed: only the times of the linear programmes change from one call to the next.
All instances of its Tables 1 and 2, whole: --only models --all --customers 100
"""

import argparse
import math
from dataclasses import replace
from itertools import product

import pandas as pd
from scipy.stats import wilcoxon

import metavrp
from experiments.benchmarks.inverse_speed import both_programmes
from experiments.common import OUTPUT, save, with_interval
from metavrp.report.canvas import ROUTE_COLOURS, add_legend, new_figure, set_title, styled_axes

SOME = ["R101", "C102", "RC108", "eil30", "eil51", "S51D2"]
TABLES_1_AND_2 = """eil30 eilA76 eilB76 eilC76 eilA101 eilB101 R101 R103 R105 C102 C106 S76D1 S76D4 S101D1
S101D3 RC102 RC104 RC108 RC201 RC203 RC205 C108 eil51 eilD76 C104 RC106 S51D2 S51D6 S76D3
S101D5"""
TABLE_4 = ["R102", "R104", "R106", "R108", "C101", "C103", "C105", "C107"]
DEMAND_OFFSET, TIME_OFFSET = 100, 300
BUDGETS = metavrp.Uncertainty(
    absolute_demand_deviation=0.5 * DEMAND_OFFSET,
    demand_gamma=20,
    absolute_deviation=0.5 * TIME_OFFSET,
    gamma=300,
)
PENALTY = metavrp.Objective("penalty", late_cost=0.2, split=True)
SPARE_CAPACITY = 1.2
POOL = 10_000
LEVELS = [0.2, 0.4, 0.6, 0.8, 1.0]


def main() -> None:
    parts = {"models": models, "operators": operators, "budgets": budgets}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="run one comparison")
    parser.add_argument("--generations", type=int, default=50, help="of each run of the paper's GA")
    parser.add_argument("--iterations", type=int, default=10_000, help="of each run of the search")
    parser.add_argument("--seeds", type=int, default=3, help="pairs of runs per instance, for the operators")
    parser.add_argument("--customers", type=int, default=25, help="of each Solomon instance, for the models")
    parser.add_argument("--all", action="store_true", help="all 30 instances for the models, in place of six")
    options = parser.parse_args()
    for name, part in parts.items():
        if options.only in (None, name):
            part(options)


def read(name, customers=100, surge=BUDGETS.absolute_demand_deviation):
    """The fleet carries a fifth more than all orders at their highest."""
    reading = {"customers": customers} if name[0] in "RC" else {"windows": "odd-even"}
    instance = metavrp.read(name, **reading)
    loads = (instance.demand.sum() + surge * instance.customers) / instance.fleet[0].capacity
    return metavrp.read(name, vehicles=math.ceil(SPARE_CAPACITY * loads), **reading)


def show(title, table, name):
    print(f"\n{title}\n{table.to_string(index=False)}")
    save(table, f"inverse_{name}")


def paper_inverse(instance, uncertainty, objective, **run):
    """As in the paper, the only rivals are the plans that stage 1 passes through."""
    return metavrp.inverse(instance, uncertainty, objective, cheap_run=False, pool=POOL, days=0, **run)


def with_cheap_run(found, options):
    """The same plan, against the rivals of a search for the least transport cost."""
    problem, run = found.chosen.problem, {"plan": found.chosen.plan, "iterations": options.iterations}
    return metavrp.inverse(problem.instance, problem.uncertainty, problem.objective, days=0, **run)


def models(options):
    """Tables 1 and 2."""
    runs = {
        "paper's GA": {"method": metavrp.Genetic.preset("paper"), "iterations": options.generations},
        "search": {"iterations": options.iterations},
    }
    rows, names = [], TABLES_1_AND_2.split() if options.all else SOME
    for instance in (read(name, options.customers) for name in names):
        for method, run in runs.items():
            found = paper_inverse(instance, BUDGETS, PENALTY, **run)
            mixed = metavrp.solve(instance, BUDGETS, replace(PENALTY, penalty_weight=0.8), days=0, **run)
            rows.append(
                {
                    "instance": instance.name,
                    "vehicles": instance.fleet[0].count,
                    "method": method,
                    "S-RO TPC": found.chosen.penalty,
                    "S-RO TTC": found.cost_before,
                    "M-RO TPC": mixed.penalty,
                    "M-RO TTC": mixed.transport,
                    "I-RO TTC": found.cost_after,
                    "lower by %": 100 * (1 - found.cost_after / found.cost_before),
                    "adjustment": found.adjustment,
                    "with cheap run": with_cheap_run(found, options).cost_after,
                }
            )
    table = pd.DataFrame(rows).sort_values("method", kind="stable").round(1)
    show("S-RO, M-RO and I-RO. I-RO drives S-RO's plan, and its TTC is at the new prices.", table, "models")


def operators(options):
    """Table 4, in the setting of its section 4.3. The two runs of a seed begin with the same population."""
    uncertainty, objective = replace(BUDGETS, gamma=600), replace(PENALTY, late_cost=0.1)
    paper = metavrp.Genetic.preset("paper", crossover_rate=0.5)
    methods = {"paper": paper, "control": replace(paper, crossover="pmx", mutation="swap")}
    runs, programmes = [], []
    for instance in map(read, TABLE_4):
        for (name, method), seed in product(methods.items(), range(options.seeds)):
            run = {"method": method, "iterations": options.generations, "seed": seed}
            found = metavrp.solve(instance, uncertainty, objective, days=0, **run)
            runs.append(
                {
                    "instance": instance.name,
                    "seed": seed,
                    "GA": name,
                    "TPC": found.penalty,
                    "TTC": found.transport,
                }
            )
        found = paper_inverse(instance, uncertainty, objective, method=paper, iterations=options.generations)
        plans = [plan.to_routes(instance) for plan in (found.chosen.plan, *found.rival_plans())]
        programmes.append({"instance": instance.name, **both_programmes(instance, plans, 20)})
    pairs = pd.DataFrame(runs).pivot_table(["TPC", "TTC"], ["instance", "seed"], "GA", sort=False)
    means = pairs.groupby("instance", sort=False).mean()
    table = means.round(1).set_axis([" of the ".join(column) for column in means], axis=1)
    table["paper's wins"] = (pairs["TPC", "paper"] < pairs["TPC", "control"]).groupby("instance").sum()
    show("The paper's operators against PMX with swap", table.reset_index(), "operators")
    for figure in "TPC", "TTC":
        change = 100 * (means[figure, "paper"] / means[figure, "control"] - 1)
        print(f"{figure} changes by {with_interval(change)}%; Wilcoxon p = {wilcoxon(change).pvalue:.3f}")
    show(
        "Reduced against full programme, on the pools of the paper's GA",
        pd.DataFrame(programmes).round(3),
        "lp",
    )


def budgets(options):
    """Figures 4, 5, 7 and 8, by the search with its cheap run. One fleet serves all points of a figure."""
    objective, run = replace(PENALTY, late_cost=0.1), {"iterations": options.iterations, "days": 0}

    def orders(gamma=20, level=0.5):
        return metavrp.Uncertainty(absolute_demand_deviation=level * DEMAND_OFFSET, demand_gamma=gamma)

    def times(gamma=600, level=0.5):
        return metavrp.Uncertainty(absolute_deviation=level * TIME_OFFSET, gamma=gamma)

    sweeps = {
        "demand budget": {gamma: orders(gamma) for gamma in (0, 1, 2, 4, 20, 60)},
        "demand level": {level: orders(level=level) for level in LEVELS},
        "travel budget": {gamma: times(gamma) for gamma in (0, 1, 2, 4, 300, 2500)},
        "travel level": {level: times(level=level) for level in LEVELS},
    }
    rows = []
    for name, points in sweeps.items():
        instance = read("S76D2", surge=max(point.absolute_demand_deviation for point in points.values()))
        for value, uncertainty in points.items():
            found = metavrp.inverse(instance, uncertainty, objective, **run)
            costs = {"S-RO": found.cost_before, "I-RO": found.cost_after, "TPC": found.chosen.penalty}
            rows.append({"varied": name, "value": value, **costs, "vehicles": instance.fleet[0].count})
    table = pd.DataFrame(rows)
    show("TTC on S76D2", table.round(1), "budgets")
    figure = new_figure(12, 3.6)
    for ax, (name, part) in zip(figure.subplots(1, 4), table.groupby("varied", sort=False), strict=True):
        ax, places = styled_axes(ax, 0, 0), [f"{value:g}" for value in part["value"]]
        ax.plot(places, part["S-RO"], "o-", color=ROUTE_COLOURS[0], label="S-RO")
        ax.plot(places, part["I-RO"], "s:", color=ROUTE_COLOURS[1], markersize=4, label="I-RO, at new prices")
        set_title(ax, f"TTC by {name}")
        add_legend(ax)
    figure.savefig(OUTPUT / "inverse_paper.png", dpi=80)


if __name__ == "__main__":
    main()
