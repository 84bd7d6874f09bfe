"""The rows of a sweep, with their prices of robustness and their Pareto efficiency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from metavrp.model.basics import TOLERANCE
from metavrp.model.result import Result
from metavrp.model.simulation import Interval, share_interval

DEFAULT_RELIABILITY = 0.95


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    """The best plan found for a pair of budgets, or for a padding.

    Attributes:
        padding: The share that was added to every travel time; `None` in the row of a travel budget.
        result: The plan, judged and simulated on the true instance.
        reason: Why there is no plan.
        error: Why one of its runs failed. It may still have a plan from another.
        price: The price of robustness: the extra cost over the plan for the least budgets, as a share.
            `None` if the two plans differ in what they serve, and no prize makes up for that.
        efficient: Whether no other row is at least as good in cost, reliability and what it serves, and
            better in one.
    """

    gamma: float
    demand_gamma: float
    padding: float | None
    result: Result
    reason: str | None = None
    error: str | None = None
    price: float | None = None
    efficient: bool = False

    @property
    def cost(self) -> float | None:
        """The transport cost. The penalty of soft windows is left out, as it depends on the budget."""
        return self.result.transport

    @property
    def reliability(self) -> float | None:
        """The share of days without lateness or overload. Demands are drawn apart from travel times."""
        days = self.result.simulation
        return None if days is None else days.on_time * (1 - days.overload)

    @property
    def interval(self) -> Interval | None:
        """The simulation's 95% interval. With random demands it is that of a product, on the safe side."""
        days, share = self.result.simulation, self.reliability
        if days is None or share is None:
            return None
        if not self.result.problem.demands_vary and not days.overload:
            return days.interval
        if days.observed_days is None:
            return share_interval(share, share, days.days, None)
        loads = share_interval(1 - days.overload, 1 - days.overload, days.days, None)
        return Interval(days.interval.low * loads.low, days.interval.high * loads.high)


def service(result: Result) -> tuple[float, int]:
    """The priority and the number of the stops served, which rank before cost unless stops have prizes."""
    instance = result.problem.instance
    if instance.prize is not None or not instance.optional.any():
        return 0.0, 0
    served = list({instance.positions[str(stop)] for route in result.plan.routes for stop in route})
    return 0.0 if instance.priority is None else float(instance.priority[served].sum()), len(served)


def base_of(rows: Sequence[SweepRow]) -> SweepRow | None:
    """The row that prices are measured from."""
    return next((row for row in rows if row.padding is None and row.result.feasible), None)


def ranked(rows: Sequence[SweepRow]) -> list[SweepRow]:
    """The rows with their prices, and with the efficient ones marked."""
    base = base_of(rows)
    return [
        replace(
            row,
            price=_price(row, base),
            efficient=row.result.feasible and not any(_dominates(other, row) for other in rows),
        )
        for row in rows
    ]


def _price(row: SweepRow, base: SweepRow | None) -> float | None:
    if base is None or not base.cost or row.cost is None or service(row.result) != service(base.result):
        return None
    return row.cost / base.cost - 1


def _dominates(one: SweepRow, other: SweepRow) -> bool:
    if one.cost is None or other.cost is None or one.reliability is None or other.reliability is None:
        return False
    saving, gain = other.cost - one.cost, one.reliability - other.reliability
    own, others = service(one.result), service(other.result)
    is_no_worse = saving >= -TOLERANCE and gain >= 0 and own >= others
    return is_no_worse and (saving > TOLERANCE or gain > 0 or own > others)
