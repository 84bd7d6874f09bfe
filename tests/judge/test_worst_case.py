import math
from dataclasses import dataclass

import numpy as np
import pytest
from support import twins

from metavrp.judge.worst_case import Activity, Wait, nominal_ends, worst_ends


@dataclass
class TwoWindows:
    """A step that is not linear: whoever misses the first window waits for the second."""

    closes: float
    opens_again: float
    may_be_slow = False

    def end(self, begin, _slowness=0):
        return begin if begin <= self.closes else max(begin, self.opens_again)


def random_steps(rng):
    steps = []
    for position in range(rng.integers(1, 7)):
        time = 12 * position + rng.uniform(0, 20)
        steps.append(Activity(rng.uniform(0, 10), rng.choice([0, 3, rng.uniform(0, 10)])))
        steps.append(Wait(time) if rng.random() < 0.6 else TwoWindows(time, time + 9))
    return steps


@pytest.mark.parametrize("budget", [0, 0.3, 1, 1.5, 2, 2.9, 4.1, 6, math.inf])
def test_the_worst_case_is_that_of_enumeration(budget):
    for seed in range(150):
        steps = random_steps(np.random.default_rng(seed))
        days = []
        for parts in twins.scenarios(len(steps) // 2, budget):
            time = 1.0
            days.append([time := step.end(time, parts[index // 2]) for index, step in enumerate(steps)])
        assert worst_ends(steps, 1.0, budget) == pytest.approx(np.max(days, axis=0))
        assert worst_ends(steps, 1.0, 0) == nominal_ends(steps, 1.0)


@pytest.mark.parametrize("budget", [50, 300.5, math.inf])
def test_a_budget_that_covers_every_step_keeps_one_label(budget):
    calls = []

    class Counted(Activity):
        def end(self, begin, slowness=0):
            calls.append(slowness)
            return super().end(begin, slowness)

    assert worst_ends([Counted(1, 1)] * 50, 0, budget)[-1] == 100
    assert len(calls) == 50
