"""The budgets and paddings of a sweep, and the problem that each stands for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from metavrp.execution.jobs import budgets_of
from metavrp.model.errors import LARGEST_VALUE, InputError
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import MAX_DEVIATION

# Most of the reliability is bought by the first units of a budget, so the steps are finest there.
USUAL_BUDGETS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
USUAL_GRID = (0.0, 1.0, 2.0, 3.0)


@dataclass(frozen=True)
class Point:
    """What a plan must survive. A padding takes the place of the travel budget."""

    gamma: float
    demand_gamma: float
    padding: float | None = None

    def judged(self, problem: Problem) -> Problem:
        """The true instance under these budgets."""
        budgets = replace(problem.uncertainty, gamma=self.gamma, demand_gamma=self.demand_gamma)
        return replace(problem, uncertainty=budgets)

    def solved(self, problem: Problem) -> Problem:
        """What the method is given: with a padding, travel times that are longer and certain."""
        true = self.judged(problem)
        if self.padding is None:
            return true
        times = true.instance.travel_time * (1 + self.padding)
        instance = replace(true.instance, travel_time=times, low=None, high=None, samples=None)
        orders = replace(
            true.uncertainty, deviation=0.0, absolute_deviation=0.0, distribution="uniform", correlation=0.0
        )
        return Problem(instance, orders, true.objective)


@dataclass(frozen=True)
class Grid:
    """Each list rises, and holds a value once."""

    gammas: list[float]
    demand_gammas: list[float]
    paddings: list[float]

    @classmethod
    def of(
        cls,
        problem: Problem,
        gammas: Iterable[float] | None,
        demand_gammas: Iterable[float] | None,
        paddings: Iterable[float] | None,
    ) -> "Grid":
        if not (problem.times_vary or problem.demands_vary):
            raise InputError(
                "there is nothing to sweep, as no travel time or demand deviates: "
                "give a deviation (0.2 means ±20%), or arcs with high times"
            )
        own = problem.uncertainty
        if gammas is None and demand_gammas is None:
            usual = USUAL_GRID if problem.times_vary and problem.demands_vary else USUAL_BUDGETS
            gammas = (*usual, own.gamma) if problem.times_vary else None
            demand_gammas = (*usual, own.demand_gamma) if problem.demands_vary else None
        grid = cls(
            _levels("gammas", [own.gamma] if gammas is None else gammas),
            _levels("demand_gammas", [own.demand_gamma] if demand_gammas is None else demand_gammas),
            _levels("paddings (shares: 0.1 means 10%)", () if paddings is None else paddings, MAX_DEVIATION),
        )
        if not (grid.gammas and grid.demand_gammas):
            raise InputError(f"{'demand_gammas' if grid.gammas else 'gammas'} must hold at least one budget")
        if grid.paddings and not problem.times_vary:
            raise InputError("paddings guard against delays, but no travel time deviates: give a deviation")
        return grid

    def points(self) -> list[Point]:
        """The budgets, then the paddings."""
        return [
            *(Point(gamma, demand) for demand in self.demand_gammas for gamma in self.gammas),
            *(Point(0.0, demand, padding) for demand in self.demand_gammas for padding in self.paddings),
        ]


def _levels(name: str, values: Iterable[float], most: float = LARGEST_VALUE) -> list[float]:
    return sorted(budgets_of(values, name, most))
