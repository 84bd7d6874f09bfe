"""Time, load and duration in one form: an amount that grows along each arc, within limits at each stop."""

import math
from typing import NamedTuple

import numpy as np

from metavrp.core.evaluators.budget_states import Levels, levels_for
from metavrp.model.basics import DEPOT, TOLERANCE, Flags, Floats
from metavrp.solvers.exact.branch_price.vehicle import LoadDimension, VehicleView
from metavrp.solvers.exact.route_limits import tolerant

NARROWINGS = 3


class LabelResource(NamedTuple):
    usage: Floats  # what each arc adds
    deviation: Floats  # what it may add on top, within the budget
    floor: Floats
    ceiling: Floats
    levels: Levels

    @property
    def span(self) -> float:
        return float(self.ceiling[DEPOT] - self.floor[DEPOT])

    def reversed(self) -> "LabelResource":
        """The resource for backward labels, whose amount is minus the most that may have been used."""
        return LabelResource(self.usage.T, self.deviation.T, -self.ceiling, -self.floor, self.levels)

    def allows(self) -> Flags:
        """The arcs that some route might take."""
        slow = 1.0 if self.levels.whole > 1 else self.levels.fraction
        arrival = np.maximum(self.floor[:, None] + self.usage + slow * self.deviation, self.floor)
        return np.asarray(arrival <= self.ceiling)

    def narrowed(self, arcs: Flags) -> "LabelResource":
        """The resource with each customer's limits tightened by its neighbours. Also prunes `arcs`."""
        arcs &= self.allows()
        floor, ceiling = self.floor.copy(), self.ceiling.copy()
        usage = np.where(arcs, self.usage, math.inf)
        for _ in range(NARROWINGS):
            floor[1:] = np.maximum(floor, (floor[:, None] + usage).min(axis=0).clip(max=ceiling))[1:]
            ceiling[1:] = np.minimum(ceiling, (ceiling - usage).max(axis=1).clip(min=floor))[1:]
        narrowed = self._replace(floor=floor, ceiling=ceiling)
        arcs &= narrowed.allows()
        return narrowed

    def min_usage(self, arcs: Flags) -> Floats:
        """What the arc into each customer from another one adds, at least."""
        return np.asarray(np.where(arcs, self.usage, self.span)[1:, 1:].min(axis=0))

    def reach(self, arcs: Flags) -> float:
        """Roughly how many customers the resource allows on a route."""
        return min(self.span / max(float(self.min_usage(arcs).mean()), 1e-9), len(arcs))


def resources_of(view: VehicleView, arcs: Flags) -> tuple[list[LabelResource], list[LabelResource]]:
    """The labels' resources, main one first, and the loads that are relaxed at first. Prunes `arcs`."""
    time, duration = (each and each.narrowed(arcs) for each in (time_of(view), duration_of(view)))
    loads = [load.narrowed(arcs) for each in view.loads if (load := load_of(view, each))]
    loads.sort(key=lambda load: load.reach(arcs))
    chosen, relaxed = [*loads, time, duration], []
    if time and loads and time.reach(arcs) <= 2 * loads[0].reach(arcs) + 2:
        chosen, relaxed = [time, duration], loads
    elif time and np.mean(time.ceiling - time.floor) < time.span / 2:
        chosen = [time, *loads, duration]
    present = [resource for resource in chosen if resource]
    if not present or (present[0].min_usage(arcs) < present[0].span / (20 * len(arcs))).sum() > 1:
        # A count of arcs ends the cycles that use up nothing else.
        present.append(_plain(np.ones(arcs.shape), view.max_customers + 1.5))
    return present, relaxed


def time_of(view: VehicleView) -> LabelResource | None:
    if np.isinf(view.due).all():
        return None
    usage, max_arcs = view.service[:, None] + view.driving, view.max_customers + 1
    longest = (usage + view.delay).max(axis=1)
    # The depot may close late or never, but the labelling's buckets need a horizon that routes come near.
    latest = min(view.ready.max() + np.sort(longest)[-max_arcs:].sum(), view.due[DEPOT])
    latest = min(latest, max(view.due[1:].max(), view.ready[DEPOT]) + longest.max() + TOLERANCE)
    floor, ceiling = np.maximum(view.ready, view.ready[DEPOT]), np.minimum(view.due, latest)
    return _budgeted(usage, view.delay, floor, tolerant(ceiling), view.uncertainty.gamma, max_arcs)


def load_of(view: VehicleView, load: LoadDimension) -> LabelResource | None:
    gamma, size = view.uncertainty.demand_gamma, len(load.demand)
    if load.demand.sum() + (load.deviation.sum() if gamma else 0.0) <= load.capacity:
        return None
    usage, deviation = (np.broadcast_to(row, (size, size)) for row in (load.demand, load.deviation))
    return _budgeted(
        usage, deviation, np.zeros(size), np.full(size, load.capacity), gamma, view.max_customers
    )


def duration_of(view: VehicleView) -> LabelResource | None:
    if view.kind.longest_route == math.inf:
        return None
    return _plain(view.driving + np.r_[0.0, view.service[1:]], float(tolerant(view.kind.longest_route)))


def _plain(usage: Floats, limit: float) -> LabelResource:
    return _budgeted(usage, np.zeros_like(usage), np.zeros(len(usage)), np.full(len(usage), limit), 0.0, 1)


def _budgeted(
    usage: Floats, deviation: Floats, floor: Floats, ceiling: Floats, gamma: float, arcs: int
) -> LabelResource:
    levels = levels_for(float(gamma), arcs)
    if levels.always:
        usage, levels = usage + deviation, levels._replace(always=0.0)
    return LabelResource(usage, deviation, floor, ceiling, levels)
