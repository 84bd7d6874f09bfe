"""Text about a planner's day: vehicles, the steps of their routes, loads and skipped stops."""

import math
from collections.abc import Iterator, Sequence

from metavrp.model.basics import TOLERANCE, StopId
from metavrp.model.instance import Instance
from metavrp.model.result import Result
from metavrp.model.steps import RouteStep
from metavrp.model.stop_columns import NO_PARTNER
from metavrp.report.text import count, quantity, time_of_day


def vehicle_name(instance: Instance, row: int) -> str:
    """What a row of the fleet is called; nothing if it is the only one and has no name."""
    if (name := instance.fleet[row].name) is not None:
        return _called("vehicle", name)
    return f"vehicle type {row}" if len(instance.fleet) > 1 else ""


def _called(noun: str, name: StopId) -> str:
    """A name, with its noun if it is only a number."""
    return f"{noun} {name}" if str(name).isdigit() else str(name)


def step_name(step: RouteStep) -> str:
    if step.event == "stop":
        return str(step.stop)
    if step.event == "break":
        return "break" if step.name is None else f"break ({step.name})"
    return f"open {step.event}" if step.stop is None else f"{step.event} at {_called('depot', step.stop)}"


def departure_text(instance: Instance, start: RouteStep) -> str:
    """A route's departure. A clock time is rounded down, as the plan may have no minute to spare."""
    is_minutes = instance.clock and not instance.seconds
    return time_of_day(instance, math.floor(start.departure + TOLERANCE) if is_minutes else start.departure)


def windows_text(instance: Instance, step: RouteStep) -> str:
    texts = []
    for ready, due in step.windows:
        opens, closes = time_of_day(instance, ready), time_of_day(instance, due)
        if math.isfinite(due):
            texts.append(f"{opens} to {closes}" if ready else f"by {closes}")
        elif ready:
            texts.append(f"from {opens}")
    return ",\n".join(texts)


def capital(title: str) -> str:
    """Unlike `capitalize`, this leaves the user's words in a title as they are."""
    return title[:1].upper() + title[1:]


def has_loads(instance: Instance) -> bool:
    return bool(instance.demands.any() or (instance.pickups is not None and instance.pickups.any()))


def load_title(instance: Instance, title: str) -> str:
    """The title of a column of `load_text`."""
    names = " / ".join(name or "load" for name in instance.dimensions)
    return f"{title} ({names})" if any(instance.dimensions) else title


def load_text(load: Sequence[float]) -> str:
    return " / ".join(map(quantity, load))


def step_texts(
    result: Result, steps: Sequence[RouteStep], without: Sequence[str] = ()
) -> dict[str, list[str]]:
    """The cells of these steps by title, without the columns that would be empty."""
    instance = result.problem.instance
    rows = [_cells(result, step) for step in steps]
    columns = (
        {title: [row[title] for row in rows] for title in rows[0] if title not in without} if rows else {}
    )
    loads = {title: load_title(instance, title) for title in ("delivers", "picks up", "on board")}
    return {loads.get(title, title): cells for title, cells in columns.items() if any(cells)}


def _cells(result: Result, step: RouteStep) -> dict[str, str]:
    instance = result.problem.instance

    def time(value: float) -> str:
        return "" if math.isnan(value) else time_of_day(instance, value)

    received = handed = shipment = ""
    leaves = departure_text(instance, step) if step.event == "start" else time(step.departure)
    if step.event == "stop" and step.visit is not None:
        if (order := result.visits[step.visit].share * instance.demands[step.position]).any():
            received = load_text(order.tolist())
        if instance.pickups is not None and instance.pickups[step.position].any():
            handed = load_text(instance.pickups[step.position].tolist())
        if (partner := instance.partners[step.position]) != NO_PARTNER and instance.deliver_to is not None:
            is_pickup = instance.deliver_to[step.position] == partner
            shipment = f"{'to' if is_pickup else 'from'} {instance.ids[partner]}"
    return {
        "stop": step_name(step),
        "window": windows_text(instance, step),
        "arrival": time(step.start if step.event == "break" else step.arrival),
        "worst case": time(step.worst_arrival) if result.problem.uncertainty.gamma else "",
        "departure": "" if step.event == "end" else leaves,
        "delivers": received,
        "picks up": handed,
        "shipment": shipment,
        "on board": load_text(step.on_board) if has_loads(instance) else "",
    }


def by_step(steps: Sequence[RouteStep], by_visit: Sequence[str]) -> list[str]:
    """A column of the visits, with empty cells for starts and breaks."""
    return ["" if step.visit is None else by_visit[step.visit] for step in steps]


def route_facts(instance: Instance, steps: Sequence[RouteStep]) -> Iterator[tuple[str, str]]:
    """Where and when a route starts and ends, its breaks and reloads, and its largest load."""
    start, end = steps[0], steps[-1]

    def place(step: RouteStep, otherwise: str = "") -> str:
        if step.stop is None:
            return otherwise
        return f" ({step.stop if instance.destination else _called('depot', step.stop)})"

    yield "starts", f"at {departure_text(instance, start)}{place(start, ' (its first stop)')}"
    yield "ends", f"at {time_of_day(instance, end.arrival)}{place(end, ' (its last stop)')}"
    for event in "break", "reload":
        if times := [
            time_of_day(instance, step.start) + place(step) for step in steps if step.event == event
        ]:
            yield event + "s" * (len(times) > 1), "at " + " and ".join(times)
    if has_loads(instance):
        largest = map(max, zip(*(step.on_board for step in steps[:-1]), strict=True))
        limits = instance.capacities(instance.fleet[start.vehicle])
        parts = [
            f"{quantity(load)}{f' of {quantity(limit)}' * math.isfinite(limit)} {name}".rstrip()
            for name, load, limit in zip(instance.dimensions, largest, limits, strict=True)
        ]
        yield "carries", "up to " + " and ".join(parts)


def route_title(instance: Instance, steps: Sequence[RouteStep]) -> str:
    """A route's number, vehicle and number of stops."""
    stops = count(sum(step.event == "stop" for step in steps), "stop")
    return f"{steps[0].route}: " + ", ".join(filter(None, (vehicle_name(instance, steps[0].vehicle), stops)))


def route_line(instance: Instance, steps: Sequence[RouteStep]) -> str:
    return "; ".join([route_title(instance, steps), *map(" ".join, route_facts(instance, steps))])


def skipped_lines(result: Result) -> list[str]:
    """Each skipped stop with its reason. A deadline objective has one reason for all, and so gets none."""
    return [] if result.problem.objective.is_risk else [f"{stop}: {why}" for stop, why in result.skipped]
