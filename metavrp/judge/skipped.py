"""The optional stops that a plan leaves out, each with a reason."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from metavrp.judge.insertions import least_costs, route_value
from metavrp.judge.obstacles import hard_part, unservable
from metavrp.judge.routes import JudgedRoute, judge_route
from metavrp.model.basics import TOLERANCE, Flags, Floats
from metavrp.model.instance import Instance
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.result import SkippedStop

LEFT_OUT = "it was left out"
NO_FIT = "it fits into none of the plan's routes as they are"
# Limits on the work for all reasons: stops settled by proofs, pairs of a stop and a leg, and legs judged.
MAX_SETTLED = 5_000
MAX_PAIRS = 2_000_000
MAX_JUDGED_LEGS = 20_000
LEGS_PER_CALL = 15  # what a call of the judge costs by itself


def left_out(instance: Instance, routes: Sequence[Route]) -> Flags:
    """The customers that none of the routes serves."""
    is_left = instance.is_customer.copy()
    is_left[[stop for route in routes for stop in route.stops]] = False
    return is_left


def skipped_stops(problem: Problem, judged: Sequence[JudgedRoute], explains: bool) -> tuple[SkippedStop, ...]:
    """The optional stops that are left out, without the other members of a group that is served."""
    instance = problem.instance
    if instance.required is None:
        return ()
    is_left = left_out(instance, [each.route for each in judged])
    is_covered = np.isin(instance.groups, instance.groups[instance.is_customer & ~is_left])
    is_skipped = is_left & instance.optional & ~is_covered
    stops, reasons = np.flatnonzero(is_skipped).tolist(), {}
    if stops and explains and not (problem.objective.is_risk or problem.objective.split):
        proofs = unservable(hard_part(problem), is_skipped, MAX_SETTLED)
        reasons = {stop: proof.message for stop, proof in proofs.items()}
        is_whole = (instance.partners < 0) | is_left[instance.partners]
        reasons |= _by_insertion(
            problem, judged, [stop for stop in stops if stop not in proofs and is_whole[stop]]
        )
    return tuple(SkippedStop(instance.ids[stop], reasons.get(stop, LEFT_OUT)) for stop in stops)


def _by_insertion(problem: Problem, judged: Sequence[JudgedRoute], stops: list[int]) -> dict[int, str]:
    """The reasons that trying the stops in the plan's routes gives, within the limits on work."""
    instance = problem.instance
    if instance.deliver_to is not None:  # a shipment is tried from its pickup
        stops = [stop for stop in stops if instance.partners[stop] == instance.deliver_to[stop]]
    pairs = len(stops) * sum(len(each.visits) for each in judged)
    if not stops or pairs > MAX_PAIRS or any(each.cost == math.inf for each in judged):
        return {}
    trials = _Trials(problem, judged)
    if judged:
        bounds = np.hstack([least_costs(problem, each, np.array(stops)) for each in judged])
        rows = np.argsort((bounds < math.inf).sum(axis=1), kind="stable").tolist()  # the quickest first
        reasons = {stops[row]: trials.reason(stops[row], bounds[row]) for row in rows}
    else:
        reasons = {stop: trials.reason_alone(stop) for stop in stops}
    partners = instance.partners.tolist()
    return reasons | {partners[stop]: reason for stop, reason in reasons.items() if partners[stop] >= 0}


class _Trials:
    """Insertions that are judged in full, as long as work is left."""

    def __init__(self, problem: Problem, judged: Sequence[JudgedRoute]) -> None:
        self._problem, self._judged, self._work = problem, judged, float(MAX_JUDGED_LEGS)
        self._legs = [(index, leg) for index, each in enumerate(judged) for leg in range(len(each.visits))]

    def reason(self, stop: int, bounds: Floats) -> str:
        """`bounds` are the least costs of inserting the stop on each leg of the plan."""
        problem, prize, least = self._problem, self._prize(stop), math.inf
        for column in np.argsort(bounds, kind="stable")[: (bounds < math.inf).sum()]:
            if bounds[column] > prize + TOLERANCE:
                least = min(least, float(bounds[column]))
                break
            index, leg = self._legs[column]
            for route in self._inserted(self._judged[index].route, stop, leg):
                if not self._may_judge(route):
                    return LEFT_OUT
                if (trial := judge_route(problem, route)).violations:
                    continue
                cost = route_value(problem, trial) - route_value(problem, self._judged[index])
                if cost <= prize + TOLERANCE:
                    return f"{LEFT_OUT}, although it fits into route {index + 1}"
                least = min(least, cost)
        if least == math.inf:
            return NO_FIT
        return f"its prize is {prize:g}, and adding it to one of the plan's routes costs at least {least:g}"

    def reason_alone(self, stop: int) -> str:
        """The reason in a plan without routes."""
        problem, prize, least = self._problem, self._prize(stop), math.inf
        for vehicle in range(len(problem.fleet)):
            (route,) = self._inserted(Route.whole((), vehicle), stop, 0)
            if not self._may_judge(route):
                return LEFT_OUT
            if not (trial := judge_route(problem, route)).violations:
                least = min(least, route_value(problem, trial))
        if least == math.inf:
            return "it fits into no route of its own"
        if least <= prize + TOLERANCE:
            return f"{LEFT_OUT}, although it fits into a route of its own"
        return f"its prize is {prize:g}, and a route of its own costs {least:g}"

    def _prize(self, stop: int) -> float:
        prizes, partner = self._problem.instance.prize, self._problem.instance.partners[stop]
        return math.inf if prizes is None else float(prizes[stop] + prizes[partner] * (partner >= 0))

    def _inserted(self, route: Route, stop: int, leg: int) -> Iterator[Route]:
        head, tail = (*route.stops[:leg], stop), route.stops[leg:]
        if (partner := int(self._problem.instance.partners[stop])) < 0:
            yield Route.whole((*head, *tail), route.vehicle)
            return
        for between in range(len(tail) + 1):
            yield Route.whole((*head, *tail[:between], partner, *tail[between:]), route.vehicle)

    def _may_judge(self, route: Route) -> bool:
        problem, legs = self._problem, len(route.stops) + 1
        passes = (1 + min(problem.uncertainty.gamma, legs)) * (1 + problem.is_flexible)
        self._work -= (LEGS_PER_CALL + legs * passes) * (1 + legs * len(problem.fleet[route.vehicle].breaks))
        return self._work >= 0
