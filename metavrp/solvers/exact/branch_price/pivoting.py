"""The pivots of the revised simplex method, on a dense matrix and a dense inverse of the basis.

Variable i < m is the value of row i, and the columns follow. No variable has two different finite bounds.
Both ratio tests are those of Harris (1973).
"""

from typing import Any

import numpy as np

from metavrp.jit import Struct, inline, kernel, larger, pick, routine
from metavrp.model.basics import Flags, Floats, Ints

FEASIBLE = 1e-9  # by how much a bound may be passed
MIN_PIVOT = 1e-7
NEGLIGIBLE = 1e-14


class Tableau(Struct):
    matrix: Any  # of small whole numbers, by row and column
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    reduced: Floats  # the reduced costs
    move: Floats  # 1 or -1 where a variable outside the basis may rise or fall, else 0
    weight: Floats  # Devex's estimates of the edges' lengths
    row: Floats  # the pivot row
    basic: Ints  # the variable at each position of the basis
    inverse: Floats  # transposed: by row, and by position in the basis
    duals: Floats
    column: Floats  # the pivot column
    factors: Floats
    nonzero: Ints


@kernel
def invert(lp: Tableau, is_basic: Flags, first: int, last: int) -> None:
    """Pivot the wanted variables from `first` to before `last` into the basis, except dependent ones."""
    for entering in range(first, last):
        if not is_basic[entering]:
            continue
        _set_column(lp, entering)
        chosen, largest = -1, MIN_PIVOT
        for position in range(len(lp.basic)):
            if not is_basic[lp.basic[position]] and abs(lp.column[position]) > largest:
                chosen, largest = position, abs(lp.column[position])
        if chosen >= 0:
            _exchange(lp, chosen, entering)


@kernel
def recompute(lp: Tableau) -> float:
    """Compute the basic solution and its duals, with one step of refinement. Return the error before that."""
    rows, error = len(lp.basic), 0.0
    for variable in range(len(lp.cost)):
        _rest(lp, variable)
    for position in range(rows):
        lp.value[lp.basic[position]] = lp.move[lp.basic[position]] = lp.duals[position] = 0.0
        lp.reduced[lp.basic[position]] = lp.cost[lp.basic[position]]
    for _ in range(2):
        for row in range(rows):
            lp.factors[row] = lp.value[row]
        for position in range(rows):
            variable = lp.basic[position]
            if variable >= rows and lp.value[variable]:
                for row in range(rows):
                    lp.factors[row] -= lp.matrix[row, variable - rows] * lp.value[variable]
        _combine(lp, lp.inverse, lp.factors, lp.column)
        error = 0.0
        for position in range(rows):
            lp.value[lp.basic[position]] += lp.column[position]
            error = larger(error, abs(lp.column[position]))
            lp.column[position] = lp.reduced[lp.basic[position]]
        for row in range(rows):
            change = 0.0
            for position in range(rows):
                change += lp.inverse[row, position] * lp.column[position]
            lp.duals[row] += change
        _set_row(lp, lp.duals)
        for variable in range(len(lp.cost)):
            lp.reduced[variable] = lp.cost[variable] - lp.row[variable]
    return error


@kernel
def primal_pivots(lp: Tableau, tolerance: float, limit: int) -> int:
    """Pivot until no reduced cost has the wrong sign, or `limit` times. Return how often."""
    for pivots in range(limit):
        entering, best = -1, 0.0
        for variable in range(len(lp.cost)):
            gain = -lp.move[variable] * lp.reduced[variable]
            if gain * abs(gain) > best * lp.weight[variable] and gain > tolerance:
                entering, best = variable, gain * gain / lp.weight[variable]
        if entering < 0:
            return pivots
        _set_column(lp, entering)
        sign, step, chosen, largest = lp.move[entering], np.inf, -1, MIN_PIVOT
        for position in range(len(lp.basic)):
            variable, rate = lp.basic[position], sign * lp.column[position]
            room = pick(
                rate > 0, lp.value[variable] - lp.lower[variable], lp.upper[variable] - lp.value[variable]
            )
            lp.factors[position] = room = larger(room, 0.0)
            if room + FEASIBLE < step * abs(rate) and abs(rate) > MIN_PIVOT:
                step = (room + FEASIBLE) / abs(rate)
        for position in range(len(lp.basic)):
            rate = abs(lp.column[position])
            if lp.factors[position] <= step * rate and rate > largest:
                chosen, largest = position, rate
        if chosen < 0 or step == np.inf:
            return pivots
        step = sign * lp.factors[chosen] / largest
        _set_pivot_row(lp, chosen)
        scale = lp.weight[entering] / largest**2
        for variable in range(len(lp.cost)):
            lp.weight[variable] = larger(lp.weight[variable], scale * lp.row[variable] * lp.row[variable])
        lp.weight[lp.basic[chosen]] = larger(scale, 1.0)
        _pivot(lp, chosen, entering, step)
        if scale > 1e6:
            for variable in range(len(lp.cost)):
                lp.weight[variable] = 1.0
    return limit


