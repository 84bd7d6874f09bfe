"""SISR on several threads. They meet only between coolings, so their timing has no effect on the result."""

import math

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, closes_route, pack
from metavrp.jit import make_rng
from metavrp.model.basics import Ints
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.annealer import Annealer, pool_slots
from metavrp.solvers.sisr.cooling import CoolingSchedule, TemperatureScale
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.regions import around, divide, join
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.workers import WorkerPool

DIVISIONS = 60
MIN_ROUTES_PER_REGION = 4


class ParallelAnnealer:
    """An annealer for each thread. Their best plans are offered to the run."""

    def __init__(self, compiled: CompiledProblem, parameters: Search, run: Run, workers: WorkerPool) -> None:
        seed, threads = run.stopping.seed, workers.size
        search_data = self.search_data = SearchData.of(compiled.data, parameters)
        self.scale = TemperatureScale(compiled, search_data)
        self.annealers = [
            Annealer(compiled, search_data, make_rng(seed, thread), pool_slots(threads))
            for thread in range(threads)
        ]
        self._data, self._run, self._workers = compiled.data, run, workers
        self._rng = np.random.default_rng(seed)

    @property
    def best(self) -> Candidate:
        assert self._run.best is not None, "`begin` comes first"
        return self._run.best

    def begin(self, plan: Packed) -> None:
        """Load this plan on every thread, completed by insertion."""
        for annealer in self.annealers:
            annealer.begin(plan)
            self._run.offer(annealer.best)

    def restart(self, schedule: CoolingSchedule, fleet: Ints | None = None) -> None:
        """Begin from scratch, or from the best plan if serving all takes more than the schedule's limits."""
        for annealer in self.annealers:
            annealer.begin(pack([]), fleet)
            threads = len(self.annealers)
            self._run.count(
                annealer.serve_all(schedule.iterations / threads, schedule.seconds / threads, self._run)
            )
            if annealer.best.unserved and not self.best.unserved:
                annealer.begin(self.best.plan)
            self._run.offer(annealer.best)

    def cool(self, schedule: CoolingSchedule) -> None:
        """Cool each thread's own plan, with its share of the schedule's iterations."""
        try:
            self._cool_together(schedule)
        finally:
            for annealer in self.annealers:
                self._run.offer(annealer.best)

    def cool_by_region(self, schedule: CoolingSchedule) -> None:
        """Cool the best plan alone. The threads divide its routes by region, anew for each stage."""
        threads, run, current = len(self.annealers), self._run, self.best
        if threads == 1:
            return self.cool(schedule)
        temperatures = np.geomspace(schedule.hot, schedule.cold, DIVISIONS + 1).tolist()
        last_iteration, last_second = run.iterations + schedule.iterations, run.seconds + schedule.seconds
        for index in range(DIVISIONS):
            if run.over:
                break
            rest = CoolingSchedule(
                temperatures[index],
                temperatures[index + 1],
                last_iteration - run.iterations,
                last_second - run.seconds,
            )
            stage = rest.part(1 / (DIVISIONS - index))
            is_small = closes_route(current.plan).sum() < MIN_ROUTES_PER_REGION * threads
            if current.unserved or is_small or not self._data.is_divisible:
                for annealer in self.annealers:
                    annealer.load(current.plan)
                self.cool(stage)
                current = min((annealer.current for annealer in self.annealers), key=lambda plan: plan[:2])
                continue
            regions = divide(self._data, current.plan, threads, self._rng)
            for annealer, (routes, fleet) in zip(self.annealers, regions, strict=True):
                annealer.load_region(routes, fleet)
            try:
                self._cool_together(stage)
            finally:
                run.offer(join([annealer.best for annealer in self.annealers]))
            current = join([annealer.current for annealer in self.annealers])
            if run.on_solution:
                run.on_solution(current)
        return None

    def cool_regions_anew(self, schedule: CoolingSchedule, customers: int, effort: int) -> None:
        """Cool small regions of the best plan until the run is over, each for `effort` iterations a customer.

        A long cooling errs independently in each part of the map. This keeps the best of many tries in each,
        as POPMUSIC does (Taillard and Voss, 2002).
        """
        run, threads, done = self._run, len(self.annealers), -1
        while not (run.over or self.best.unserved) and run.iterations > done:
            done = run.iterations
            regions, rest = around(self._data, self.best.plan, threads, customers, self._rng)
            for annealer, (routes, fleet) in zip(self.annealers, regions, strict=True):
                annealer.load_region(routes, fleet)
            rest_cost = self.best.cost - sum(annealer.best.cost for annealer in self.annealers)
            iterations = min(effort * (len(self.best.plan) - len(rest)), run.iterations_left)
            try:
                self._cool_together(schedule._replace(iterations=iterations, seconds=run.seconds_left))
            finally:
                run.offer(
                    join([*(annealer.best for annealer in self.annealers), Candidate(0, rest_cost, rest)])
                )

            if run.on_solution:
                run.on_solution(self.best)

    def _cool_together(self, schedule: CoolingSchedule) -> None:
        def cool(thread: int, annealer: Annealer) -> None:
            total = schedule.iterations
            own = (total + thread) // len(self.annealers) if total < math.inf else total
            annealer.cool(schedule._replace(iterations=own), self._run, thread == 0)

        self._workers.deal(cool, self.annealers)
