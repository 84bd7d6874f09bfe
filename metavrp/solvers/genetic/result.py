"""The genetic algorithm's result."""

from dataclasses import dataclass

from deap import tools

from metavrp.model.result import Result


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GeneticResult(Result):
    """A result with DEAP's own records of the run.

    Attributes:
        logbook: A row for each generation.
        statistics: What the logbook's columns were compiled with.
        hall_of_fame: The best individuals, best first.
    """

    logbook: tools.Logbook
    statistics: tools.Statistics
    hall_of_fame: tools.HallOfFame
