"""The two kinds of run: a sampled day, and a set of protected arcs. Both have certain travel times."""

from dataclasses import replace

import numpy as np

from metavrp.execution.jobs import Job, reseeded, with_certain_times
from metavrp.io.plan_json import Record
from metavrp.model.basics import Floats, Ints
from metavrp.sampling.draws import Draws
from metavrp.studies.arcs import existing, shares

# Simulation counts its days from 0 and never gets here, so no plan is judged on a day that was solved.
FIRST_SOLVED_DAY = 2**62


def warm_up(job: Job) -> None:
    _certain(job, job.problem.instance.travel_time, job.problem.instance.distance).warm_up()


def run_day(job: Job, distances_vary: bool, day: int) -> Record:
    """Solve the problem at the travel times that are drawn for this day."""
    instance, arcs = job.problem.instance, existing(job.problem.instance)
    draws = Draws.of_arcs(job.problem, *np.divmod(arcs, len(instance.ids)), job.stopping.seed)
    mean, drawn = instance.travel_time.flat[arcs], draws.on_days(FIRST_SOLVED_DAY + day, 1)[:, 0]
    distance, times = instance.distance.copy(), instance.travel_time.copy()
    times.flat[arcs] = drawn
    if distances_vary:
        distance.flat[arcs] *= np.divide(drawn, mean, out=np.ones_like(mean), where=mean > 0)
    return replace(_certain(job, times, distance), stopping=reseeded(job.stopping, day + 1)).run()


def run_protected(job: Job, task: tuple[float, Ints]) -> Record:
    """Find a plan that is on time when all the task's arcs are slow at once."""
    (gamma, arcs), instance = task, job.problem.instance
    _, mean, high = job.problem.time_range(*np.divmod(arcs, len(instance.ids)))
    times = instance.travel_time.copy()
    times.flat[arcs] += shares(gamma, len(arcs)) * (high - mean)
    return _certain(job, times, instance.distance).run()


def _certain(job: Job, times: Floats, distance: Floats) -> Job:
    return replace(job, problem=with_certain_times(job.problem, times, distance))
