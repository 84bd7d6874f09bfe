"""An upper bound on the cost of any plan, for the premiums that put other goals before the cost."""

from collections.abc import Sequence

from metavrp.model.fleet import VehicleType
from metavrp.model.geometry import longest
from metavrp.model.instance import Instance


def cost_bound(instance: Instance, fleet: Sequence[VehicleType], visits: int, routes: int) -> float:
    """The most that so many visits and routes cost, without lateness and a user's rule."""
    per_visit = per_route = 0.0
    last_opening = max(
        instance.ready.max(),
        *(longest(times) for times in (instance.gaps, instance.release) if times is not None),
        0.0,
    )
    for profile in {kind.profile for kind in fleet}:
        seen, matrix = instance.seen_by(profile), None if profile is None else instance.profiles[profile].cost
        distance, time, arc = (
            longest(seen.lengths),
            longest(seen.times),
            None if matrix is None else longest(matrix),
        )
        time *= 1.0 if instance.traffic is None else float(instance.traffic.slowness.max())
        task = seen.service.max() + (0.0 if seen.setup is None else seen.setup.max())
        for kind in {kind for kind in fleet if kind.profile == profile}:
            rate, drive = kind.duration_cost + kind.overtime_cost, time / kind.speed
            leg = kind.distance_cost * distance + kind.drive_cost * drive if arc is None else arc
            leg += rate * drive + (kind.task_cost + rate) * task
            idle = max([last_opening, *(rest.windows[-1][0] for rest in kind.breaks)]) - kind.shift_start
            idle = max(idle, 0.0) + sum(rest.length for rest in kind.breaks)
            per_visit = max(per_visit, leg * (2 if kind.reloads else 1))
            per_route = max(per_route, leg + kind.fixed_cost + (kind.wait_cost + rate) * idle)
    return float(per_visit * visits + per_route * routes)
