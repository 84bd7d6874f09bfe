"""The evaluator of the deadline objectives (Jaillet, Qi and Sim, 2016; Adulyasak and Jaillet, 2016).

Nobody waits, so arrivals are sums and need none of `duration`'s rules. A position keeps a few running
sums. They rule out most risks; the lanes are added up only for the others.
"""

import math

import numpy as np

from metavrp.core.evaluators import interface
from metavrp.core.evaluators.interface import RouteEvaluator
from metavrp.core.evaluators.risk_lanes import (
    GRID,
    Lanes,
    add,
    clear_lanes,
    count_beyond,
    index_between,
    spare_lanes,
)
from metavrp.core.evaluators.risk_tables import RiskTables
from metavrp.core.packed import NO_STOP
from metavrp.core.problem_data import SLACK, ProblemData
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.travel import arc_rows, arc_time
from metavrp.jit import implements, inline, larger, routine, smaller
from metavrp.model.basics import TOLERANCE, Floats, Records
from metavrp.model.problem import Problem
from metavrp.risk.indices import EARLY, LATE, window_index

# Up to so many customers every insertion is priced in full.
MAX_UNPRUNED = 15
# A broken rule costs as much as an index of so many mean drives.
FAULT = 1e4
# A day's worth of a route that is always late, so that its logarithm is finite.
_MIN_ON_TIME = 1e-6
RISK_SCALE = 0.2

LIMITS = np.dtype([(name, "f8") for name in ("earliest", "latest", "weight")])
# A position's row. The arrival is MEAN, at most ABOVE more and at most BELOW less. TALLY is the risk up to
# there. From there on, every stop has at least SPARE to its deadline on average, and SURE in the worst case.
MEAN, ABOVE, BELOW, VARIANCE, LOADING, TALLY, SPARE, SURE, _COLUMNS = range(9)


class RiskIndex(RouteEvaluator):
    """Prices a route's risks beyond `threshold`. Each infinite one costs a `fault` or more."""

    tables: RiskTables
    limits: Records
    rate: float  # the cost of a unit of risk, in units of transport cost
    threshold: float
    fault: float
    drive: float  # to miss a deadline by this on average is one more fault
    min_late_risk: float  # about the least risk of a stop that is late on average
    is_index: bool
    has_lanes: bool  # if not, arrivals are taken to be normal
    shared_index: bool
    early_ratio: float  # the weight of the early side over that of the late, which is in `limits`
    any_vehicle: bool  # a route's risk is then minus the logarithm of its on-time share
    weighs_load: bool
    prunes: bool  # prices assume that an insertion lowers no risk, and estimates rule out dear ones

    @classmethod
    def of(cls, problem: Problem, data: ProblemData) -> "RiskIndex":
        objective, stops, tables = problem.objective, data.stops, RiskTables.of(problem)
        limits, any_vehicle = np.zeros(len(stops), LIMITS), objective.combine == "any-vehicle"
        limits["earliest"], limits["latest"] = problem.deadlines
        early_weight, late_weight = objective.side_weights
        weights = np.ones(len(stops)) if any_vehicle else late_weight * problem.instance.weights
        limits["weight"], early_ratio = weights, early_weight / late_weight
        drive = float(data.travel.mean_time() * data.vehicles["pace"].mean() + stops["service"].mean()) or 1.0
        unit = max(drive, problem.weighs_load * stops["demand"].mean()) if objective.is_index else 1.0
        fault = FAULT * float(unit * max(weights.max() * max(early_ratio, 1), problem.weighs_load) or 1.0)
        return cls(
            tables=tables,
            limits=limits,
            rate=problem.late_rate,
            threshold=0.0,
            fault=fault,
            drive=drive,
            min_late_risk=fault if objective.is_index else 0.3 * float(weights[weights > 0].min(initial=1.0)),
            is_index=objective.is_index,
            has_lanes=bool(tables.lanes.size),
            shared_index=objective.shared_index,
            early_ratio=early_ratio,
            any_vehicle=any_vehicle,
            weighs_load=problem.weighs_load,
            prunes=problem.instance.customers > MAX_UNPRUNED and not objective.earliness,
        )

    def blank_row(self) -> Floats:
        return np.zeros(_COLUMNS)

    def temperature_scale(self, penalties: Floats, short_drive: float) -> float:
        """A share of a risky route's mean penalty: a risk has no natural scale, and may be 100 or 1e-6."""
        return RISK_SCALE * float(penalties[penalties > 0].mean()) if penalties.any() else 0.0


@implements(interface.max_penalty_saving, RiskIndex)
def _max_penalty_saving(evaluator: RiskIndex, routes: RouteArrays, route: int) -> float:
    """All of it, unless pruning: a new visit makes later stops less early, and may be a shortcut."""
    return 0.0 if evaluator.prunes else float(routes.totals[route].penalty)


