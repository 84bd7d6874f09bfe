"""How a run divides its work: among a few individuals that are cooled at length, or among many."""

from typing import NamedTuple

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.packed import pack
from metavrp.solvers.focus import MAX_WHOLE
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.run import Run
from metavrp.solvers.sisr.improver import Improver
from metavrp.solvers.sisr.search_data import SearchData

# A broad population has as many individuals as this share of the time can cool, within these bounds.
FIRST_SHARE, MIN_BROAD, MAX_BROAD = 0.18, 12, 40
FIRST_EFFORT = 40  # iterations for each customer
PROBE_ITERATIONS, PROBE_SHARE = 2_000, 0.01


class Scheme(NamedTuple):
    """The sizes that follow from a run's parameters and limits.

    Attributes:
        size: That of the population.
        first_effort: SISR's iterations per customer for a first individual; `None` for a full cooling.
        least_focus: The fewest customers around which a child of a large instance is annealed.
        restart_after: Generations without a better plan that renew the population.
        converges: Whether survivors are kept far apart at first, and less so as the limit nears.
    """

    size: int
    first_effort: int | None
    least_focus: int
    restart_after: int
    converges: bool


def choose_scheme(
    compiled: CompiledProblem, search_data: SearchData, parameters: Genetic, run: Run
) -> Scheme:
    """A broad population of briefly annealed children where time allows it, and else a narrow one."""
    stopping, customers = run.stopping, compiled.data.customers
    by_time = stopping.iterations is None and stopping.patience is None
    if parameters._anneals and customers > MAX_WHOLE and by_time:
        iterations = _pace(compiled, search_data, run) * run.seconds_left * stopping.threads
        affordable = int(FIRST_SHARE * iterations / (FIRST_EFFORT * customers))
        if affordable >= (parameters.population or MIN_BROAD):
            size = parameters.population or min(affordable, MAX_BROAD)
            # A child is then about a tenth of the work.
            return Scheme(size, FIRST_EFFORT, 10, 10 * parameters.restart_after, True)
    descends = parameters.improve and not parameters._anneals
    return Scheme(parameters._size, None, 80, parameters.restart_after, descends)


def _pace(compiled: CompiledProblem, search_data: SearchData, run: Run) -> float:
    """SISR's iterations a second."""
    improver = Improver(compiled, run, search_data)
    improver.complete(pack([]))
    begun = run.seconds
    improver.anneal(PROBE_ITERATIONS, seconds=PROBE_SHARE * run.seconds_left)
    return improver.iterations / max(run.seconds - begun, 1e-9)
