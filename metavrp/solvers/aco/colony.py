"""The ant system's main loop. Its threads meet after each iteration, so their timing has no effect."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.core.route import make_routes
from metavrp.jit.rng import make_rng
from metavrp.solvers.aco.construction import Ant, build
from metavrp.solvers.aco.improvement import Improver
from metavrp.solvers.aco.parameters import Ants
from metavrp.solvers.aco.penalty_weights import Tolls
from metavrp.solvers.aco.pheromone import Pheromone, update
from metavrp.solvers.aco.repair import share_out
from metavrp.solvers.aco.rules import apply_deposit, sight_of
from metavrp.solvers.aco.swarm import ELITE, NO_PLAN, Swarm, rank
from metavrp.solvers.run import Candidate, Run

# About a quarter of a millisecond. Less is not worth waking a thread for, or looking at the clock.
STEPS_PER_BATCH = 2_000
# The share of the run after which the routes seen are recombined.
RECOMBINE_AT = 0.85


class Colony:
    def __init__(self, compiled: CompiledProblem, parameters: Ants, run: Run) -> None:
        instance, seed = compiled.problem.instance, run.stopping.seed
        rng, threads = np.random.default_rng(seed), min(run.stopping.threads, parameters.ants)
        self._compiled, self._parameters, self._run = compiled, parameters, run
        self._rules = compiled.data, compiled.evaluator
        self._visibility = run.operator("visibility", parameters.visibility, rng=rng)
        self._deposit = run.operator("deposit", parameters.deposit, rng=rng, instance=instance)
        sight = sight_of(self._visibility, instance, parameters.visibility_exponent)
        self._trail = Pheromone.of(compiled.data, sight, parameters)
        self._swarm = Swarm.of(parameters.ants, compiled.data)
        self._ants = [Ant.of(*self._rules, parameters, make_rng(seed, thread)) for thread in range(threads)]
        fleet = int(compiled.data.vehicles["count"].sum())
        self._fleets = [make_routes(*self._rules, fleet) for ant in self._ants if ant.is_choosy]
        self._seen: list[list[Candidate]] = [[] for _ in range(threads)]
        bounds = [1 + parameters.ants * thread // threads for thread in range(threads + 1)]
        self._rows = [range(*pair) for pair in pairwise(bounds)]
        self._batch = 1 if compiled.rule else max(STEPS_PER_BATCH // instance.customers, 1)
        self._improver = Improver(compiled, parameters, run, threads) if parameters.improve else None
        self._in_parallel = threads > 1 and (parameters.improve or parameters.ants > self._batch)
        self._threads = ThreadPoolExecutor(threads)
        self._age = self._stalled = 0

    def forage(self, start: Packed | None) -> None:
        run, parameters = self._run, self._parameters
        to_recombine = parameters.improve and parameters.recombine and not self._compiled.data.split
        try:
            self._begin(start)
            while not run.over:
                self._iterate()
                if to_recombine and (run.over or (run.share_done or 0.0) >= RECOMBINE_AT):
                    to_recombine = False
                    self._recombine()
                elif self._stalled == parameters.restart_after > 0:
                    self._restart()
        finally:
            run.cancel()
            self._threads.shutdown()
            for candidate in self._improver.latest() if self._improver else ():
                run.offer(candidate)
            self._log()

    def _begin(self, start: Packed | None) -> None:
        """Offer a first plan, so that even a run without time has one."""
        if start is None:
            self._build(0, 1, 2)
            first = self._swarm.get(1)
            self._run.offer(self._improver.complete(first.plan) if self._improver else first)
            self._show()
        else:
            improver = self._improver or Improver(self._compiled, self._parameters, self._run, 1)
            self._follow(improver.complete(start))

    def _iterate(self) -> None:
        run, swarm = self._run, self._swarm
        self._send_out()
        self._show()
        run.count(1)
        self._age += 1
        self._stalled += 1
        if rank(swarm):
            self._stalled, elite = 0, swarm.get(ELITE)
            self._set_tolls(elite)
            if elite.beats(run.best):
                run.offer(elite)
                self._visibility.improvements = 1
                self._deposit.improvements += self._age > 1
        apply_deposit(self._deposit, self._trail, swarm, self._age)
        run.report()

    def _send_out(self) -> None:
        if self._in_parallel:
            others = [self._threads.submit(self._work, thread) for thread in range(1, len(self._ants))]
            self._work(0)
            for other in others:
                other.result()
        else:
            for thread in range(len(self._ants)):
                self._work(thread)

    def _work(self, thread: int) -> None:
        """Build this thread's share of the plans, and improve the best of them."""
        run, swarm, rows = self._run, self._swarm, self._rows[thread]
        for first in rows[:: self._batch]:
            if first > rows.start and (run.cancelled or run.seconds_left <= 0):
                return
            self._build(thread, first, min(first + self._batch, rows.stop))
        if self._improver:
            best = swarm.best_of(rows)
            swarm.put(best, self._improver.improve(swarm.get(best).plan, thread))
            if run.on_solution:
                self._seen[thread].append(swarm.get(best))

    def _build(self, thread: int, first: int, end: int) -> None:
        ant, swarm = self._ants[thread], self._swarm
        build(*self._rules, self._trail, ant, swarm, first, end)
        if ant.is_choosy:
            for row in (first + np.flatnonzero(swarm.scores["unserved"][first:end])).tolist():
                share_out(*self._rules, ant.orders, self._fleets[thread], ant.rng, swarm, row)
        if self._run.on_solution:
            self._seen[thread] += map(swarm.get, range(first, end))

    def _show(self) -> None:
        """Pass the new plans to the onlooker, thread by thread."""
        if on_solution := self._run.on_solution:
            for seen in self._seen:
                for candidate in seen:
                    on_solution(candidate)
                seen.clear()

    def _set_tolls(self, best: Candidate) -> None:
        for ant in self._ants:
            if isinstance(ant.tolls, Tolls):
                ant.tolls.follow(self._compiled.data, best)

    def _restart(self) -> None:
        self._log()
        self._trail.reset(1.0)
        self._swarm.scores[ELITE] = NO_PLAN
        self._age = self._stalled = 0

    def _recombine(self) -> None:
        """The rest of the run goes to the best plan that the routes seen can make."""
        run, best = self._run, self._run.best
        if self._improver and best and not best.unserved and run.seconds_left > 0 and not run.cancelled:
            found = self._improver.recombine(best.cost, 0.7 * run.seconds_left)
            self._follow(found if found and found.beats(best) else best)

    def _follow(self, candidate: Candidate) -> None:
        """Begin again as if the ants had settled on this plan."""
        self._run.offer(candidate)
        if self._run.on_solution:
            self._run.on_solution(candidate)
        self._set_tolls(candidate)
        self._restart()
        self._swarm.put(ELITE, candidate)
        self._trail.reset(0.0)
        update(self._trail, self._swarm, np.array([1 / (1 - self._trail.persistence)]))

    def _log(self) -> None:
        """One record for each stretch between restarts."""
        if self._age:
            record = {
                "iterations": self._run.iterations,
                "age": self._age,
                "best": float(self._swarm.costs[0]),
            }
            self._run.log.append(record)