@implements(interface.refresh, RiskIndex)
def _refresh(evaluator: RiskIndex, routes: RouteArrays, route: int, first: int, last: int) -> float:
    visits, table, end = routes.visits[route], routes.table[route], routes.totals[route].size + 1
    table[0, MEAN] = routes.data.stops[visits[0].stop].ready
    _follow(evaluator, routes, route, first - 1, NO_STOP, np.inf, False)
    spare = sure = np.inf
    for position in range(end, 0, -1):
        row = table[position]
        slack = evaluator.limits[visits[position].stop].latest - row[MEAN]
        row[SPARE] = spare = smaller(spare, slack)
        row[SURE] = sure = smaller(sure, slack - row[ABOVE])
    if end == 1:
        table[end, TALLY] = 0.0
        return 0.0
    overload = _overload(evaluator, routes, route, NO_STOP) if evaluator.weighs_load else 0.0
    return float(evaluator.rate * (table[end, TALLY] + overload))


@implements(interface.insertion_delta, RiskIndex)
def _insertion_delta(
    evaluator: RiskIndex, routes: RouteArrays, route: int, after: int, stop: int, limit: float
) -> float:
    rise, total = 0.0, routes.totals[route]
    if evaluator.weighs_load:
        risk = _overload(evaluator, routes, route, stop) + routes.table[route, total.size + 1, TALLY]
        rise = evaluator.rate * risk - total.penalty
    if evaluator.prunes:
        least, is_sure = _quick_bound(evaluator, routes, route, after, stop)
        if is_sure:
            return rise
        if evaluator.has_lanes and rise + least < limit:
            least = _follow(evaluator, routes, route, after, stop, limit - rise, True)
        if rise + least >= limit:
            return np.inf
    return rise + _follow(evaluator, routes, route, after, stop, limit - rise, False)


@inline
def _quick_bound(
    evaluator: RiskIndex, routes: RouteArrays, route: int, after: int, stop: int
) -> tuple[float, bool]:
    """A lower bound on what an insertion adds, and whether it surely adds nothing."""
    data = routes.data
    tables, table, total = evaluator.tables, routes.table[route], routes.totals[route]
    before, behind = routes.visits[route, after].stop, routes.visits[route, after + 1].stop
    pace, first_arc = data.vehicles[total.vehicle].pace, tables.first_arc[total.vehicle]
    inward = tables.terms[first_arc + tables.rows[before, stop]]
    outward = tables.terms[first_arc + tables.rows[stop, behind]]
    mean = table[after, MEAN] + data.stops[before].service + tables.terms[before].shift
    mean += arc_rows(data.travel, stop).time_in[before] * pace + inward.shift
    above = table[after, ABOVE] + tables.terms[before].above + inward.above
    slack, old = evaluator.limits[stop].latest - mean, table[after + 1]
    later = mean + data.stops[stop].service + tables.terms[stop].shift - old[MEAN]
    later += arc_time(data.travel, stop, behind) * pace + outward.shift
    ahead = table[total.size + 1, TALLY] - table[after, TALLY]
    if smaller(slack, old[SPARE] - later) < -TOLERANCE:
        return evaluator.rate * larger(evaluator.min_late_risk - evaluator.threshold - ahead, 0.0), False
    later += above + tables.terms[stop].above + outward.above - old[ABOVE]
    return 0.0, ahead + inward.fault + outward.fault == 0 and above <= slack and later <= old[SURE]


@routine
def _follow(
    evaluator: RiskIndex, routes: RouteArrays, route: int, after: int, stop: int, limit: float, roughly: bool
) -> float:
    """The rise in penalty with `stop` behind position `after`. With `NO_STOP`, fill the table from there."""
    data = routes.data
    visits, table, total, tables = (
        routes.visits[route],
        routes.table[route],
        routes.totals[route],
        evaluator.tables,
    )
    pace, first_arc = data.vehicles[total.vehicle].pace, tables.first_arc[total.vehicle]
    row, previous, end = table[after], visits[after].stop, total.size + 1 + (stop != NO_STOP)
    mean, above, below, variance, loading = row[MEAN], row[ABOVE], row[BELOW], row[VARIANCE], row[LOADING]
    lanes, summed, rise = spare_lanes(tables.lanes.shape[1]), 0, 0.0
    for position in range(after + 1, end + 1):
        here = _stop_at(visits, position, after, stop)
        service, arc = tables.terms[previous], tables.terms[first_arc + tables.rows[previous, here]]
        mean += (
            data.stops[previous].service
            + service.shift
            + arc_time(data.travel, previous, here) * pace
            + arc.shift
        )
        above, below = above + service.above + arc.above, below + service.below + arc.below
        variance, loading = variance + service.variance + arc.variance, loading + arc.loading
        limits, risk, previous = evaluator.limits[here], arc.fault * evaluator.fault, here
        to_late, to_early = limits.latest - mean, mean - limits.earliest
        if larger(above - to_late, below - to_early) > TOLERANCE:
            square = variance + loading * loading
            if roughly:
                risk += _counted(evaluator, limits.weight * _low_estimate(evaluator, to_late, above, square))
            elif not _is_remote(evaluator, stop, to_late, square):
                if evaluator.has_lanes:
                    _add_legs(tables, lanes, visits, first_arc, summed, position, after, stop)
                    summed = position
                late = _side(evaluator, lanes, LATE, to_late, above, square)
                early = evaluator.early_ratio * _side(evaluator, lanes, EARLY, to_early, below, square)
                if larger(late, early) < np.inf:
                    risk += _counted(
                        evaluator, limits.weight * window_index(early, late, evaluator.shared_index)
                    )
                else:
                    risk += evaluator.fault * (1 + larger(-smaller(to_late, to_early), 0.0) / evaluator.drive)
        if stop == NO_STOP:
            row = table[position]
            row[MEAN], row[ABOVE], row[BELOW], row[VARIANCE], row[LOADING] = (
                mean,
                above,
                below,
                variance,
                loading,
            )
            row[TALLY] = table[position - 1, TALLY] + risk
            continue
        if position > after + 1:
            risk -= table[position - 1, TALLY] - table[position - 2, TALLY]
        rise += evaluator.rate * (larger(risk, 0.0) if roughly else risk)
        at_stake = 0.0 if evaluator.prunes else table[end - 1, TALLY] - table[position - 1, TALLY]
        if rise - evaluator.rate * at_stake >= limit:
            return np.inf
    return rise


