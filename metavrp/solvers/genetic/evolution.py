"""The loop of the genetic algorithm, and who survives a generation."""

from collections.abc import Sequence

import numpy as np
from deap import base, tools

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.solvers.genetic.evaluation import PopulationEvaluator
from metavrp.solvers.genetic.individual import Individual, adjacency, clearly_better, fittest
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.variation import Variation
from metavrp.solvers.risk_rounds import run_heuristic
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.fleet import choose_fleet
from metavrp.solvers.workers import WorkerPool

# Two plans are near copies unless this share of the customers, or this many, have other neighbours.
SPACING_SHARE = 0.15
MAX_SPACING = 15


def run_method(parameters: Genetic, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    run_heuristic(_evolve, parameters, compiled, run, start)


def _evolve(parameters: Genetic, compiled: CompiledProblem, run: Run, start: Packed | None) -> None:
    size, hall_of_fame, logbook = parameters._size, tools.HallOfFame(1), tools.Logbook()
    run.log = logbook
    if parameters.improve:
        compiled, start = choose_fleet(
            compiled, run, start, parameters.improvement_effort * compiled.data.customers * size
        )
    with WorkerPool(run, run.stopping.threads) as workers:
        toolbox = _toolbox(compiled, parameters, run, workers)
        population, stalled = toolbox.survive(toolbox.populate(size, start)), 0
        _record(population, hall_of_fame, logbook, run)
        while not run.over:
            run.count(1)
            if parameters.diversity and stalled == parameters.restart_after:
                population, stalled = toolbox.survive([*hall_of_fame, *toolbox.populate(size - 1)]), 0
            parents = toolbox.select(population)
            children = toolbox.improve(toolbox.vary(parents), parents)
            incumbents = population if parameters.diversity else hall_of_fame
            population = toolbox.survive(
                [*incumbents, *[child for child in children if child.fitness.wvalues]]
            )
            is_record = clearly_better(population[0].fitness.wvalues, hall_of_fame[0].fitness.wvalues)
            stalled = 0 if is_record else stalled + 1
            toolbox.credit(parents, children, is_record)
            _record(population, hall_of_fame, logbook, run)


def _toolbox(compiled: CompiledProblem, parameters: Genetic, run: Run, workers: WorkerPool) -> base.Toolbox:
    toolbox, evaluation = base.Toolbox(), PopulationEvaluator(compiled, parameters, run, workers)
    toolbox.register("evaluate", evaluation.evaluate)
    variation = Variation(parameters, compiled.problem.instance, run, toolbox.evaluate)
    toolbox.register("populate", evaluation.populate)
    toolbox.register("select", variation.select, k=parameters._size)
    toolbox.register("vary", variation.vary)
    toolbox.register("improve", evaluation.educate)
    toolbox.register("credit", variation.credit)
    if parameters.diversity:
        toolbox.register("survive", diverse_survivors, k=parameters._size, run=run)
    else:
        toolbox.register("survive", fittest, k=parameters._size)
    return toolbox


def _record(
    population: Sequence[Individual], hall_of_fame: tools.HallOfFame, logbook: tools.Logbook, run: Run
) -> None:
    """Offer and log a generation, whose best individual comes first."""
    hall_of_fame.update(population[:1])
    run.offer(hall_of_fame[0].candidate)
    costs = [-individual.fitness.wvalues[1] for individual in population if not individual.fitness.wvalues[0]]
    costs = [run.without_premiums(cost) for cost in sorted(costs)]
    logbook.record(
        generation=run.iterations,
        complete=len(costs),
        best=costs[0] if costs else None,
        mean=sum(costs) / len(costs) if costs else None,
        worst=costs[-1] if costs else None,
    )
    run.report()


def diverse_survivors(candidates: Sequence[Individual], k: int, run: Run) -> list[Individual]:
    """The best that are no near copies of a better survivor. If too few, then the least alike of the rest."""
    ranked = fittest(candidates, len(candidates))
    genes = len(ranked[0])
    spacing = min(SPACING_SHARE * genes, MAX_SPACING)
    neighbours = np.array([adjacency(candidate.plan, genes) for candidate in ranked])
    gaps, chosen = np.full(len(ranked), np.inf), []  # to the nearest survivor
    for _ in range(min(k, len(ranked))):
        index = int(np.minimum(gaps, spacing).argmax())
        chosen.append(index)
        if run.out_of_time:
            break
        gaps = np.minimum(gaps, (neighbours != neighbours[index]).sum(axis=1))
        gaps[index] = -1
    return [ranked[index] for index in sorted(chosen)]
