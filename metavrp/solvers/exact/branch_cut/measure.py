"""One risk of one arrival, and the rows that bound it from below."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from metavrp.model.basics import Floats, Ints
from metavrp.solvers.exact.branch_cut.linear import CutRow
from metavrp.solvers.exact.branch_cut.routing import ArrivalFlow


@dataclass(frozen=True, eq=False)
class RiskMeasure(ABC):
    """The risk that a sum over the flow's arcs exceeds a limit. For earliness both are negated.

    A `cutoff` is a risk that no plan of interest exceeds. Rows that are made with one may cut off plans
    above it, and no others. `shares` holds the flow's value on every arc.
    """

    flow: ArrivalFlow
    limit: float
    column: int
    unit: float  # of the column
    weight: float

    @abstractmethod
    def value(self, path: Ints) -> float:
        """The risk of the arrival over these arcs."""

    @abstractmethod
    def cutoff_rows(self, shares: Floats, cutoff: float) -> Iterator[CutRow]:
        """Rows that keep the risk under the cutoff, without its column."""

    def tangents(self, shares: Floats, risk: float, cutoff: float) -> Iterator[CutRow]:
        """Rows that bound the column near a path that has this risk."""
        yield from ()

    def fractional_cuts(self, shares: Floats, reached: float, risk: float, cutoff: float) -> Iterator[CutRow]:
        """Rows that a fractional flow may break, if its column says `risk`."""
        yield from ()
