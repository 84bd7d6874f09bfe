"""The restricted master problem: the linear programme over the routes found so far."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metavrp.model.basics import Flags, Floats, Ints
from metavrp.solvers.exact.branch_price.model import PricingModel
from metavrp.solvers.exact.branch_price.paths import Paths, lengths, paths_of, stacked, trimmed
from metavrp.solvers.exact.branch_price.rows import Row, RowTable
from metavrp.solvers.exact.branch_price.simplex import Simplex
from metavrp.solvers.exact.branch_price.work import UnsolvedNodeError, WorkCounter

ZERO = 1e-7
COLUMNS_PER_ROW = 3


class LpSolution(NamedTuple):
    value: float
    duals: Floats
    paths: Paths  # the routes in use
    weights: Floats
    artificial: float  # how much the artificial columns are used
    pivots: int


class RestrictedMaster:
    """The LP, with two artificial columns for each customer and one for all other lower limits.

    They keep the programme feasible. A customer's two hold its dual in a box around the `centre` (Marsten et
    al., 1975), and within the `penalty`. At the cost of its prize, the first stands for leaving it out.
    """

    def __init__(
        self, model: PricingModel, counter: WorkCounter, rows: Sequence[Row], paths: Paths, penalty: float
    ) -> None:
        self._model, self._first = model, 2 * model.stops - 1
        self._lp = Simplex(counter)
        self.rows: list[Row] = []
        self.paths, self.penalty = paths_of([]), penalty
        self.table = RowTable([], model)
        customers = model.stops - 1
        self.centre = np.zeros(customers)  # the stability centre: the best duals so far
        self.radius = math.inf  # of the box
        self._lp.add_rows(np.ones(customers), np.ones(customers), np.zeros((customers, 0)))
        self._lp.add_columns(np.zeros(self._first), np.r_[-np.eye(customers), np.eye(model.stops, customers)])
        self.add_rows(rows)
        self.add_paths(paths)

    def add_paths(self, paths: Paths, duals: Floats | None = None) -> int:
        """Add routes as columns; with `duals`, only those of negative reduced cost. Return how many."""
        costs, matrix = lengths(paths, self._model.cost), self.table.coefficients(paths)
        if duals is not None:
            helps = costs - np.einsum("pr,r->p", matrix, duals) < -ZERO - 1e-13 * abs(duals).max()
            paths, costs, matrix = paths[helps], costs[helps], matrix[helps]
        if len(paths):
            self._lp.add_columns(costs, matrix)
            self.paths = stacked(self.paths, paths)
        return len(paths)

    def add_rows(self, rows: Sequence[Row], centre: Sequence[float] = ()) -> None:
        """Add rows, with their duals in the centre: by default 0."""
        table, own = RowTable(rows, self._model), slice(self._model.stops - 1, None)
        matrix = np.zeros((len(rows), self._first + len(self.paths)), np.int16)
        matrix[:, self._first - 1] = table.lower[own] > 0
        matrix[:, self._first :] = table.coefficients(self.paths)[:, own].T
        self._lp.add_rows(table.lower[own], table.upper[own], matrix)
        self._set_rows([*self.rows, *rows], np.r_[self.centre, centre or np.zeros(len(rows))])

    def drop_rows(self, is_dropped: Flags) -> None:
        places = np.flatnonzero(is_dropped) + self._model.stops - 1
        self._drop(places)
        rows = [row for row, goes in zip(self.rows, is_dropped, strict=True) if not goes]
        self._set_rows(rows, np.delete(self.centre, places))

    def forbid(self, is_forbidden: Flags) -> None:
        """Fix columns at 0. They stay until they have left the basis, which so remains a good start."""
        self._lp.upper[self._routes][is_forbidden] = 0.0

    def raise_penalty(self) -> None:
        self.penalty *= 10
        if self.penalty > 1e8 * (self._model.max_plan_cost + 1):
            raise UnsolvedNodeError

    def solve(self) -> LpSolution:
        lp, prizes = self._lp, self._model.prizes
        centre = np.minimum(self.centre[: len(prizes)], prizes).clip(-self.penalty / 2, self.penalty / 2)
        lowest, highest = (
            np.maximum(centre - self.radius, -self.penalty),
            np.minimum(centre + self.radius, self.penalty),
        )
        artificials = slice(lp.rows, self._routes.start)
        lp.cost[artificials] = np.concatenate([-lowest, np.minimum(highest, prizes), [self.penalty]])
        is_artificial = np.concatenate([np.ones(len(prizes), bool), highest < prizes, [True]])
        pivots = lp.solve()
        weights, value = lp.values[self._routes], float((lp.cost * lp.values).sum())
        used = np.flatnonzero(weights > ZERO)
        artificial = float(lp.values[artificials][is_artificial].sum())
        return LpSolution(
            value, self.table.signed(lp.duals), self.paths[used], weights[used], artificial, pivots
        )

    def purge(self, slack: float = 1.5) -> None:
        """Drop the columns of highest reduced cost if there are `slack` times too many. Follows `solve`."""
        room, is_dropped = COLUMNS_PER_ROW * len(self.centre) + 100, self._lp.upper[self._routes] == 0
        if len(self.paths) <= slack * room and 4 * is_dropped.sum() <= len(self.paths):
            return
        costs = self._lp.reduced[self._routes]
        is_dropped[np.argsort(np.where(is_dropped, math.inf, costs), kind="stable")[room:]] = True
        is_dropped &= (abs(costs) > ZERO) & ~self._lp.basis[self._routes]
        self._drop(np.flatnonzero(is_dropped) + self._routes.start)
        self.paths = trimmed(self.paths[~is_dropped])

    def strong_branch(self, pairs: Sequence[tuple[Row, Row]], pivots: int) -> Floats:
        """The LP's value with each row by itself, after so many pivots. This spoils the master."""
        lp, first = self._lp, self._lp.rows
        self.add_rows([above._replace(lower=1e-9, upper=math.inf) for _, above in pairs])
        lp.lower[first : lp.rows] = -1.0  # which never binds
        lp.solve()
        return np.array(
            [
                [lp.probe(index, row.lower, row.upper, pivots) for row in pair]
                for index, pair in enumerate(pairs, first)
            ]
        )

    @property
    def has_slack(self) -> Flags:
        """Which of the `rows` are below their upper limit. Follows `solve`."""
        own = slice(self._model.stops - 1, self._lp.rows)
        return np.asarray(self._lp.values[own] < self._lp.upper[own] - 1e-4)

    @property
    def basis(self) -> Flags:
        return self._lp.basis

    def start_from(self, basis: Flags) -> None:
        """Warm-start from the basis of a master that lacked only the last row."""
        self._lp.basis = np.insert(basis, self._lp.rows - 1, True)

    @property
    def _routes(self) -> slice:
        """Where the routes are among the LP's variables."""
        return slice(self._lp.rows + self._first, None)

    def _drop(self, variables: Ints) -> None:
        is_kept = np.ones(len(self._lp.cost), bool)
        is_kept[variables] = False
        self._lp.keep(is_kept)

    def _set_rows(self, rows: list[Row], centre: Floats) -> None:
        self.rows, self.centre = rows, centre
        self.table = RowTable(rows, self._model)
