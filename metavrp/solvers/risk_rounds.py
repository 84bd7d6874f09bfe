"""A heuristic under a deadline objective: it runs on costs that add up over routes, and the judge chooses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators.risk_index import MAX_UNPRUNED, RiskIndex
from metavrp.core.packed import Packed, pack, unpack
from metavrp.jit import clock
from metavrp.judge.risks import assess
from metavrp.model.basics import TOLERANCE
from metavrp.model.plan import Route
from metavrp.solvers.risk_incumbent import RiskIncumbent
from metavrp.solvers.run import Candidate, Run

MethodT = TypeVar("MethodT")

# For the largest risk: each round's share of what is left, and its threshold as a share of the best so
# far. The last round only breaks ties.
THRESHOLDS = ((0.3, 0.0), (0.25, 0.7), (0.3, 0.9), (0.4, 0.97), (0.6, 0.999), (1.0, 1.0001))
# Many days are slow to count, so this share of the limits goes to a normal approximation first.
SMOOTH_SHARE = 0.4
FEW_DAYS = 100
# With a limited fleet, these rounds look for a plan whose index is finite, until one has it.
FIRST_SHARES = (0.1, 0.25, 0.4)
FINALISTS = 5
SAMPLE_STOPS = 10


class _RiskRound(NamedTuple):
    share: float  # of the remaining limits
    compiled: CompiledProblem
    true_below: float = -math.inf  # lower costs give the objective itself


def run_heuristic(
    heuristic: Callable[[MethodT, CompiledProblem, Run, Packed | None], None],
    parameters: MethodT,
    compiled: CompiledProblem,
    run: Run,
    start: Packed | None,
) -> None:
    """Run a heuristic once or, under a deadline objective, in rounds that go on from the best plan."""
    if not compiled.problem.objective.is_risk:
        heuristic(parameters, compiled, run, start)
        return
    incumbent, judging = RiskIncumbent(compiled.problem, run), _seconds_to_judge(compiled)
    if start is not None:
        incumbent.offer(unpack(start))
    for index, round_ in enumerate(_rounds(compiled, incumbent)):
        if index and (run.cancelled or run.seconds_left <= 2 * judging or run.iterations_left <= 0):
            break
        part = run.part(round_.share, 1.0, run.stopping.seed + index)
        if (seconds := part.stopping.time) is not None:  # the judge runs once here, and once for the result
            part.stopping = replace(part.stopping, time=max(seconds - round_.share * 2 * judging, 0.0))
        part.on_solution, part.shares_costs_below = run.on_solution, round_.true_below
        offered: dict[bytes, Candidate] = {}
        if compiled.data.customers <= MAX_UNPRUNED:  # the judge is quick
            part.on_offer = partial(_keep, offered)
        try:
            heuristic(parameters, round_.compiled, part, start)
        finally:
            _finish_round(run, part, offered, incumbent)
        if incumbent.routes is not None:
            start = pack(incumbent.routes)
        elif part.best is not None:
            start = part.best.plan


def _rounds(compiled: CompiledProblem, incumbent: RiskIncumbent) -> Iterator[_RiskRound]:
    problem, evaluator = compiled.problem, RiskIndex.of(compiled.problem, compiled.data)
    fleet, customers = compiled.data.vehicles["count"].sum(), problem.instance.customers

    def with_evaluator(**changes: Any) -> CompiledProblem:
        return compiled._replace(evaluator=replace(evaluator, **changes))

    if evaluator.is_index and evaluator.prunes and fleet < customers:
        yield from (
            _RiskRound(share, _on_time_on_average(compiled)) for share in FIRST_SHARES if not incumbent.routes
        )
    days = 0 if evaluator.is_index else evaluator.tables.lanes.shape[1]
    if customers > MAX_UNPRUNED and days > FEW_DAYS:
        yield _RiskRound(SMOOTH_SHARE, with_evaluator(has_lanes=False))
    if problem.objective.combine != "max":
        is_true = problem.objective.combine == "sum" and days in (0, problem.scenarios)
        yield _RiskRound(1.0, with_evaluator(), evaluator.fault * evaluator.rate if is_true else -math.inf)
        return
    for share, threshold in THRESHOLDS:
        best = incumbent.risk if incumbent.risk < math.inf else 0.0
        yield _RiskRound(share, with_evaluator(threshold=threshold * best))


def _on_time_on_average(compiled: CompiledProblem) -> CompiledProblem:
    """The problem with hard deadlines at mean times, on which SISR copes well with a tight fleet."""
    stops = compiled.data.stops.copy()
    stops["deadline"] = compiled.problem.deadlines[1] - 2 * TOLERANCE
    return compiled._replace(data=replace(compiled.data, stops=stops))


def _seconds_to_judge(compiled: CompiledProblem) -> float:
    """The time to judge a plan, estimated from a short route. It can be a good part of a short run."""
    customers = compiled.problem.instance.customers
    route, timings = Route.whole(range(1, min(customers, SAMPLE_STOPS) + 1)), []
    for _ in range(2):  # the first also fills caches
        begun = clock()
        assess(compiled.problem, [route])
        timings.append(clock() - begun)
    return min(timings) * customers / len(route.stops)


def _keep(offered: dict[bytes, Candidate], candidate: Candidate) -> None:
    offered[candidate.plan.tobytes()] = candidate


def _finish_round(run: Run, part: Run, offered: dict[bytes, Candidate], incumbent: RiskIncumbent) -> None:
    """Take over a round's records, and have its best few plans judged."""
    run.absorb(part)
    run.log = [*run.log, *part.log] if run.log else part.log
    if part.best is None:
        return
    others = sorted(offered.values(), key=lambda candidate: candidate[:2])[1:FINALISTS]
    for finalist in (part.best, *others):
        if not finalist.unserved:
            incumbent.offer(unpack(finalist.plan))
    if incumbent.routes is None:  # so that the result can name the stops at fault
        run.offer(part.best._replace(unserved=max(part.best.unserved, 1)))
