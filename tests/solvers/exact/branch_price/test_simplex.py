"""The simplex method against HiGHS, on degenerate programmes that change between solves."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from metavrp.model.stopping import StoppingCriteria
from metavrp.solvers.exact.branch_price.simplex import Simplex
from metavrp.solvers.exact.branch_price.work import WorkCounter
from metavrp.solvers.run import Run
from metavrp.solvers.workers import WorkerPool

EQUATIONS = 15


def optimum(lp, matrix, row=None, limits=None):
    lower, upper, rows = lp.lower.copy(), lp.upper.copy(), len(matrix)
    if row is not None:
        lower[row], upper[row] = limits
    within = LinearConstraint(matrix, lower[:rows], upper[:rows])
    return milp(lp.cost[rows:], constraints=within, bounds=Bounds(0, upper[rows:])).fun


@pytest.mark.parametrize("seed", range(6))
def test_it_finds_the_optimum_after_each_change(seed):
    rng, run = np.random.default_rng(seed), Run(StoppingCriteria())
    lp, matrix = Simplex(WorkCounter(run, WorkerPool(run, 1))), np.eye(EQUATIONS)
    lp.add_rows(np.ones(EQUATIONS), np.ones(EQUATIONS), np.zeros((EQUATIONS, 0)))
    lp.add_columns(np.full(EQUATIONS, 10.0 ** (2 + seed)), matrix)
    for step in range(25):
        rows, is_spare = len(matrix), rng.random(len(lp.cost)) < 0.15
        is_spare[:EQUATIONS] = is_spare[rows : rows + EQUATIONS] = False  # these keep it feasible
        if step % 5 < 2:
            columns = rng.binomial(2, 0.12, (rows, 40))
            lp.add_columns(rng.integers(1, 6, 40).astype(float), columns.T)
            matrix = np.c_[matrix, columns]
        elif step % 5 == 2:
            cuts = np.c_[np.zeros((4, EQUATIONS)), rng.random((4, matrix.shape[1] - EQUATIONS)) < 0.4]
            lp.add_rows(np.full(4, -math.inf), np.ones(4), cuts)
            matrix = np.r_[matrix, cuts]
        elif step % 5 == 3:
            lp.upper[rows:][is_spare[rows:]] = 0.0
        else:
            lp.keep(~is_spare)
            matrix = matrix[~is_spare[:rows]][:, ~is_spare[rows:]]
        lp.solve()
        rows, best = len(matrix), optimum(lp, matrix)
        assert lp.cost @ lp.values == pytest.approx(best)
        assert matrix @ lp.values[rows:] == pytest.approx(lp.values[:rows], abs=1e-8)
        assert lp.duals.sum() == pytest.approx(best)  # all limits are 1
    lp.add_rows(
        np.full(1, -1.0), np.full(1, math.inf), extra := (lp.values[None, rows:] > 0) * (lp.cost[rows:] < 9)
    )
    lp.solve()
    stricter = optimum(lp, np.r_[matrix, extra], rows, (-math.inf, 0.0))
    assert lp.probe(rows, -math.inf, 0.0, 1000) == pytest.approx(stricter, rel=1e-4)
    assert stricter > best