@inline
def _stop_at(visits: Records, position: int, after: int, stop: int) -> int:
    if stop != NO_STOP and position > after:
        return stop if position == after + 1 else int(visits[position - 1].stop)
    return int(visits[position].stop)


@inline
def _add_legs(
    tables: RiskTables,
    lanes: Lanes,
    visits: Records,
    first_arc: int,
    first: int,
    end: int,
    after: int,
    stop: int,
) -> None:
    if first == 0:
        clear_lanes(lanes)
    for leg in range(first, end):
        start = _stop_at(visits, leg, after, stop)
        add(lanes, tables.lanes[first_arc + tables.rows[start, _stop_at(visits, leg + 1, after, stop)]])
        if tables.terms[start].above > 0:
            add(lanes, tables.lanes[start])


@inline
def _side(
    evaluator: RiskIndex, lanes: Lanes, side: float, slack: float, reach: float, variance: float
) -> float:
    """The risk of passing a limit that lies `slack` from the mean."""
    if reach - slack <= TOLERANCE:
        return 0.0
    if evaluator.is_index:
        if slack < TOLERANCE:
            return np.inf
        if evaluator.has_lanes:
            return index_between(evaluator.tables.alphas, lanes[GRID * (side == EARLY) :], slack, reach)
        return variance / (2 * slack)
    if evaluator.has_lanes:  # with room for the rounding errors of single precision
        return count_beyond(lanes, len(lanes), side, slack + TOLERANCE + 3e-7 * reach) / len(lanes)
    return 0.5 * math.erfc(slack / math.sqrt(2 * variance))


@inline
def _low_estimate(evaluator: RiskIndex, slack: float, reach: float, variance: float) -> float:
    """A low estimate of a risk: well below that of a normal arrival, and so seldom above the truth."""
    if evaluator.is_index:
        return 0.35 * variance * (1 / slack - 1 / reach) if slack >= TOLERANCE else np.inf
    near = larger(1 - slack / (2.5 * math.sqrt(variance)), 0.0)
    return smaller(0.42 * near * near * near, 0.5)


@inline
def _is_remote(evaluator: RiskIndex, stop: int, slack: float, variance: float) -> bool:
    """Whether pruning may assume that no day is late."""
    counts_days = evaluator.has_lanes and not evaluator.is_index
    return stop != NO_STOP and evaluator.prunes and counts_days and slack * abs(slack) > 14 * variance


@inline
def _counted(evaluator: RiskIndex, risk: float) -> float:
    if evaluator.any_vehicle:
        return -math.log1p(-risk * (1 - _MIN_ON_TIME))
    return smaller(larger(risk - evaluator.threshold, 0.0), evaluator.fault)


@routine
def _overload(evaluator: RiskIndex, routes: RouteArrays, route: int, stop: int) -> float:
    """The risk of the route's load, with `stop` unless it is `NO_STOP`."""
    data = routes.data
    visits, total, tables = routes.visits[route], routes.totals[route], evaluator.tables
    slack, reach, variance = (
        total.room - SLACK - (0.0 if stop == NO_STOP else data.stops[stop].demand),
        0.0,
        0.0,
    )
    for position in range(1, total.size + 2):
        term = tables.terms[len(data.stops) + _stop_at(visits, position, 0, stop)]
        slack, reach, variance = slack - term.shift, reach + term.above, variance + term.variance
    if reach - slack <= TOLERANCE:
        return 0.0
    lanes = spare_lanes(tables.lanes.shape[1])
    clear_lanes(lanes)
    for position in range(1, total.size + 2):
        add(lanes, tables.lanes[len(data.stops) + _stop_at(visits, position, 0, stop)])
    index = _side(evaluator, lanes, LATE, slack, reach, variance)
    return _counted(evaluator, index) if index < np.inf else float(evaluator.fault)
