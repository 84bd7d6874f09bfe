"""The two kinds of run, as workers do them. Each solves a problem whose travel times are certain."""

from dataclasses import dataclass, replace

import numpy as np

from metavrp.execution.jobs import Job, reseeded
from metavrp.io.run_record import Record
from metavrp.model.basics import Floats, Ints
from metavrp.model.problem import Problem
from metavrp.model.stopping import StoppingCriteria
from metavrp.sampling.draws import Draws
from metavrp.solvers.methods import Method
from metavrp.studies.busy_roads.arcs import existing, shares

# Simulation counts its days from 0 and never gets here, so no plan is judged on a day that was solved.
FIRST_SOLVED_DAY = 2**62


@dataclass(frozen=True)
class Runs:
    problem: Problem
    method: Method
    stopping: StoppingCriteria
    distances_vary: bool

    def warm_up(self) -> None:
        instance = self.problem.instance
        self._job(instance.distance, instance.travel_time, self.stopping).warm_up()

    def day(self, day: int) -> Record:
        instance, seed = self.problem.instance, self.stopping.seed
        arcs = existing(instance)
        draws = Draws.of_arcs(self.problem, *np.divmod(arcs, len(instance.ids)), seed)
        mean, drawn = instance.travel_time.flat[arcs], draws.on_days(FIRST_SOLVED_DAY + day, 1)[:, 0]
        distance, times = instance.distance.copy(), instance.travel_time.copy()
        times.flat[arcs] = drawn
        if self.distances_vary:
            distance.flat[arcs] *= np.divide(drawn, mean, out=np.ones_like(mean), where=mean > 0)
        return self._job(distance, times, reseeded(self.stopping, day + 1)).run()

    def protect(self, task: tuple[float, Ints]) -> Record:
        """A plan that is on time when all these arcs are slow at once."""
        gamma, arcs = task
        instance = self.problem.instance
        _, mean, high = self.problem.time_range(*np.divmod(arcs, len(instance.ids)))
        times = instance.travel_time.copy()
        times.flat[arcs] += shares(gamma, len(arcs)) * (high - mean)
        return self._job(instance.distance, times, self.stopping).run()

    def _job(self, distance: Floats, times: Floats, stopping: StoppingCriteria) -> Job:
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
        return Job(Problem(instance, orders, problem.objective), self.method, stopping)
