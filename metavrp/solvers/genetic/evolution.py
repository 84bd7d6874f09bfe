"""The loop of the genetic algorithm."""

from collections.abc import Sequence

from deap import base, tools

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.model.functions import failure
from metavrp.solvers.genetic.evaluation import PopulationEvaluator
from metavrp.solvers.genetic.individual import Individual, clearly_better, fittest
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.result import GeneticResult
from metavrp.solvers.genetic.toolbox import make_toolbox
from metavrp.solvers.risk_rounds import run_heuristic
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.fleet import choose_fleet
from metavrp.solvers.workers import WorkerPool


def run_method(parameters: Genetic, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    run_heuristic(_evolve, parameters, compiled, run, start)


def _evolve(parameters: Genetic, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    if parameters._anneals:
        compiled, start = choose_fleet(
            compiled, run, start, parameters.improvement_effort * compiled.data.customers * parameters._size
        )
    with WorkerPool(run, run.stopping.threads) as workers:
        evaluation = PopulationEvaluator(compiled, parameters, run, workers)
        toolbox, variation = make_toolbox(parameters, compiled.problem.instance, run, evaluation)
        size, records = evaluation.scheme.size, _Records(toolbox, run)

        def survivors(candidates: Sequence[Individual]) -> list[Individual]:
            chosen: list[Individual] = toolbox.survive(
                [each for each in candidates if each.fitness.wvalues], size
            )
            return chosen

        population, stalled = survivors(toolbox.population(size, start)), 0
        best = records.add(population)
        while not run.over:
            run.count(1)
            if parameters.diversity and stalled == evaluation.scheme.restart_after:
                population, stalled = survivors([best, *toolbox.population(size - 1, None)]), 0
            parents = variation.select(population, size)
            children = toolbox.improve(variation.vary(parents), parents)
            population = survivors([*(population if parameters.diversity else [best]), *children])
            before, best = best, records.add(population)
            is_record = clearly_better(best.fitness.wvalues, before.fitness.wvalues)
            stalled = 0 if is_record else stalled + 1
            variation.credit(parents, children, is_record)


class _Records:
    """The best individual of a run, and the DEAP objects that go into its result."""

    def __init__(self, toolbox: base.Toolbox, run: Run) -> None:
        self._statistics, self._hall_of_fame = toolbox.statistics, toolbox.hall_of_fame
        self._run, self._best = run, list[Individual]()
        self._logbook = run.log = tools.Logbook()
        self._logbook.header = ["generation", "complete", *self._statistics.fields]
        run.extend_result = lambda result: GeneticResult(
            **vars(result),
            logbook=self._logbook,
            statistics=self._statistics,
            hall_of_fame=self._hall_of_fame,
        )

    def add(self, population: Sequence[Individual]) -> Individual:
        """Offer and log a generation. Return the best individual so far."""
        run, ranked = (
            self._run,
            fittest([each for each in population if each.fitness.wvalues], len(population)),
        )
        self._best = fittest([*self._best, *(each.clone() for each in ranked[:1])], 1)
        run.offer(self._best[0].candidate)
        complete = [each for each in ranked if not each.unserved]
        try:
            self._hall_of_fame.update(ranked[: self._hall_of_fame.maxsize])
            figures = (
                self._statistics.compile(complete) if complete else dict.fromkeys(self._statistics.fields)
            )
        except Exception as error:
            raise failure("the toolbox's statistics or hall of fame", error) from error
        self._logbook.record(generation=run.iterations, complete=len(complete), **figures)
        run.report()
        return self._best[0]
