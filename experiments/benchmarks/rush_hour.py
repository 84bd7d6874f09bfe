"""Plans with traffic against plans with the day's mean times, on the speeds of Los Angeles.

Each trial draws stops with windows, plans on three of the five weekdays, and drives the plan
through the other two by their five-minute times. Both kinds of plan get each of several paddings, and are
compared where the same share of their stops is on time. Iteration limits make the runs repeat exactly.
"""

import math
from dataclasses import replace
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import metavrp
from experiments import common
from experiments.benchmarks.observed_days import PLACES, los_angeles
from metavrp.io.observed_traffic import with_observed_traffic
from metavrp.model.traffic import Traffic

WEEKDAYS, MOMENTS = (0, 1, 4, 5, 6), np.arange(0.0, 24 * 60, 5)
FOLDS = list(combinations(WEEKDAYS, 3))
DEPOT_HOURS, WORKING_HOURS = (5 * 60, 22 * 60), (7 * 60, 19 * 60)
PADDINGS, SHARES, ITERATIONS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.4), (0.95, 0.98, 0.99), 10_000


class Setting(NamedTuple):
    stops: int  # with the depot
    window: float
    service: float
    capacity: float
    objective: metavrp.Objective


SETTINGS = {
    "half-hour-distance": Setting(41, 30, 10, 15, metavrp.Objective()),
    "half-hour-duration": Setting(41, 30, 10, 15, metavrp.Objective("duration")),
    "four-hour-duration": Setting(41, 240, 10, 15, metavrp.Objective("duration")),
    "quarter-hour-fleet": Setting(61, 15, 2, math.inf, metavrp.Objective(fixed_cost=100)),
}


def trial(setting: str, number: int) -> dict[str, Any]:
    size, window, service, capacity, objective = SETTINGS[setting]
    rng, (distance, minutes) = np.random.default_rng(number), los_angeles()
    stops, seen = rng.choice(PLACES, size, replace=False), FOLDS[number % len(FOLDS)]
    days = minutes[:, stops][:, :, stops].reshape(-1, len(MOMENTS), size, size).astype(float)
    ready = rng.uniform(WORKING_HOURS[0], WORKING_HOURS[1] - window, size - 1)
    is_working = (WORKING_HOURS[0] <= MOMENTS) & (WORKING_HOURS[1] >= MOMENTS)
    mean = metavrp.Instance.from_arrays(
        distance=distance[np.ix_(stops, stops)],
        travel_time=days[list(seen)][:, is_working].mean(axis=(0, 1)),
        ready=np.r_[DEPOT_HOURS[0], ready],
        due=np.r_[DEPOT_HOURS[1], ready + window],
        service=service,
        demand=1,
        capacity=capacity,
    )
    arcs = [arc for arc in product(range(size), repeat=2) if arc[0] != arc[1]]
    observed = days[list(seen)]
    times = {arc: observed[:, :, arc[0], arc[1]].ravel() for arc in arcs}
    moments = np.tile(MOMENTS, len(seen)), np.repeat(seen, len(MOMENTS))
    timed = with_observed_traffic(mean, times, dict.fromkeys(arcs, moments), 60.0)
    models = {"mean": mean, "traffic": replace(timed, low=None, high=None, samples=None)}
    truths = [real_day(mean, days[day]) for day in WEEKDAYS if day not in seen]
    rows = []
    for (model, instance), padding in product(models.items(), PADDINGS):
        padded = replace(instance, travel_time=instance.travel_time * (1 + padding))
        result = metavrp.solve(padded, None, objective, iterations=ITERATIONS, days=0)
        for truth in truths if result.feasible else ():
            driven = metavrp.check(truth, result.plan, None, replace(objective, late_cost=0), days=0)
            share = 1 - sum(visit.lateness > 0 for visit in driven.visits if visit.stop) / (size - 1)
            row = {"model": model, "setting": setting, "padding": padding, "share": share}
            rows.append(
                {"trial": number, **row, "value": driven.objective, "routes": len(result.plan.routes)}
            )
    return {"rows": rows}


def real_day(instance: metavrp.Instance, minutes: np.ndarray) -> metavrp.Instance:
    ratios = minutes / np.where(instance.travel_time > 0, instance.travel_time, 1.0)
    rows = np.arange(instance.travel_time.size).reshape(instance.travel_time.shape)
    return replace(instance, traffic=Traffic.of_ratios(MOMENTS, ratios.reshape(len(MOMENTS), -1).T, rows))


def at_shares(runs: pd.DataFrame) -> np.ndarray:
    """For the mean and then the traffic, the values at `SHARES`, between the paddings on either side."""
    curves = runs.groupby(["model", "padding"])[["share", "value"]].mean()
    return np.array(
        [
            np.interp(SHARES, curves.loc[model].share.cummax(), curves.loc[model].value, right=np.nan)
            for model in ("mean", "traffic")
        ]
    )


def main() -> None:
    parser = common.arguments(__doc__)
    parser.add_argument("--trials", type=int, default=len(FOLDS))
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    options = parser.parse_args()
    trials = common.table_of(trial, product(options.settings, range(options.trials)), options.workers)
    table = pd.DataFrame([row for rows in trials.rows for row in rows])
    print(
        table.groupby(["setting", "model", "padding"])
        .agg(days=("share", "size"), **{name: (name, "mean") for name in ("share", "value", "routes")})
        .round(3)
    )
    draws = np.random.default_rng(0).integers(options.trials, size=(500, options.trials))
    for setting, runs in table.groupby("setting"):
        mean, timed = at_shares(runs)
        again = np.array([at_shares(runs.set_index("trial").loc[drawn]) for drawn in draws])
        ends = np.nanquantile(100 * (1 - again[:, 1] / again[:, 0]), (0.025, 0.975), axis=0)
        for share, old, new, (low, high) in zip(SHARES, mean, timed, ends.T, strict=True):
            saving = f"{100 * (1 - new / old):.1f}% less ({low:.1f} to {high:.1f})"
            print(f"{setting}, {share:.0%} on time: {old:.0f} against {new:.0f} with traffic, {saving}")
    common.save(table, "rush_hour")


if __name__ == "__main__":
    main()
