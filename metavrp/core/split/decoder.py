"""The split as Python calls it: from giant tours to packed plans."""

import struct
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metavrp.core.compiled_problem import CompiledProblem
from metavrp.core.day.data import DayData
from metavrp.core.packed import ENTRY, Packed
from metavrp.core.problem_data import max_visits
from metavrp.core.route import price_routes
from metavrp.core.route_arrays import RouteArrays
from metavrp.core.split.chains import LONGEST_CHAIN, split_in_chains
from metavrp.core.split.labels import fleet_table, free_table
from metavrp.core.split.nominal import FreeLabels
from metavrp.core.split.shortest_path import NOT_A_TOUR, OUTCOME, SingleTour, Splitter, split, split_single
from metavrp.model.basics import Floats
from metavrp.model.errors import InputError

# Bounds on one batch: it returns within milliseconds, and a plan that is kept holds little of its memory.
BATCH_STEPS = 50_000_000
BATCH_GENES = 20_000


class InvalidTourError(InputError):
    """A giant tour does not hold each gene once."""


def _invalid(tours: Iterable[Any], genes: int) -> InvalidTourError:
    fault = next(filter(None, (_fault(tour, genes) for tour in tours)), "the genes cannot be read")
    return InvalidTourError(f"{fault}. A giant tour holds each gene from 0 to {genes - 1} once")


def _fault(tour: Any, genes: int) -> str:
    if not isinstance(tour, Iterable):
        return f"{tour!r:.40} is not a permutation"
    for gene in tour:
        if not isinstance(gene, int | np.integer) or not 0 <= gene < genes:
            return f"{gene!r:.40} is not a gene"
    counts = Counter(tour)
    gene = max(range(genes), key=lambda gene: (counts[gene] != 1, counts[gene]))
    return "" if counts[gene] == 1 else f"gene {gene} occurs {counts[gene]} times"


class PricedPlan(NamedTuple):
    """A plan whose routes are all feasible, with the cost of each. `penalties` is `None` if all are 0."""

    unserved: int
    cost: float
    plan: Packed
    route_costs: Floats
    penalties: Floats | None


class Decoder:
    """One thread's decoder. `batch` is the most tours that it should be given at once."""

    def __init__(self, compiled: CompiledProblem) -> None:
        problem, data, evaluator, _ = compiled
        self._data, self._evaluator, self._genes = data, evaluator, data.customers
        fleet, genes = fleet_table(problem, data), data.customers
        self._splitter = Splitter(
            routes=RouteArrays.of(data, evaluator, 1),
            path=FreeLabels.of(data),
            free=free_table(data),
            fleet=fleet,
            fleet_binds=problem.objective.kind == "penalty" and fleet.ordered,
            nominal=evaluator.is_nominal
            and not (data.demand_gamma or data.rule or isinstance(data, DayData)),
        )
        self._format, self._tour = struct.Struct(f"{genes}i"), np.zeros(genes, np.int32)
        buffers = np.zeros(2 * genes, ENTRY), np.zeros(genes), np.zeros(1, OUTCOME)
        self._single = SingleTour(self._splitter, self._tour, *buffers)
        reach = max_visits(data)
        if data.split:
            routes = int(fleet.limits.sum())
            self._plan = np.empty(2 * (genes + 2 * routes), ENTRY)
            self._needs = np.empty_like(fleet.limits)
            reach += LONGEST_CHAIN * (1 + routes // genes)
        steps = genes * reach * len(data.vehicles) * (10 + fleet.cells.shape[1])
        self.batch = max(min(BATCH_STEPS // steps, BATCH_GENES // genes), 1)

    def decode(self, tours: Sequence[Sequence[int]]) -> Iterator[PricedPlan]:
        """For each tour, the cheapest routes that keep its order and serve as many as can be."""
        rows = self._rows(tours)
        if self._data.split:
            yield from self._decode_in_chains(rows)
            return
        plans, costs = np.empty((len(rows), 2 * self._genes), ENTRY), np.empty(rows.shape)
        outcomes = np.empty(len(rows), OUTCOME)
        split(self._splitter, rows, plans, costs, outcomes)
        for row, (unserved, cost, entry, route) in enumerate(outcomes.tolist()):
            if unserved == NOT_A_TOUR:
                raise _invalid(tours, self._genes)
            if self._evaluator.is_graded:
                yield self.price(plans[row, entry:], unserved)
            else:
                yield PricedPlan(unserved, cost, plans[row, entry:], costs[row, route:], None)

    def cost(self, tour: Sequence[int]) -> tuple[int, float]:
        """The unserved and the cost of one tour's split, without its plan. Orders must not be split."""
        try:
            self._format.pack_into(
                self._tour.data, 0, *(tour.tolist() if isinstance(tour, np.ndarray) else tour)
            )
        except (struct.error, TypeError):
            raise _invalid([tour], self._genes) from None
        outcome = split_single(self._single)
        if outcome[0] == NOT_A_TOUR:
            raise _invalid([tour], self._genes)
        return outcome

    def price(self, plan: Packed, unserved: int) -> PricedPlan:
        """A plan of feasible routes together with their costs."""
        costs, penalties = price_routes(self._splitter.routes, plan)
        return PricedPlan(unserved, float(costs.sum()), plan, costs, penalties)

    def _rows(self, tours: Sequence[Sequence[int]]) -> NDArray[np.int32]:
        """The tours as an array. Either way is several times as fast as `np.array`."""
        try:
            if self._genes <= 256 and all(
                isinstance(tour, list) and len(tour) == self._genes for tour in tours
            ):
                genes = np.frombuffer(b"".join(map(bytearray, map(list.copy, tours))), np.uint8)  # type: ignore[arg-type]
            else:
                genes = np.frombuffer(b"".join([self._format.pack(*tour) for tour in tours]), np.int32)
        except (struct.error, TypeError, ValueError):
            raise _invalid(tours, self._genes) from None
        return genes.astype(np.int32).reshape(len(tours), self._genes)

    def _decode_in_chains(self, rows: NDArray[np.int32]) -> Iterator[PricedPlan]:
        if (np.sort(rows) != np.arange(self._genes)).any():
            raise _invalid(rows.tolist(), self._genes)
        for row in rows:
            unserved, entry = split_in_chains(self._splitter, row, self._needs, self._plan)
            yield self.price(self._plan[entry:].copy(), unserved)
