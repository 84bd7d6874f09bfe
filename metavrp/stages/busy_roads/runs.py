"""The two kinds of run, as workers do them. Each solves a problem whose travel times are certain."""

from dataclasses import dataclass, replace

import numpy as np

from metavrp.evaluate.simulator.draws import Draws
from metavrp.model.basics import Floats, Ints
from metavrp.model.effort import Effort
from metavrp.model.errors import InputError
from metavrp.model.problem import Problem
from metavrp.model.result import Result
from metavrp.model.settings import values_of
from metavrp.solvers.methods import Method
from metavrp.solvers.solving import solve
from metavrp.stages.busy_roads.arcs import existing, shares

# Simulation counts its days from 0 and never gets here, so no plan is judged on a day that was solved.
FIRST_SOLVED_DAY = 2**62


@dataclass(frozen=True)
class Runs:
    problem: Problem
    method: Method
    effort: Effort
    distances_vary: bool

    def warm_up(self) -> None:
        """Compile once, here, so that the workers find the kernels on disk."""
        instance = self.problem.instance
        try:
            self._solve(instance.distance, instance.travel_time, replace(self.effort, iterations=2))
        except InputError:
            raise
        except Exception:  # the runs that meet it again will report it
            return

    def day(self, day: int) -> Result:
        instance, seed = self.problem.instance, self.effort.seed
        arcs = existing(instance)
        draws = Draws.of_arcs(self.problem, *np.divmod(arcs, len(instance.ids)), seed)
        mean, drawn = instance.travel_time.flat[arcs], draws.on_days(FIRST_SOLVED_DAY + day, 1)[:, 0]
        distance, times = instance.distance.copy(), instance.travel_time.copy()
        times.flat[arcs] = drawn
        if self.distances_vary:
            distance.flat[arcs] *= np.divide(drawn, mean, out=np.ones_like(mean), where=mean > 0)
        return self._solve(distance, times, replace(self.effort, seed=(seed + day + 1) % 2**63))

    def protect(self, task: tuple[float, Ints]) -> Result:
        """A plan that is on time when all these arcs are slow at once."""
        gamma, arcs = task
        instance = self.problem.instance
        _, mean, high = self.problem.time_range(*np.divmod(arcs, len(instance.ids)))
        times = instance.travel_time.copy()
        times.flat[arcs] += shares(gamma, len(arcs)) * (high - mean)
        return self._solve(instance.distance, times, self.effort)

    def _solve(self, distance: Floats, times: Floats, effort: Effort) -> Result:
        problem = self.problem
        instance = replace(
            problem.instance, distance=distance, travel_time=times, low=None, high=None, samples=None
        )
        orders = replace(
            problem.uncertainty,
            deviation=0.0,
            absolute_deviation=0.0,
            distribution="uniform",
            correlation=0.0,
        )
        return solve(instance, orders, problem.objective, method=self.method, days=0, **values_of(effort))
