"""The exact risk of a partial plan, as the judge would count it."""

import math

from metavrp.jit import inline, routine
from metavrp.model.basics import DEPOT, TOLERANCE
from metavrp.risk.indices import EARLY, LATE, chance_beyond, side_index, window_index
from metavrp.solvers.exact.deadline_bnb.risks import ANY_VEHICLE, INDEX, NORMAL, SUM, RiskData
from metavrp.solvers.exact.deadline_bnb.state import TreeState

_DAYS_AT_ONCE = 256


@routine
def risk_with(tree: TreeState, depth: int) -> float:
    """The plan's risk up to this step's arrival. A risk above the cutoff may be understated, down to it."""
    risks, step = tree.risks, tree.steps[depth]
    total: float = step.risk
    if risks.latest[step.stop] < math.inf or risks.earliest[step.stop] > -math.inf:
        if risks.kind == INDEX:
            own = _index(tree, depth)
        elif risks.kind == NORMAL:
            own = _normal_chance(tree, depth)
            if risks.combine == ANY_VEHICLE:
                own += total * (1 - own)
        else:
            own = _scenario_share(tree, depth)
        total = combined(risks, total, risks.importance[step.stop] * own)
    if risks.weighs_load and step.stop == DEPOT:
        count = depth - step.start - 1
        for term in range(count):
            tree.rows[term] = risks.unknowns.first_demand + tree.steps[depth - 1 - term].stop
            tree.factors[term] = 1.0
        overload = side_index(risks.unknowns.quantities, tree.rows, tree.factors, count, LATE, risks.capacity)
        total = combined(risks, total, overload)
    return total


@inline
def combined(risks: RiskData, first: float, second: float) -> float:
    return first + second if risks.combine == SUM else max(first, second)


@inline
def _index(tree: TreeState, depth: int) -> float:
    risks, step, rows, factors = tree.risks, tree.steps[depth], tree.rows, tree.factors
    unknowns, shared = risks.unknowns, len(risks.is_one_signed)
    for factor in range(shared):
        rows[factor], factors[factor] = unknowns.common + factor, 0.0
    count = shared
    for leg in range(step.start + 1, depth + 1):
        arc = tree.steps[leg].arc
        rows[count], factors[count] = unknowns.first_service + tree.graph.tail[arc], 1.0
        rows[count + 1], factors[count + 1] = arc, risks.pace
        for factor in range(shared):
            factors[factor] += risks.pace * unknowns.loadings[arc, factor]
        count += 2
    early = side_index(unknowns.quantities, rows, factors, count, EARLY, risks.earliest[step.stop])
    late = side_index(unknowns.quantities, rows, factors, count, LATE, risks.latest[step.stop])
    return window_index(risks.early_ratio * early, late, risks.shared_index)


@inline
def _normal_chance(tree: TreeState, depth: int) -> float:
    risks, step = tree.risks, tree.steps[depth]
    mean = variance = loading = 0.0
    for index in range(step.start + 1, depth + 1):
        leg = risks.legs[tree.steps[index].arc]
        mean, variance, loading = mean + leg.mean, variance + leg.variance, loading + leg.loading
    spread = math.sqrt(variance + loading * loading)
    early = chance_beyond(mean - risks.earliest[step.stop], spread)
    return risks.early_ratio * early + chance_beyond(risks.latest[step.stop] - mean, spread)


@routine
def _scenario_share(tree: TreeState, depth: int) -> float:
    """The share of scenarios that miss the stop's window. Counting ends once it exceeds the budget."""
    risks, step = tree.risks, tree.steps[depth]
    earliest, latest = risks.earliest[step.stop] - TOLERANCE, risks.latest[step.stop] + TOLERANCE
    low = high = 0.0
    for index in range(step.start + 1, depth + 1):
        leg = risks.legs[tree.steps[index].arc]
        low, high = low + leg.low, high + leg.high
    if risks.combine != ANY_VEHICLE and earliest <= low and high <= latest:
        return 0.0
    scenarios, arrivals, bad = len(tree.late_from), tree.arrivals[depth], 0
    early = 0
    enough, spare = step.budget / risks.importance[step.stop] * scenarios + 1, tree.steps[depth - 1].spare
    for begin in range(0, scenarios, _DAYS_AT_ONCE):
        end = min(begin + _DAYS_AT_ONCE, scenarios)
        _accumulate(tree, depth, begin, end)
        if risks.combine == ANY_VEHICLE:
            for day in range(begin, end):
                if step.start == 0 or tree.late_from[day] <= spare:
                    tree.late_from[day] = spare if arrivals[day] > latest else -1
                bad += tree.late_from[day] >= 0
        else:
            for day in range(begin, end):
                bad += arrivals[day] > latest
                early += arrivals[day] < earliest
        if bad + risks.early_ratio * early > enough:
            break
    return (bad + risks.early_ratio * early) / scenarios


@inline
def _accumulate(tree: TreeState, depth: int, begin: int, end: int) -> None:
    start = tree.steps[depth].start
    for index in range(start + 1, depth + 1):
        step = tree.steps[index]
        if step.days < end:
            before = tree.arrivals[index - 1 if index > start + 1 else 0]  # the root's row stays 0
            after, times = tree.arrivals[index], tree.risks.days[step.arc]
            for day in range(begin, end):
                after[day] = before[day] + times[day]
            step.days = end
