"""One risk of one arrival, and the rows that bound it from below."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_cut.linear import Row
from metavrp.solvers.exact.branch_cut.routing import Flow


@dataclass(frozen=True, eq=False)
class Measure(ABC):
    """The risk that a sum over the flow's arcs exceeds a limit. For earliness both are negated.

    A `ceiling` is a risk that no plan of interest exceeds. Rows that are made with one may cut off plans
    above it, and no others. `shares` holds the flow's value on every arc.
    """

    flow: Flow
    limit: float
    column: int
    unit: float  # of the column
    weight: float

    @abstractmethod
    def value(self, path: Ints) -> float:
        """The risk of the arrival over these arcs."""

    @abstractmethod
    def ceiling_rows(self, shares: Floats, ceiling: float) -> Iterator[Row]:
        """Keep the risk under the ceiling, without the help of its column."""

    def tangents(self, shares: Floats, risk: float, ceiling: float) -> Iterator[Row]:
        """Bound the column near a path that has this risk."""
        yield from ()

    def fractional_cuts(self, shares: Floats, reached: float, risk: float, ceiling: float) -> Iterator[Row]:
        """Rows that a fractional flow may break, if its column says `risk`."""
        yield from ()
