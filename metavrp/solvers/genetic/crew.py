"""The threads that build, decode and improve individuals. Jobs are dealt out in turn, so runs repeat."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple, Self, TypeVar

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, pack
from metavrp.core.split.decoder import Decoder
from metavrp.solvers.genetic.encoding import encode
from metavrp.solvers.genetic.improver import Improver
from metavrp.solvers.genetic.individual import Individual
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.parameters import Search
from metavrp.solvers.sisr.search_data import make_search_data

Job = TypeVar("Job")

# The most of the effort that goes into cooling a first population.
FOUNDING_SHARE = 0.6


def time_is_up(run: Run) -> bool:
    """Unlike `run.over`, this lets the last generation finish."""
    return run.cancelled or run.seconds_left <= 0


class Worker(NamedTuple):
    decoder: Decoder
    improver: Improver


class Crew:
    """Once the time is up it leaves jobs undone, and their individuals without a valid fitness."""

    def __init__(self, compiled: CompiledProblem, parameters: Genetic, run: Run) -> None:
        search_data = make_search_data(compiled.data, compiled.evaluator, Search())
        self._workers = [
            Worker(Decoder(compiled), Improver(compiled, search_data, parameters, run, thread))
            for thread in range(run.stopping.threads)
        ]
        self._threads = ThreadPoolExecutor(run.stopping.threads)
        self._parameters, self._run, self._genes = parameters, run, compiled.problem.instance.customers
        self._compiled = compiled
        self._rng = random.Random(f"founders {run.stopping.seed}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._threads.shutdown()

    def populate(self, size: int, start: Packed | None = None) -> list[Individual]:
        """A first population. Short of time it is smaller, but never empty."""
        inserted = max(round(size * self._parameters.insertion_share), start is not None)
        founders = self._found([pack([]) if index or start is None else start for index in range(inserted)])
        copies = [founders[index % len(founders)] for index in range(inserted - len(founders))]
        shuffled: list[Individual] = []
        while len(shuffled) < size - inserted and not (time_is_up(self._run) and (founders or shuffled)):
            shuffled.append(Individual.of(self._rng.sample(range(self._genes), self._genes)))
        if not founders:
            self._decode(self._workers[0], shuffled[:1])
            self._show(shuffled[:1])
        self.decode(shuffled)
        others = self.improve(copies + shuffled, copies + shuffled)
        return founders + [other for other in others if other.fitness.valid]

    def decode(self, individuals: Sequence[Individual]) -> None:
        """Decode those whose fitness is not valid."""
        if changed := [individual for individual in individuals if not individual.fitness.wvalues]:
            step = min(self._workers[0].decoder.batch, math.ceil(len(changed) / len(self._workers)))
            batches = [changed[first : first + step] for first in range(0, len(changed), step)]
            self._share_out(self._decode, batches)
            self._show(changed)

    def improve(self, children: Sequence[Individual], parents: Sequence[Individual]) -> list[Individual]:
        """The children, improved if that is wanted. Each stems mainly from the parent in its place."""
        grown = list(children)

        def improve_one(worker: Worker, index: int) -> None:
            grown[index] = self._encode(worker, worker.improver.improve(children[index], parents[index]))

        if self._parameters.improve:
            self._share_out(improve_one, range(len(children)))
            self._show(new for new, old in zip(grown, children, strict=True) if new is not old)
        return grown

    def _found(self, plans: Sequence[Packed]) -> list[Individual]:
        """Complete plans by insertion and, with `improve`, cool as many in full as the effort allows.

        On a large instance one well cooled plan is worth more than a dozen hasty ones.
        """
        run, threads, founders = self._run, len(self._workers), dict[int, Individual]()
        wanted, allowed, ends = 0, math.inf, math.inf
        if self._parameters.improve:
            per_child = self._workers[0].improver.iterations_for(self._genes)
            generations = min(run.iterations_left, run.stopping.patience or math.inf)
            wanted = max(per_child, self._genes**3 // 200)
            allowed = (generations + 1) * len(plans) * per_child * FOUNDING_SHARE / threads
            ends = run.seconds + FOUNDING_SHARE * run.seconds_left

        def build(worker: Worker, index: int) -> None:
            iterations = int(min(wanted, allowed - index // threads * wanted))
            if not index or (iterations >= min(wanted, 1) and run.seconds < ends):
                built = worker.improver.build(plans[index], iterations, ends - run.seconds)
                founders[index] = self._encode(worker, built)

        self._share_out(build, range(len(plans)), at_least=1)
        found = [founders[index] for index in sorted(founders)]
        self._show(found)
        return found

    def _decode(self, worker: Worker, individuals: Sequence[Individual]) -> None:
        for individual, priced in zip(individuals, worker.decoder.decode(individuals), strict=True):
            individual.assign(*priced)

    def _encode(self, worker: Worker, candidate: Candidate) -> Individual:
        genes, plan = encode(self._compiled, candidate.plan)
        individual = Individual.of(genes)
        individual.assign(*worker.decoder.price(plan, candidate.unserved))
        return individual

    def _show(self, individuals: Iterable[Individual]) -> None:
        if self._run.on_solution is not None:
            for individual in individuals:
                if individual.fitness.wvalues:
                    self._run.on_solution(individual.candidate)

    def _share_out(self, work: Callable[[Worker, Job], None], jobs: Sequence[Job], at_least: int = 0) -> None:
        def work_through(thread: int) -> None:
            for index in range(thread, len(jobs), len(self._workers)):
                if index >= at_least and time_is_up(self._run):
                    return
                work(self._workers[thread], jobs[index])

        others = []
        try:
            for thread in range(1, min(len(self._workers), len(jobs))):
                others.append(self._threads.submit(work_through, thread))
            work_through(0)
            for other in others:
                other.result()
        except BaseException:
            self._run.cancel()
            wait(others)
            raise
        finally:
            for worker in self._workers:
                if worker.improver.best is not None:
                    self._run.offer(worker.improver.best)
