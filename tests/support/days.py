"""Tiny random days with random mixes of all rules, and random plans for them."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np

from metavrp.judge.routes import judge_route
from metavrp.model.fleet import OPEN, Break, VehicleType
from metavrp.model.instance import Instance, Profile
from metavrp.model.objective import Objective
from metavrp.model.plan import Route
from metavrp.model.problem import Problem
from metavrp.model.uncertainty import Uncertainty

TEXTBOOK = frozenset({"windows", "capacity", "mixed", "counts", "wait_cost", "longest_route", "asymmetric"})
UNCERTAINTY = frozenset({"gamma", "demand_gamma", "random_service", "soft"})
ROUTE_RULES = frozenset(
    {
        *("depots", "depot_choice", "open", "shifts", "flexible", "seconds", "duration", "overtime"),
        *("drive", "distance", "stops", "time_costs", "profiles", "dimensions", "skills"),
        *("several_windows", "setup", "breaks", "break_loads"),
    }
)
STOP_CHOICE = frozenset({"prizes", "priorities", "groups"})
GOODS = frozenset({"pickups", "backhauls", "shipments", "reloads", "release"})
RULES = TEXTBOOK | UNCERTAINTY | ROUTE_RULES | STOP_CHOICE | GOODS


def random_day(seed, rules=RULES, always=(), customers=5, chance=0.3):
    """A `Problem` with the rules in `always`, and each of `rules` with that chance. It may have no plan.

    Mean times and loads are whole numbers at speed 1, so that ties and exact fits are common.
    """
    assert {*rules, *always} <= RULES
    rng = np.random.default_rng(seed)
    on = {rule for rule in sorted(RULES) if rng.random() < chance and rule in rules} | set(always)
    depots = 2 if on & {"depots", "depot_choice"} else 1
    size = customers + depots
    is_customer = (np.arange(size) > 0) & (np.arange(size) <= customers)
    points = rng.integers(0, 20, (size, 2))
    if "setup" in on:
        points[rng.integers(size, size=2)] = points[rng.integers(size, size=2)]
    times = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    if "asymmetric" in on:  # and without the triangle inequality
        times = times * rng.choice([1, 1, 1, 3], times.shape)
    columns = _times(rng, on, is_customer) | _goods(rng, on, is_customer)
    columns |= _choice(rng, on, is_customer, columns.get("deliver_to", [None] * size))
    homes = [0, size - 1][:depots]
    rows = 2 if on & {"mixed", "skills", "profiles", "depots"} else 1
    instance = Instance.from_arrays(
        points,
        distance=times + (times > 0) * rng.integers(0, 3, times.shape) * ("time_costs" in on),
        travel_time=times,
        depots=homes if depots > 1 else None,
        fleet=[_vehicle(rng, on, row, homes, customers) for row in range(rows)],
        profiles={"own": _profile(rng, times, is_customer)} if "profiles" in on else None,
        backhauls="backhauls" in on,
        name=f"day {seed}",
        **columns,
    )
    uncertainty = Uncertainty(
        deviation=0.5 * ("gamma" in on),
        gamma=float(rng.choice([0.5, 1, 1, 1.5, 2])) * ("gamma" in on),
        demand_deviation=0.5 * ("demand_gamma" in on),
        demand_gamma=float(rng.choice([0.5, 1, 2])) * ("demand_gamma" in on),
    )
    departure = "flexible" if "flexible" in on else None
    objective = Objective(late_cost=2.0 if "soft" in on else None, departure=departure)
    return Problem(replace(instance, seconds="seconds" in on), uncertainty, objective)


def random_route(problem, rng, most=4):
    """A route of any type, without departure and breaks. Shipments are mostly whole and in order."""
    instance, vehicle = problem.instance, int(rng.integers(len(problem.fleet)))
    stops = (1 + rng.permutation(instance.customers))[: rng.integers(1, most + 1)].tolist()
    if rng.random() < 0.7:
        stops.sort(key=lambda stop: instance.ready[stop])
    if instance.deliver_to is not None and rng.random() < 0.8:
        stops = [stop for stop in stops if instance.partners[stop] < 0 or instance.deliver_to[stop] >= 0]
        for pickup in [stop for stop in stops if instance.deliver_to[stop] >= 0]:
            stops.insert(rng.integers(stops.index(pickup), len(stops)) + 1, instance.deliver_to[pickup])
    if (depots := instance.bases.reload_at[vehicle]) and len(stops) > 1 and rng.random() < 0.7:
        stops.insert(rng.integers(1, len(stops)), rng.choice(depots))
    return Route.whole(stops or [1], vehicle)


def optimum(problem):
    """The least cost with prizes, over all routes that the judge accepts; infinite without a plan."""
    instance = problem.instance

    @cache
    def cheapest_route(stops, vehicle):
        judged = (judge_route(problem, Route.whole(order, vehicle)) for order in permutations(stops))
        return min((each.cost for each in judged if not each.violations), default=math.inf)

    @cache
    def cheapest_plan(left, counts):
        if not left:
            return 0.0
        first, rest = left[0], left[1:]
        best = instance.prize[first] + cheapest_plan(rest, counts) if instance.optional[first] else math.inf
        for vehicle, row in enumerate(instance.bases.rows):
            fewer = (*counts[:row], counts[row] - 1, *counts[row + 1 :])
            for others in (
                each for size in range(len(left) * bool(counts[row])) for each in combinations(rest, size)
            ):
                later = cheapest_plan(tuple(stop for stop in rest if stop not in others), fewer)
                best = min(best, later + cheapest_route((first, *others), vehicle))
        return best

    return cheapest_plan(
        tuple(range(1, instance.customers + 1)), tuple(kind.available for kind in instance.fleet)
    )


def _some(rng, is_customer, low, high, share=1.0):
    """Whole numbers for that share of the customers, and 0 elsewhere."""
    size = len(is_customer)
    return rng.integers(low, high + 1, size) * (is_customer & (rng.random(size) < share)).astype(float)


def _times(rng, on, is_customer):
    size = len(is_customer)
    columns = {"service": _some(rng, is_customer, 0, 5)}
    if on & {"reloads", "depots"}:
        columns["service"] += _some(rng, ~is_customer, 0, 3)
    if "random_service" in on:
        columns["service_high"] = columns["service"] + _some(rng, is_customer, 0, 6)
        columns["service_low"] = columns["service"] * np.where(is_customer, 0.5, 1)
    if on & {"windows", "several_windows", "soft"}:
        ready = _some(rng, is_customer, 0, 70, 0.8) + _some(rng, ~is_customer, 0, 8, 0.3)
        width = rng.integers(3, 25, size) if "several_windows" in on else rng.integers(15, 70, size)
        columns |= {"ready": ready, "due": np.where(is_customer, ready + width, rng.integers(150, 220, size))}
    for number in (2, 3) if "several_windows" in on else ():
        opens = columns["due" if number == 2 else "due_2"] + rng.integers(2, 25, size)
        opens = np.where(is_customer & (rng.random(size) < 0.75), opens, math.nan)
        columns |= {f"ready_{number}": opens, f"due_{number}": opens + rng.integers(3, 25, size)}
    if "setup" in on:
        columns["setup"] = _some(rng, is_customer, 1, 6, 0.8)
    if "release" in on:
        columns["release"] = _some(rng, is_customer, 1, 40, 0.5)
    return columns


def _goods(rng, on, is_customer):
    size = len(is_customer)
    suffixes = ["", "_volume"] if "dimensions" in on else [""]
    hands_over = is_customer & (rng.random(size) < 0.4) & bool(on & {"pickups", "backhauls"})
    receives = is_customer & ~(hands_over & ("backhauls" in on or rng.random(size) < 0.5))
    columns = {}
    if "shipments" in on:
        columns["deliver_to"] = [None] * size
        ends = rng.permutation(np.flatnonzero(is_customer)).tolist()
        for pickup, delivery in list(zip(ends[::2], ends[1::2], strict=False))[: rng.integers(1, 3)]:
            columns["deliver_to"][pickup] = delivery
            hands_over[pickup], hands_over[delivery], receives[[pickup, delivery]] = True, False, False
    for suffix in suffixes:
        columns[f"demand{suffix}"] = _some(rng, receives, 1, 6)
        if hands_over.any():
            columns[f"pickup{suffix}"] = _some(rng, hands_over, 1, 6)
    if "dimensions" in on and not hands_over.any() and not receives.any():
        columns["pickup"] = np.zeros(size)
    if "skills" in on:
        columns["skills"] = [[s for s in "ab" if own and rng.random() < 0.25] for own in is_customer]
    return columns


def _choice(rng, on, is_customer, deliver_to):
    size, columns = len(is_customer), {}
    shipments = [[pickup, delivery] for pickup, delivery in enumerate(deliver_to) if delivery is not None]
    if on & {"prizes", "priorities"}:
        optional = is_customer & (rng.random(size) < 0.7)
        for pickup, delivery in shipments:
            optional[delivery] = optional[pickup]
        columns["required"] = ~optional
        name, most = ("prize", 40) if "prizes" in on else ("priority", 3)
        columns[name] = _some(rng, optional, 0, most)
    if "groups" in on:
        free = np.setdiff1d(np.flatnonzero(is_customer), shipments)
        members = rng.permutation(free)[: rng.integers(2, 4)]
        columns["one_of"] = ["group" if stop in members else None for stop in range(size)]
    return columns


def _profile(rng, times, is_customer):
    parts = {
        "travel_time": times * rng.integers(1, 3, times.shape),
        "distance": times * 2,
        "cost": (times > 0) * rng.integers(1, 25, times.shape).astype(float),
        "service": _some(rng, is_customer, 0, 8),
    }
    return Profile(**{name: values for name, values in parts.items() if rng.random() < 0.6})


def _vehicle(rng, on, row, homes, customers):
    def number(low, high):
        return int(rng.integers(low, high + 1))

    def depot():
        return int(rng.choice(homes))

    is_limited = on & {"capacity", "demand_gamma", "dimensions", "pickups", "shipments", "reloads"}
    by_rule = {
        "mixed": {
            "fixed_cost": number(0, 20),
            "distance_cost": number(1, 2),
            "speed": 1 + row * number(0, 1),
        },
        "counts": {"count": number(1, 3)},
        "wait_cost": {"wait_cost": 0.5},
        "longest_route": {"longest_route": number(50, 100)},
        "depots": {"start": homes[row % len(homes)], "end": depot() if rng.random() < 0.5 else None},
        "depot_choice": {"start": None} if row == 0 else {},
        "open": [{"end": OPEN}, {"start": OPEN}, {"start": OPEN, "end": OPEN}][number(0, 2)],
        "shifts": {"shift_start": number(0, 20), "shift_end": number(90, 170)},
        "duration": {"max_duration": number(45, 100), "duration_cost": number(0, 2) / 2},
        "overtime": {"max_duration": number(30, 60), "max_overtime": number(10, 50), "overtime_cost": 2},
        "drive": {"max_drive": number(35, 70)},
        "distance": {"max_distance": number(35, 70)},
        "stops": {"max_stops": number(2, 4)},
        "time_costs": {"drive_cost": number(0, 2), "task_cost": number(1, 2) / 2},
        "profiles": {"profile": "own" if row else None},
        "dimensions": {"capacities": {"volume": number(9, 18)}},
        "skills": {"skills": ["a", "b"] if row else ["a"][: number(0, 1)]},
        "reloads": {"reloads": [1, 2, math.inf][number(0, 2)], "reload_at": homes[: 2 * number(0, 1)]},
    }
    fields = {"capacity": number(9, 18)} if is_limited else {}
    for rule, values in by_rule.items():
        fields |= values if rule in on else {}
    if "skills" in on and not row and rng.random() < 0.3:
        fields["serves"] = (1 + rng.permutation(customers))[1:].tolist()
    breaks, opens = [], 0
    for _ in range(number(1, 2) if on & {"breaks", "break_loads"} else 0):
        opens += number(5, 40)
        windows = [(opens, closes := opens + number(3, 30))]
        if rng.random() < 0.3:
            windows.append((closes + 10, closes + number(10, 30)))
        limits = [number(3, 12) for _ in range(1 + ("dimensions" in on))] if "break_loads" in on else []
        breaks.append(Break(length=number(2, 10), windows=windows, max_load=limits))
    return VehicleType(**fields, breaks=breaks)
