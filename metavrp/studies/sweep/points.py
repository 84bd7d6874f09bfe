"""The budgets and paddings of a sweep, and the problem that each stands for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from metavrp.execution.jobs import budgets_of, with_certain_times
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import MAX_DEVIATION

# Most of the reliability is bought by the first units of a budget, so the steps are finest there.
DEFAULT_BUDGETS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
DEFAULT_GRID = (0.0, 1.0, 2.0, 3.0)
_PADDINGS = "paddings (shares: 0.1 means 10%)"


def can_be_slow(problem: Problem) -> bool:
    """Whether Γ has anything to guard against."""
    return problem.times_vary or problem.services_vary


@dataclass(frozen=True)
class SweepPoint:
    """A pair of budgets, or a demand budget and a padding that takes the place of the travel budget."""

    gamma: float
    demand_gamma: float
    padding: float | None = None

    def true_problem(self, problem: Problem) -> Problem:
        """The true instance under these budgets."""
        budgets = replace(problem.uncertainty, gamma=self.gamma, demand_gamma=self.demand_gamma)
        return replace(problem, uncertainty=budgets)

    def solver_problem(self, problem: Problem) -> Problem:
        """The problem that the method solves: with a padding, its travel times are longer and certain."""
        true = self.true_problem(problem)
        if self.padding is None:
            return true
        instance, factor = true.instance, 1 + self.padding
        profiles = {
            name: own if own.travel_time is None else replace(own, travel_time=own.travel_time * factor)
            for name, own in instance.profiles.items()
        }
        padded = replace(true, instance=replace(instance, profiles=profiles)) if profiles else true
        return with_certain_times(padded, instance.times * factor, instance.lengths)


@dataclass(frozen=True)
class SweepGrid:
    """The budgets and paddings to sweep. Each list rises, and holds a value once."""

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
    ) -> "SweepGrid":
        has_delays = can_be_slow(problem)
        if not (has_delays or problem.demands_vary):
            raise InputError(
                "there is nothing to sweep, as no travel time, service time or demand deviates: "
                "give a deviation (0.2 means ±20%), or arcs with high times"
            )
        own = problem.uncertainty
        if gammas is None and demand_gammas is None:
            steps = DEFAULT_GRID if has_delays and problem.demands_vary else DEFAULT_BUDGETS
            gammas = (*steps, own.gamma) if has_delays else None
            demand_gammas = (*steps, own.demand_gamma) if problem.demands_vary else None
        travel = budgets_of([own.gamma] if gammas is None else gammas)
        demand = budgets_of([own.demand_gamma] if demand_gammas is None else demand_gammas, "demand_gammas")
        shares = budgets_of(() if paddings is None else paddings, _PADDINGS, MAX_DEVIATION)
        if not (travel and demand):
            raise InputError(f"{'demand_gammas' if travel else 'gammas'} must hold at least one budget")
        if shares and not problem.times_vary:
            raise InputError("paddings guard against delays, but no travel time deviates: give a deviation")
        return cls(sorted(travel), sorted(demand), sorted(shares))

    def points(self) -> list[SweepPoint]:
        """The budgets, then the paddings."""
        return [
            *(SweepPoint(gamma, demand) for demand in self.demand_gammas for gamma in self.gammas),
            *(SweepPoint(0.0, demand, padding) for demand in self.demand_gammas for padding in self.paddings),
        ]
