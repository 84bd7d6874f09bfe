"""One run of a method, as a task for any executor: `executor.run(Job.run, jobs)`."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from metavrp.io.plan_json import Record, record_of
from metavrp.model.arguments import as_list
from metavrp.model.errors import LARGEST_VALUE, require_number
from metavrp.model.geometry import ArcValues
from metavrp.model.plan import Plan
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.methods import Method
from metavrp.solvers.solving import solve_problem

WARM_UP_SECONDS = 1.0

_warm: set[str] = set()  # the methods that have run in this process


@dataclass(frozen=True)
class Job:
    problem: Problem
    method: Method
    stopping: StoppingCriteria
    start: Plan | None = None

    def run(self) -> Record:
        if self.stopping.time and self.method.name not in _warm:  # or importing would count against its time
            self.warm_up()
        return record_of(solve_problem(self.problem, self.method, self.stopping, self.start))

    def warm_up(self) -> None:
        """Import and compile what the run needs."""
        _warm.add(self.method.name)
        seconds = min(self.stopping.time or WARM_UP_SECONDS, WARM_UP_SECONDS)
        with suppress(Exception):  # the runs that meet it again will report it
            solve_problem(self.problem, self.method, replace(self.stopping, time=seconds, iterations=2))


def with_certain_times(problem: Problem, times: ArcValues, distance: ArcValues) -> Problem:
    """The problem with these travel times and distances, of which none deviates. Demands still may."""
    profiles = {name: replace(own, low=None, high=None) for name, own in problem.instance.profiles.items()}
    certain: dict[str, Any] = {"low": None, "high": None, "samples": None, "profiles": profiles}
    instance = replace(problem.instance, lengths=distance, times=times, **certain)
    uncertainty = replace(
        problem.uncertainty, deviation=0.0, absolute_deviation=0.0, distribution="uniform", correlation=0.0
    )
    return Problem(instance, uncertainty, problem.objective)


def reseeded(stopping: StoppingCriteria, steps: int) -> StoppingCriteria:
    """The same stopping criteria with a later seed."""
    return replace(stopping, seed=(stopping.seed + int(steps)) % 2**63)


def budgets_of(values: Iterable[float], name: str = "gammas", maximum: float = LARGEST_VALUE) -> list[float]:
    """A user's list of budgets to run, each once."""
    budgets = as_list(name, values)
    for budget in budgets:
        require_number(f"each of {name}", budget, most=maximum)
    return list(dict.fromkeys(map(float, budgets)))