@kernel
def dual_pivots(lp: Tableau, tolerance: float, limit: int) -> int:
    """Pivot by steepest edges until all bounds hold, or `limit` times. Return how often."""
    for pivots in range(limit):
        for position in range(len(lp.basic)):
            lp.column[position] = 0.0
        for row in range(len(lp.basic)):
            for position in range(len(lp.basic)):
                lp.column[position] += lp.inverse[row, position] * lp.inverse[row, position]
        chosen, best, excess = -1, 0.0, 0.0
        for position in range(len(lp.basic)):
            variable = lp.basic[position]
            above, below = lp.value[variable] - lp.upper[variable], lp.lower[variable] - lp.value[variable]
            worst = larger(above, below)
            if worst > FEASIBLE and worst * worst > best * lp.column[position]:
                chosen, best, excess = (
                    position,
                    worst * worst / lp.column[position],
                    pick(above > 0, above, -below),
                )
        if chosen < 0:
            return pivots
        _set_pivot_row(lp, chosen)
        sign, step, entering, largest = pick(excess > 0, 1.0, -1.0), 1e300, -1, MIN_PIVOT
        for variable in range(len(lp.cost)):
            rate = sign * lp.move[variable] * lp.row[variable]
            room = larger(lp.move[variable] * lp.reduced[variable], 0.0) + tolerance
            if room < step * rate and rate > MIN_PIVOT:
                step = room / rate
        for variable in range(len(lp.cost)):
            rate = sign * lp.move[variable] * lp.row[variable]
            if (lp.move[variable] * lp.reduced[variable] <= step * rate) & (rate > largest):
                entering, largest = variable, rate
        if entering < 0:
            return pivots
        _set_column(lp, entering)
        if lp.move[entering] * lp.reduced[entering] < 0:
            lp.reduced[entering] = 0.0
        _pivot(lp, chosen, entering, excess / lp.column[chosen])
    return limit


@routine
def _pivot(lp: Tableau, position: int, entering: int, step: float) -> None:
    """Move the entering variable by `step`, and let it take the position. Its row and column are set."""
    for other in range(len(lp.basic)):
        lp.value[lp.basic[other]] -= step * lp.column[other]
    lp.value[entering] += step
    ratio = lp.reduced[entering] / lp.column[position]
    for variable in range(len(lp.cost)):
        lp.reduced[variable] -= ratio * lp.row[variable]
    _rest(lp, lp.basic[position])
    lp.move[entering] = 0.0
    _exchange(lp, position, entering)


@routine
def _exchange(lp: Tableau, position: int, entering: int) -> None:
    scale, column = 1 / lp.column[position], lp.column
    for row in range(len(lp.basic)):
        line = lp.inverse[row]
        if abs(line[position]) > NEGLIGIBLE:
            factor = line[position] * scale
            for other in range(len(line)):
                line[other] -= factor * column[other]
            line[position] = factor
    lp.basic[position] = entering


@inline
def _rest(lp: Tableau, variable: int) -> None:
    """Put the variable at its bound."""
    lower, upper = lp.lower[variable], lp.upper[variable]
    lp.value[variable] = lower if lower > -np.inf else upper
    lp.move[variable] = 0.0 if lower == upper else 1.0 if lower > -np.inf else -1.0


@routine
def _set_column(lp: Tableau, variable: int) -> None:
    rows = len(lp.basic)
    for row in range(rows):
        lp.factors[row] = lp.matrix[row, variable - rows] if variable >= rows else -1.0 * (row == variable)
    _combine(lp, lp.inverse, lp.factors, lp.column)


@inline
def _set_pivot_row(lp: Tableau, position: int) -> None:
    for row in range(len(lp.basic)):
        lp.factors[row] = lp.inverse[row, position]
    _set_row(lp, lp.factors)


@routine
def _set_row(lp: Tableau, factors: Floats) -> None:
    for row in range(len(lp.basic)):
        lp.row[row] = -factors[row]
    _combine(lp, lp.matrix, factors, lp.row[len(lp.basic) :])


@routine
def _combine(lp: Tableau, lines: Any, factors: Floats, total: Floats) -> None:
    """The sum of the lines times their factors. Four at a time share the loads and stores of the total."""
    count, nonzero = 0, lp.nonzero
    for line in range(len(factors)):
        nonzero[count] = line
        count += abs(factors[line]) > NEGLIGIBLE
    for place in range(len(total)):
        total[place] = 0.0
    for index in range(0, count - 3, 4):
        i, j, k, m = nonzero[index], nonzero[index + 1], nonzero[index + 2], nonzero[index + 3]
        a, b, c, d = factors[i], factors[j], factors[k], factors[m]
        for place in range(len(total)):
            total[place] += (a * lines[i, place] + b * lines[j, place]) + (
                c * lines[k, place] + d * lines[m, place]
            )
    for index in range(count - count % 4, count):
        i = nonzero[index]
        a = factors[i]
        for place in range(len(total)):
            total[place] += a * lines[i, place]
