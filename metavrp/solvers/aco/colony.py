"""The ant system's main loop. Its threads meet after each iteration, so their timing has no effect."""

from itertools import pairwise

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.core.route_arrays import RouteArrays
from metavrp.jit import make_rng
from metavrp.solvers.aco.construction import Ant, build
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.aco.penalty_weights import PenaltyWeights
from metavrp.solvers.aco.pheromone import Pheromone, update
from metavrp.solvers.aco.repair import repair_plan
from metavrp.solvers.aco.rules import apply_deposit, visibility_matrix
from metavrp.solvers.aco.swarm import BEST_SO_FAR, NO_PLAN, Swarm, rank
from metavrp.solvers.descent import make_descents
from metavrp.solvers.focus import MAX_WHOLE, adjacency, changed_stops
from metavrp.solvers.risk_rounds import run_heuristic
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.annealer import pool_slots
from metavrp.solvers.sisr.fleet import choose_fleet
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.partition import recombine
from metavrp.solvers.sisr.route_pool import gather
from metavrp.solvers.sisr.search_data import SearchData
from metavrp.solvers.workers import WorkerPool

# About a quarter of a millisecond. Less is not worth waking a thread for, or looking at the clock.
STEPS_PER_BATCH = 2_000
# The share of the run after which the routes seen are recombined, and that of the rest for doing so.
# The ants of a large instance are from then on annealed part by part, which needs longer.
RECOMBINE_AT, LARGE_RECOMBINE_AT = (0.85, 0.7), (0.65, 0.3)
# For the improvement of an ant, in the units of SISR's temperatures.
END_TEMPERATURE, POOL_MARGIN = 0.1, 1.0
LEAST_FOCUS = 12  # customers around which the ant of a large instance is annealed


