"""The search's threads. They meet only between legs, so their timing has no effect on the result."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Self

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, closes_route
from metavrp.jit.rng import make_rng
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.annealer import Annealer, CoolingSchedule
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.regions import divide
from metavrp.solvers.sisr.search_data import cost_scale, make_search_data

POOL_SLOTS = 2**17
DIVISIONS = 60
FEWEST_ROUTES_PER_REGION = 4


class Team:
    def __init__(self, compiled: CompiledProblem, parameters: Search, run: Run) -> None:
        seed, threads = run.stopping.seed, run.stopping.threads
        self.search_data = search_data = make_search_data(compiled.data, compiled.evaluator, parameters)
        slots = POOL_SLOTS >> (threads.bit_length() - 1)
        self.scale = cost_scale(compiled.data, search_data)
        self.annealers = [
            Annealer(compiled, search_data, make_rng(seed, thread), slots) for thread in range(threads)
        ]
        self._data, self._run = compiled.data, run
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
        for annealer in self.annealers:
            annealer.begin(plan)
            self._run.offer(annealer.best)

    def cool(self, leg: CoolingSchedule) -> None:
        """Each walker goes its own way, with its share of the leg's iterations."""
        try:
            self._cool_together(leg)
        finally:
            for annealer in self.annealers:
                self._run.offer(annealer.best)

    def cool_in_parts(self, leg: CoolingSchedule) -> None:
        """One cooling of one plan. The walkers share out its routes by region, anew for each stretch."""
        threads, run, current = len(self.annealers), self._run, self.best
        if threads == 1:
            return self.cool(leg)
        heats = np.geomspace(leg.hot, leg.cold, DIVISIONS + 1).tolist()
        for index in range(DIVISIONS):
            if run.over:
                break
            rest = CoolingSchedule(heats[index], heats[index + 1], run.iterations_left, run.seconds_left)
            stretch = rest.part(1 / (DIVISIONS - index))
            is_small = closes_route(current.plan).sum() < FEWEST_ROUTES_PER_REGION * threads
            if current.unserved or is_small or self._data.split:
                for annealer in self.annealers:
                    annealer.load(current.plan)
                self.cool(stretch)
                current = min((annealer.current for annealer in self.annealers), key=lambda plan: plan[:2])
                continue
            regions = divide(self._data, current.plan, threads, self._rng)
            for annealer, (routes, fleet) in zip(self.annealers, regions, strict=True):
                annealer.load_region(routes, fleet)
            try:
                self._cool_together(stretch)
            finally:
                run.offer(_joined([annealer.best for annealer in self.annealers]))
            current = _joined([annealer.current for annealer in self.annealers])
            if run.on_solution:
                run.on_solution(current)
        return None

    def _cool_together(self, leg: CoolingSchedule) -> None:
        threads = len(self.annealers)
        legs = [
            leg._replace(iterations=(leg.iterations + thread) // threads)
            if leg.iterations < math.inf
            else leg
            for thread in range(threads)
        ]
        others = []
        try:
            for annealer, own in zip(self.annealers[1:], legs[1:], strict=True):
                others.append(self._threads.submit(annealer.cool, own, self._run, False))
            self.annealers[0].cool(legs[0], self._run, True)
            for other in others:
                other.result()
        except BaseException:
            self._run.cancelled = True
            wait(others)
            raise


def _joined(parts: list[Candidate]) -> Candidate:
    unserved, costs, plans = zip(*parts, strict=True)
    return Candidate(sum(unserved), sum(costs), np.concatenate(plans))
