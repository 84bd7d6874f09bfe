"""The search's threads. They meet only between legs, so their timing has no effect on the result."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Self

import numpy as np

from metavrp.evaluate.packed import Packed
from metavrp.evaluate.rng import make_rng
from metavrp.evaluate.setup import Setup
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.search.guide import cost_scale, make_guide
from metavrp.solvers.search.parameters import Search
from metavrp.solvers.search.regions import divide
from metavrp.solvers.search.walker import Leg, Walker

POOL_SLOTS = 2**17
DIVISIONS = 60
FEWEST_ROUTES_PER_REGION = 4


class Team:
    def __init__(self, setup: Setup, parameters: Search, run: Run) -> None:
        seed, threads = run.effort.seed, run.effort.threads
        self.guide = guide = make_guide(setup.network, setup.evaluator, parameters)
        slots = POOL_SLOTS >> (threads.bit_length() - 1)
        self.scale = cost_scale(setup.network, guide)
        self.walkers = [Walker(setup, guide, make_rng(seed, thread), slots) for thread in range(threads)]
        self._network, self._run = setup.network, run
        self._rng = np.random.default_rng(seed)
        self._threads = ThreadPoolExecutor(threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._threads.shutdown()

    @property
    def best(self) -> Candidate:
        assert self._run.best is not None, "`begin` comes first"
        return self._run.best

    def begin(self, plan: Packed) -> None:
        """Set every walker on this plan, completed by insertion."""
        for walker in self.walkers:
            walker.begin(plan)
            self._run.offer(walker.best)

    def cool(self, leg: Leg) -> None:
        """Each walker goes its own way, with its share of the leg's iterations."""
        try:
            self._cool_together(leg)
        finally:
            for walker in self.walkers:
                self._run.offer(walker.best)

    def cool_in_parts(self, leg: Leg) -> None:
        """One cooling of one plan. The walkers share out its routes by region, anew for each stretch."""
        threads, run, current = len(self.walkers), self._run, self.best
        if threads == 1:
            return self.cool(leg)
        heats = np.geomspace(leg.hot, leg.cold, DIVISIONS + 1).tolist()
        for index in range(DIVISIONS):
            if run.over:
                break
            rest = Leg(heats[index], heats[index + 1], run.iterations_left, run.seconds_left)
            stretch = rest.part(1 / (DIVISIONS - index))
            is_small = (current.plan["stop"] == 0).sum() < FEWEST_ROUTES_PER_REGION * threads
            if current.unserved or is_small or self._network.split:
                for walker in self.walkers:
                    walker.load(current.plan)
                self.cool(stretch)
                current = min((walker.current for walker in self.walkers), key=lambda plan: plan[:2])
                continue
            regions = divide(self._network, current.plan, threads, self._rng)
            for walker, (routes, fleet) in zip(self.walkers, regions, strict=True):
                walker.load_region(routes, fleet)
            try:
                self._cool_together(stretch)
            finally:
                run.offer(_joined([walker.best for walker in self.walkers]))
            current = _joined([walker.current for walker in self.walkers])
            if run.onlooker:
                run.onlooker(current)
        return None

    def _cool_together(self, leg: Leg) -> None:
        threads = len(self.walkers)
        legs = [
            leg._replace(iterations=(leg.iterations + thread) // threads)
            if leg.iterations < math.inf
            else leg
            for thread in range(threads)
        ]
        others = []
        try:
            for walker, own in zip(self.walkers[1:], legs[1:], strict=True):
                others.append(self._threads.submit(walker.cool, own, self._run, False))
            self.walkers[0].cool(legs[0], self._run, True)
            for other in others:
                other.result()
        except BaseException:
            self._run.cancelled = True
            wait(others)
            raise


def _joined(parts: list[Candidate]) -> Candidate:
    unserved, costs, plans = zip(*parts, strict=True)
    return Candidate(sum(unserved), sum(costs), np.concatenate(plans))
