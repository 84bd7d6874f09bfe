"""Building, decoding and improving individuals, on all threads."""

import math
import random
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed, pack
from metavrp.solvers.descent import make_descents
from metavrp.solvers.evaluator import Evaluator
from metavrp.solvers.genetic.education import Education
from metavrp.solvers.genetic.individual import Individual, encode
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.scheme import choose_scheme
from metavrp.solvers.run import Candidate, Run
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.workers import WorkerPool

Job = TypeVar("Job")

# The largest share of the limits that goes into cooling a first population.
INITIAL_SHARE = 0.6


class PopulationEvaluator(Evaluator):
    """The public evaluator for whole populations, on all threads and within a run's limits.

    It gives individuals their plans and fitness. Once time is up, it leaves the rest without a fitness.
    """

    def __init__(self, compiled: CompiledProblem, parameters: Genetic, run: Run, workers: WorkerPool) -> None:
        self._bind(compiled)
        search_data, descends = self._search_data, parameters.improve and not parameters._anneals
        self.scheme = choose_scheme(compiled, search_data, parameters, run)
        descents = make_descents(compiled, run, workers.size) if descends else [None] * workers.size
        self._educations = [
            Education(
                Improver(compiled, run, search_data, thread),
                descent,
                search_data,
                parameters,
                self.scheme,
                np.random.default_rng([run.stopping.seed, thread]),
            )
            for thread, descent in enumerate(descents)
        ]
        self._parameters, self._run, self._workers = parameters, run, workers
        self._genes = compiled.data.customers
        self._rng = random.Random(f"founders {run.stopping.seed}")

    def populate(self, size: int, start: Packed | None = None) -> list[Individual]:
        """A first population. Short of time it is smaller, but never empty."""
        inserted = max(round(size * self._parameters.insertion_share), start is not None)
        built = self._build([pack([]) if index or start is None else start for index in range(inserted)])
        copies = [built[index % len(built)] for index in range(inserted - len(built))]
        shuffled: list[Individual] = []
        while len(shuffled) < size - inserted and not (self._run.out_of_time and (built or shuffled)):
            shuffled.append(Individual.of(self._rng.sample(range(self._genes), self._genes)))
        if not built:
            self._decode(0, shuffled[:1])
            self._publish(shuffled[:1])
        self.evaluate(shuffled)
        others = self.educate(copies + shuffled, copies + shuffled)
        return built + [other for other in others if other.fitness.valid]

    def evaluate(self, individuals: Sequence[Individual], at_least: int = 0) -> None:
        """Decode those whose fitness is not valid: `at_least` so many batches, and more while time lasts."""
        if changed := [individual for individual in individuals if not individual.fitness.wvalues]:
            step = min(self._decoder.batch, math.ceil(len(changed) / self._workers.size))
            batches = [changed[first : first + step] for first in range(0, len(changed), step)]
            self._deal(self._decode, batches, at_least)
            self._publish(changed)

    def educate(self, children: Sequence[Individual], parents: Sequence[Individual]) -> list[Individual]:
        """The children, improved if that is wanted. Each stems mainly from the parent in its place."""
        improved = list(children)

        def improve_one(thread: int, index: int) -> None:
            family = children[index], parents[index], parents[min(index ^ 1, len(parents) - 1)]
            improved[index] = self._encode(self._educations[thread].improve(*family))

        if self._parameters.improve:
            self.evaluate(children)  # a user's step may have changed them
            self._deal(improve_one, range(len(children)))
            self._publish(new for new, old in zip(improved, children, strict=True) if new is not old)
        return improved

    def _build(self, plans: Sequence[Packed]) -> list[Individual]:
        """Complete plans by insertion and, with `improve`, improve as many as the limits allow.

        Short of time, one well cooled plan is worth more than a dozen briefly cooled ones.
        """
        run, threads, built = self._run, self._workers.size, dict[int, Individual]()
        wanted, allowed, ends = 0, math.inf, math.inf
        if self._parameters._anneals:
            per_child = self._educations[0].iterations_for(self._genes)
            generations = min(run.iterations_left, run.stopping.patience or math.inf)
            effort = self.scheme.first_effort
            wanted = effort * self._genes if effort else max(per_child, self._genes**3 // 200)
            allowed = (generations + 1) * len(plans) * per_child * INITIAL_SHARE / threads
            ends = run.seconds + INITIAL_SHARE * run.seconds_left

        def build(thread: int, index: int) -> None:
            iterations = int(min(wanted, allowed - index // threads * wanted))
            if not index or (iterations >= min(wanted, 1) and run.seconds < ends):
                best = self._educations[thread].build(plans[index], iterations, ends - run.seconds)
                built[index] = self._encode(best)

        self._deal(build, range(len(plans)), at_least=1)
        individuals = [built[index] for index in sorted(built)]
        self._publish(individuals)
        return individuals

    def _decode(self, thread: int, individuals: Sequence[Individual]) -> None:
        for individual, priced in zip(individuals, self._decoder.decode(individuals), strict=True):
            individual.assign(*priced)

    def _encode(self, candidate: Candidate) -> Individual:
        genes, plan = encode(self._compiled, candidate.plan)
        individual = Individual.of(genes)
        individual.assign(*self._decoder.price(plan, candidate.unserved))
        return individual

    def _publish(self, individuals: Iterable[Individual]) -> None:
        if self._run.on_solution is not None:
            for individual in individuals:
                if individual.fitness.wvalues:
                    self._run.on_solution(individual.candidate)

    def _deal(self, work: Callable[[int, Job], None], jobs: Sequence[Job], at_least: int = 0) -> None:
        """Do the first `at_least` jobs, and the others while time lasts. Offer the best plans seen."""

        def work_in_time(thread: int, index: int) -> None:
            if index < at_least or not self._run.out_of_time:
                work(thread, jobs[index])

        try:
            self._workers.deal(work_in_time, range(len(jobs)))
        finally:
            for education in self._educations:
                if education.improver.best is not None:
                    self._run.offer(education.improver.best)
