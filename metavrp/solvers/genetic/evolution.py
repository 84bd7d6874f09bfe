"""The loop of the genetic algorithm."""

from collections.abc import Sequence

from deap import base, tools

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import Packed
from metavrp.solvers.genetic.crew import Crew
from metavrp.solvers.genetic.individual import Individual, clearly_better, fittest
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.survival import spaced_out
from metavrp.solvers.genetic.variation import Variation
from metavrp.solvers.run import Run


def evolve(compiled: CompiledProblem, parameters: Genetic, run: Run, start: Packed | None) -> None:
    size, fame, logbook = parameters._size, tools.HallOfFame(1), tools.Logbook()
    run.log = logbook
    with Crew(compiled, parameters, run) as crew:
        toolbox = _toolbox(compiled, parameters, run, crew)
        population, stalled = toolbox.survive(toolbox.populate(size, start)), 0
        _record(population, fame, logbook, run)
        while not run.over:
            run.count(1)
            if parameters.diversity and stalled == parameters.restart_after:
                population, stalled = toolbox.survive([*fame, *toolbox.populate(size - 1)]), 0
            parents = toolbox.select(population)
            children = toolbox.improve(toolbox.vary(parents), parents)
            elders = population if parameters.diversity else fame
            population = toolbox.survive([*elders, *[child for child in children if child.fitness.wvalues]])
            is_record = clearly_better(population[0].fitness.wvalues, fame[0].fitness.wvalues)
            stalled = 0 if is_record else stalled + 1
            toolbox.credit(parents, children, is_record)
            _record(population, fame, logbook, run)


def _toolbox(compiled: CompiledProblem, parameters: Genetic, run: Run, crew: Crew) -> base.Toolbox:
    toolbox = base.Toolbox()
    toolbox.register("evaluate", crew.decode)
    variation = Variation(parameters, compiled.problem.instance, run, toolbox.evaluate)
    toolbox.register("populate", crew.populate)
    toolbox.register("select", variation.select, k=parameters._size)
    toolbox.register("vary", variation.vary)
    toolbox.register("improve", crew.improve)
    toolbox.register("credit", variation.credit)
    if parameters.diversity:
        toolbox.register("survive", spaced_out, k=parameters._size, run=run)
    else:
        toolbox.register("survive", fittest, k=parameters._size)
    return toolbox


def _record(
    population: Sequence[Individual], fame: tools.HallOfFame, logbook: tools.Logbook, run: Run
) -> None:
    """The population has its best first."""
    fame.update(population[:1])
    run.offer(fame[0].candidate)
    costs = [-individual.fitness.wvalues[1] for individual in population if not individual.fitness.wvalues[0]]
    logbook.record(
        generation=run.iterations,
        complete=len(costs),
        best=min(costs, default=None),
        mean=sum(costs) / len(costs) if costs else None,
        worst=max(costs, default=None),
    )
    run.report()
