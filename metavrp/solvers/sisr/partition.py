"""The cheapest plan that can be put together from pooled routes: a set partitioning problem."""

from typing import Any

import numpy as np

from metavrp.core.day.data import DELIVERS, DayData, with_required
from metavrp.core.packed import MIN_GAIN, closes_route
from metavrp.core.problem_data import ProblemData
from metavrp.model.basics import Flags, Ints
from metavrp.solvers.highs import make_highs, optimise
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.route_pool import Columns

MAX_COLUMNS = 10_000
MAX_INTEGER_COLUMNS = 1_500
FEW_COLUMNS = 600
# The problem is small and its relaxation tight: branching at once beats preparing well.
_MIP_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_max_nodes": 200,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def recombine_beyond(
    data: ProblemData, columns: Columns, best: Candidate, run: Run, seconds: float
) -> Candidate | None:
    """`recombine` against a plan. Premiums are too large for the MIP, so there it keeps the plan's stops."""
    if not (isinstance(data, DayData) and data.is_ranked):
        return recombine(data, columns, best.cost, run, seconds)
    routes_cost = best.cost - data.forgone(best.plan["stop"])
    settled = with_required(data, best.plan["stop"], 2 * routes_cost + 1)
    found = recombine(settled, columns, routes_cost + settled.forgone(best.plan["stop"]), run, seconds)
    if found is None:
        return None
    return found._replace(
        cost=found.cost - settled.forgone(found.plan["stop"]) + data.forgone(found.plan["stop"])
    )


def recombine(
    data: ProblemData, columns: Columns, to_beat: float, run: Run, seconds: float
) -> Candidate | None:
    """The best plan found in time, if it may beat `to_beat`."""
    ends = run.seconds + seconds
    columns = columns.take(np.arange(min(len(columns.cost), MAX_COLUMNS)))
    relaxed = partition_model(data, columns)
    if not optimise(relaxed, run, seconds):
        return None
    # A route whose reduced cost exceeds the gap is in no better plan.
    reduced, gap = np.array(relaxed.getSolution().col_dual), to_beat - relaxed.getObjectiveValue()
    promising = np.argsort(reduced, kind="stable")
    promising = promising[reduced[promising] < gap]
    if gap <= MIN_GAIN or not len(promising):
        return None
    if not data.split:
        return _solve(data, columns.take(promising[:MAX_INTEGER_COLUMNS]), to_beat, run, ends)
    # Groups of routes seldom fit together, so those of the best plan always take part.
    best, found = _first_of_each_customer(columns), None
    for count in sorted({min(most, len(promising)) for most in (FEW_COLUMNS, MAX_INTEGER_COLUMNS)}):
        other = _solve(data, columns.take(np.union1d(best, promising[:count])), to_beat, run, ends)
        if other and other.beats(found):
            found, to_beat = other, min(other.cost, to_beat)
    return found


def _first_of_each_customer(columns: Columns) -> Ints:
    _, entries = np.unique(columns.entries["stop"], return_index=True)
    return np.asarray(columns.starts.searchsorted(entries, "right") - 1)


def _solve(data: ProblemData, columns: Columns, to_beat: float, run: Run, ends: float) -> Candidate | None:
    """The best plan of these columns that the MIP finds until the run's clock shows `ends`."""
    count = len(columns.cost)
    integer = partition_model(data, columns, objective_bound=to_beat, **_MIP_OPTIONS)
    integer.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    optimise(integer, run, ends - run.seconds)
    if not integer.getSolution().value_valid:
        return None
    chosen = columns.take(np.flatnonzero(np.array(integer.getSolution().col_value) > 0.5))
    visits = as_orders(data, chosen).entries
    visits = visits[~closes_route(visits)]
    served, required = (
        np.bincount(visits["stop"] - 1, visits["share"], minlength=data.customers),
        required_orders(data),
    )
    if not np.allclose(served, required | (served > 0)):
        return None
    return Candidate(0, float(chosen.cost.sum()) + data.forgone(chosen.entries["stop"]), chosen.entries)


def required_orders(data: ProblemData) -> Flags:
    """Which customers stand for an order that must be served."""
    return np.asarray((data.orders == np.arange(len(data.stops))) & ~data.optional)[1 : data.customers + 1]


def as_orders(data: ProblemData, columns: Columns) -> Columns:
    """The columns with one entry for each order, none for reloads, and the fleet's rows as vehicles."""
    entries, stops = columns.entries.copy(), columns.entries["stop"]
    entries["vehicle"] = data.vehicles["row"][entries["vehicle"]]
    if not isinstance(data, DayData):
        return columns._replace(entries=entries)
    closes = closes_route(entries)
    kept = closes | ((stops > 0) & (stops <= data.customers) & (data.stops["ships"][stops] != DELIVERS))
    entries["stop"] = np.where(closes, stops, data.orders[stops])
    return Columns(entries[kept], (kept.cumsum() - kept)[columns.starts], columns.cost)


def partition_model(data: ProblemData, columns: Columns, **options: Any) -> Any:
    """A row for each customer, and one for each vehicle type."""
    customers, fleet, count, cost = data.customers, data.vehicles["count"], len(columns.cost), columns.cost
    highs = make_highs(presolve="off", **options)
    if (prizes := data.prizes).any() and count:
        cost = cost - np.add.reduceat(
            prizes[columns.entries["stop"]] * ~closes_route(columns.entries), columns.starts
        )
        highs.changeObjectiveOffset(prizes.sum())
    entries, firsts, _ = as_orders(data, columns)
    rows = np.where(closes_route(entries), customers + entries["vehicle"], entries["stop"] - 1)
    height = customers + len(fleet)
    highs.addRows(
        height, np.r_[required_orders(data), 0.0 * fleet], np.r_[np.ones(customers), fleet], 0, [], [], []
    )
    bounds = np.zeros(count), np.full(count, np.inf)
    owners = np.repeat(np.arange(count), np.diff(firsts, append=len(rows)))
    cells, repeats = np.unique(owners * height + rows, return_counts=True)
    starts, rows = cells.searchsorted(np.arange(count) * height), cells % height
    values = np.where(rows < customers, 1.0, repeats)  # the visits to a customer make up one order
    highs.addCols(count, cost, *bounds, len(rows), starts, rows, values)
    return highs
