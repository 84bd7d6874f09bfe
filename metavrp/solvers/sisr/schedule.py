"""How the search spends its effort."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.evaluators.risk_index import RiskIndex
from metavrp.core.packed import Packed, pack, unpack
from metavrp.judge.plans import judge
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.annealer import CoolingSchedule
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.partition import recombine
from metavrp.solvers.sisr.risk_rounds import run_heuristic
from metavrp.solvers.sisr.route_pool import gather
from metavrp.solvers.sisr.steepness import STEEP, Steepness
from metavrp.solvers.sisr.team import Team

PROBE_ITERATIONS = 2_000
# Coolings come first. This share of the effort is left for recombining their routes, and for polishing.
FINISH_SHARE = 0.1
POOL_MARGIN = 3.0
LATENESS_SHARE = 0.7
STRETCHES = 20
RISK_SHARE = 0.9


def search(compiled: CompiledProblem, parameters: Search, run: Run, start: Packed | None) -> None:
    run_heuristic(partial(_search, parameters), compiled, run, start)


def _search(parameters: Search, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    with Team(compiled, parameters, run) as team:
        hot, cold = parameters.start_temperature * team.scale, parameters.end_temperature * team.scale
        warm = math.sqrt(hot * cold)  # mends a plan without melting it
        team.begin(pack([]) if start is None else start)
        first = hot if start is None else warm
        if isinstance(compiled.evaluator, RiskIndex):
            stays_late = _stays_risky(compiled, team, run, _share_of_rest(run, 1.0, hot, cold))
        else:
            stays_late = _stays_late(compiled, team, run, _share_of_rest(run, 1.0, first, cold))
        if run.stopping.patience is not None:
            while not run.over:
                team.cool(
                    CoolingSchedule(
                        first, cold, min(run.stopping.patience, run.iterations_left), run.seconds_left
                    )
                )
                team.begin(team.best.plan)
                first = warm
            return
        if stays_late:
            team.cool_in_parts(_share_of_rest(run, 1.0, hot, cold))
            return
        recombines = parameters.recombine and not compiled.data.split
        coolings = _coolings(
            compiled.problem.instance.customers, _affordable(team, run, first), compiled.data.split
        )
        if coolings * len(team.annealers) < 2:
            team.cool_in_parts(_share_of_rest(run, 1.0, first, cold))
            return
        for index in range(coolings):
            if run.over:
                return
            if index:
                team.begin(pack([]))
            share = (1 - FINISH_SHARE) / (coolings - (1 - FINISH_SHARE) * index)
            leg = _share_of_rest(run, share, hot if index else first, cold)
            team.cool(leg._replace(margin=POOL_MARGIN * team.scale) if recombines else leg)
        if recombines and not team.best.unserved:
            columns = gather([annealer.pool for annealer in team.annealers])
            if found := recombine(compiled.data, columns, team.best.cost, run, 0.6 * run.seconds_left):
                run.offer(found)
        team.begin(team.best.plan)
        team.cool(_share_of_rest(run, 1.0, math.sqrt(warm * cold), cold))


def _stays_late(compiled: CompiledProblem, team: Team, run: Run, leg: CoolingSchedule) -> bool:
    """Where lateness is dear, temperatures fit for distances are frozen for it. So it is annealed first.

    Returns whether the best plan is still late, so that the search must go on from there.
    """
    steepness = Steepness(compiled, team.search_data).of_lateness
    if not steepness:
        return False
    if run.stopping.patience is not None:
        leg = leg._replace(iterations=min(leg.iterations, run.stopping.patience))
    heats = np.geomspace(leg.hot * steepness, leg.cold * steepness / STEEP, STRETCHES + 1).tolist()
    stretch = leg.part(LATENESS_SHARE / STRETCHES)
    for hot, cold in pairwise(heats):
        if run.over or not (team.best.unserved or judge(compiled.problem, unpack(team.best.plan)).lateness):
            return False
        team.cool(stretch._replace(hot=hot, cold=cold))
    team.begin(team.best.plan)
    return True


def _stays_risky(compiled: CompiledProblem, team: Team, run: Run, leg: CoolingSchedule) -> bool:
    """Likewise for a deadline risk, whose temperatures also fall with the risk of the best plan."""
    steepness, patience = Steepness(compiled, team.search_data), run.stopping.patience
    if patience is not None:
        leg = leg._replace(iterations=min(leg.iterations, patience))
    iterations = leg.part(RISK_SHARE / STRETCHES).iterations
    heats = np.geomspace(leg.hot, leg.cold, STRETCHES + 1).tolist()
    for index, (hot, cold) in enumerate(pairwise(heats)):
        factor = steepness.of_plan(team.best.plan) or float(team.best.unserved > 0)
        if run.over or not factor:
            break
        seconds = run.seconds_left / (STRETCHES / RISK_SHARE - index)
        team.cool(CoolingSchedule(hot * factor, cold * factor, iterations, seconds))
    team.begin(team.best.plan)
    return bool(factor)


def _coolings(customers: int, iterations: float, split: bool) -> int:
    """A small problem gains more from starting again than from cooling ever more slowly. It gets both."""
    return int(math.sqrt(iterations / max(customers**3 / (5 if split else 20), 2_500)))


def _affordable(team: Team, run: Run, heat: float) -> float:
    """How many iterations each thread has left. Under a time limit a short probe measures their pace."""
    threads, begun, done = len(team.annealers), run.seconds, run.iterations
    if run.stopping.time is None:
        return run.iterations_left / threads
    team.cool(
        CoolingSchedule(
            heat, heat, min(PROBE_ITERATIONS * threads, run.iterations_left // 20), run.seconds_left / 10
        )
    )
    in_time = max(run.iterations - done, 1) / (run.seconds - begun) * max(run.seconds_left, 0.0)
    # The iteration limit decides unless it is clearly out of reach, so that a generous time changes nothing.
    return (run.iterations_left if run.iterations_left < 2 * in_time else in_time) / threads


def _share_of_rest(run: Run, share: float, hot: float, cold: float) -> CoolingSchedule:
    return CoolingSchedule(hot, cold, run.iterations_left, run.seconds_left).part(share)