def run_method(parameters: Ants, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    run_heuristic(_run_colony, parameters, compiled, run, start)


def _run_colony(parameters: Ants, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    if parameters._anneals:
        compiled, start = choose_fleet(
            compiled, run, start, parameters.improvement_effort * compiled.data.customers
        )
    with WorkerPool(run, min(run.stopping.threads, parameters.ants)) as workers:
        Colony(compiled, parameters, run, workers).solve(start)


class Colony:
    """The ants of one run, with their pheromone and an improver for each thread."""

    def __init__(self, compiled: CompiledProblem, parameters: Ants, run: Run, workers: WorkerPool) -> None:
        instance, seed = compiled.problem.instance, run.stopping.seed
        rng, threads = np.random.default_rng(seed), workers.size
        self._compiled, self._parameters, self._run = compiled, parameters, run
        core = compiled.data, compiled.evaluator
        self._visibility = run.operator("visibility", parameters.visibility, rng=rng)
        self._deposit = run.operator("deposit", parameters.deposit, rng=rng, instance=instance)
        matrix = visibility_matrix(self._visibility, instance, parameters.visibility_exponent)
        self._pheromone = Pheromone.of(compiled.data, matrix, parameters)
        self._swarm = Swarm.of(parameters.ants, compiled.data)
        self._ants = [Ant.of(*core, parameters, make_rng(seed, thread)) for thread in range(threads)]
        fleet = int(compiled.data.vehicles["count"].sum())
        self._fleets = [RouteArrays.of(*core, fleet) for ant in self._ants if ant.adjusts_weights]
        self._seen: list[list[Candidate]] = [[] for _ in range(threads)]
        bounds = [1 + parameters.ants * thread // threads for thread in range(threads + 1)]
        self._rows = [range(*pair) for pair in pairwise(bounds)]
        self._batch = 1 if compiled.rule else max(STEPS_PER_BATCH // instance.customers, 1)
        self._improvers = self._make_improvers(threads) if parameters.improve else []
        descends = parameters.improve and not parameters._anneals
        self._descents = make_descents(compiled, run, threads) if descends else []
        self._rngs = [np.random.default_rng([seed, thread, 1]) for thread in range(threads)]
        self._factor = 0.0  # on the temperatures, for the penalties of the run's best plan
        self._in_parallel = threads > 1 and (parameters.improve or parameters.ants > self._batch)
        self._workers = workers
        self._age = self._stalled = 0
        self._is_large, self._by_parts = instance.customers > MAX_WHOLE, False
        self._late_from, self._recombine_share = LARGE_RECOMBINE_AT if self._is_large else RECOMBINE_AT

    def solve(self, start: Packed | None) -> None:
        run, parameters = self._run, self._parameters
        to_recombine = parameters._anneals and parameters.recombine
        try:
            self._begin(start)
            while not run.over:
                self._iterate()
                if to_recombine and (run.over or self._is_late()):
                    to_recombine = False
                    self._recombine()
                elif self._stalled == parameters.restart_after > 0:
                    self._restart()
        finally:
            for improver in self._improvers:
                if improver.best:
                    run.offer(improver.best)
            self._log()

    def _is_late(self) -> bool:
        return (self._run.share_done or 0.0) >= self._late_from

    def _make_improvers(self, threads: int) -> list[Improver]:
        compiled, run, search_data = self._compiled, self._run, SearchData.of(self._compiled.data)
        slots, self._neighbours = pool_slots(threads), search_data.neighbours
        rngs = [make_rng(run.stopping.seed, thread, 1) for thread in range(threads)]
        return [Improver(compiled, run, search_data, thread, rng, slots) for thread, rng in enumerate(rngs)]

    def _begin(self, start: Packed | None) -> None:
        """Offer a first plan, so that even a run without time has one."""
        if start is None:
            self._build(0, 1, 2)
            first = self._swarm.get(1)
            self._run.offer(self._improvers[0].complete(first.plan) if self._improvers else first)
            self._publish()
        else:
            self._restart_from((self._improvers or self._make_improvers(1))[0].complete(start))

    def _iterate(self) -> None:
        run, swarm = self._run, self._swarm
        self._construct()
        self._publish()
        run.count(1)
        self._age += 1
        self._stalled += 1
        if rank(swarm):
            self._stalled, best_so_far = 0, swarm.get(BEST_SO_FAR)
            self._update_penalty_weights(best_so_far)
            if best_so_far.beats(run.best):
                run.offer(best_so_far)
                self._visibility.improvements = 1
                self._deposit.improvements += self._age > 1
        apply_deposit(self._deposit, self._pheromone, swarm, self._age)
        run.report()

    def _construct(self) -> None:
        self._by_parts = self._is_large and self._is_late()
        if self._parameters._anneals and self._run.best:
            self._factor = self._improvers[0].scale.factor_of(self._run.best.plan)
        if self._in_parallel:
            self._workers.deal(self._work, self._rows)
        else:
            for thread, rows in enumerate(self._rows):
                self._work(thread, rows)

    def _work(self, thread: int, rows: range) -> None:
        """Build this thread's share of the plans, and improve the best of them."""
        run, swarm = self._run, self._swarm
        for first in rows[:: self._batch]:
            if first > rows.start and run.out_of_time:
                return
            self._build(thread, first, min(first + self._batch, rows.stop))
        if self._improvers:
            best = swarm.best_of(rows)
            swarm.put(best, self._improve(thread, swarm.get(best)))
            if run.on_solution:
                self._seen[thread].append(swarm.get(best))

    def _improve(self, thread: int, ant: Candidate) -> Candidate:
        improver, customers = self._improvers[thread], self._compiled.data.customers
        if self._descents:
            return self._descents[thread].improve(improver.complete(ant.plan) if ant.unserved else ant)
        improver.complete(ant.plan)
        trail = self._swarm.get(BEST_SO_FAR)
        if not self._by_parts or trail.unserved:
            return self._anneal(improver, customers)
        # First where the ant has left the trail, and then around random customers, for the same work in all.
        own, known, left = adjacency(ant.plan, customers), adjacency(trail.plan, customers), customers
        while True:
            stops = changed_stops(own, [known], LEAST_FOCUS, self._neighbours, self._rngs[thread])
            improver.focus(stops)
            best, left = self._anneal(improver, len(stops)), left - len(stops)
            if left <= 0 or self._run.out_of_time:
                return best
            improver.complete(best.plan)
            own = known = adjacency(best.plan, customers)

    def _anneal(self, improver: Improver, customers: int) -> Candidate:
        iterations = max(round(self._parameters.improvement_effort * customers), 1)
        hot = self._parameters.improvement_temperature
        return improver.anneal(
            iterations,
            hot,
            END_TEMPERATURE,
            margin=POOL_MARGIN,
            factor=self._factor,
            overloads=self._by_parts,
        )

    def _build(self, thread: int, first: int, end: int) -> None:
        ant, swarm = self._ants[thread], self._swarm
        build(self._pheromone, ant, swarm, first, end)
        if ant.adjusts_weights:
            for row in (first + np.flatnonzero(swarm.scores["unserved"][first:end])).tolist():
                repair_plan(ant.orders, self._fleets[thread], ant.rng, swarm, row)
        if self._run.on_solution:
            self._seen[thread] += map(swarm.get, range(first, end))

    def _publish(self) -> None:
        """Pass the new plans to `on_solution`, thread by thread."""
        if on_solution := self._run.on_solution:
            for seen in self._seen:
                for candidate in seen:
                    on_solution(candidate)
                seen.clear()

    def _update_penalty_weights(self, best: Candidate) -> None:
        for ant in self._ants:
            if isinstance(ant.penalties, PenaltyWeights):
                ant.penalties.set_rates(self._compiled.data, best)

    def _restart(self) -> None:
        self._log()
        self._pheromone.reset(1.0)
        self._swarm.scores[BEST_SO_FAR] = NO_PLAN
        self._age = self._stalled = 0

    def _recombine(self) -> None:
        """Solve the set partitioning problem over the routes seen, and go on from the best plan."""
        run, best = self._run, self._run.best
        if best and not best.unserved and not run.out_of_time:
            data, columns = self._compiled.data, gather([improver.pool for improver in self._improvers])
            seconds = self._recombine_share * run.seconds_left
            found = len(columns.cost) and recombine(data, columns, best.cost, run, seconds)
            self._restart_from(found if found and found.beats(best) else best)

    def _restart_from(self, candidate: Candidate) -> None:
        """Begin again as if the ants had settled on this plan."""
        self._run.offer(candidate)
        if self._run.on_solution:
            self._run.on_solution(candidate)
        self._update_penalty_weights(candidate)
        self._restart()
        self._swarm.put(BEST_SO_FAR, candidate)
        self._pheromone.reset(0.0)
        update(self._pheromone, self._swarm, np.array([1 / (1 - self._pheromone.persistence)]))

    def _log(self) -> None:
        """Add a record for the iterations since the last restart."""
        if self._age:
            run, best = self._run, self._run.without_premiums(float(self._swarm.costs[0]))
            run.log.append({"iterations": run.iterations, "age": self._age, "best": best})
