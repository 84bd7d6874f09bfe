"""Slow, obvious twins of the evaluators and solvers. They share no arithmetic with them."""

import itertools
import math
import operator
from functools import cache

from metavrp.model.basics import TOLERANCE
from metavrp.model.plan import Route


@cache
def scenarios(items, budget):
    """Every way to spend a whole budget: for each item, the part of its deviation that it takes."""
    return list(_scenarios(items, budget))


def _scenarios(items, budget):
    if budget >= items:
        yield [1.0] * items
        return
    whole, fraction = int(budget), budget % 1
    for chosen in itertools.combinations(range(items), whole):
        parts = [float(item in chosen) for item in range(items)]
        if not fraction:
            yield parts
        for item in range(items if fraction else 0):
            if item not in chosen:
                yield [*parts[:item], fraction, *parts[item + 1 :]]


def arrivals(problem, tour, times, longer=()):
    """The arrival at each stop and at the end, from each leg's time at speed 1 and each service's excess."""
    ready, _, service, _, _ = _tables(problem)
    service = list(service)
    for stop, excess in zip(tour.stops, longer, strict=False):
        service[stop] += excess
    clock, speed, found = ready[tour.path(problem.instance)[0]], problem.fleet[tour.vehicle].speed, []
    for (start, end), time in zip(itertools.pairwise(tour.path(problem.instance)), times, strict=True):
        found.append(clock + service[start] + time / speed)
        clock = max(found[-1], ready[end])
    return found


def worst_arrivals(problem, tour):
    return [max(times) for times in zip(*_slow_days(problem, tour), strict=True)]


def worst_load(problem, tour):
    _, nominal, high = problem.demand_range
    return max(
        sum(
            share * (nominal[stop] + part * (high[stop] - nominal[stop]))
            for stop, share, part in zip(tour.stops, tour.shares, parts, strict=True)
        )
        for parts in scenarios(len(tour.stops), problem.uncertainty.demand_gamma)
    )


def route_cost(problem, tour):
    """Infinite if the tour is not allowed, and 0 if it is empty."""
    if not tour.stops:
        return 0.0
    fits = worst_load(problem, tour) <= problem.fleet[tour.vehicle].capacity + TOLERANCE
    return _driving_cost(problem, tour) if fits else math.inf


def optimum(problem):
    """The least cost of a plan; infinite if there is none. Quick up to 6 customers, bearable at 8."""
    customers = frozenset(range(1, problem.instance.customers + 1))

    @cache
    def cheapest_route(group, vehicle):
        if worst_load(problem, Route.whole(group)) > problem.fleet[vehicle].capacity + TOLERANCE:
            return math.inf
        return _cheapest_order(problem, group, vehicle)

    @cache
    def cheapest_plan(left, counts):
        if not left:
            return 0.0
        first, *others = sorted(left)
        best = math.inf
        for vehicle in (vehicle for vehicle, count in enumerate(counts) if count):
            fewer = (*counts[:vehicle], counts[vehicle] - 1, *counts[vehicle + 1 :])
            for size in range(len(left)):
                for rest in itertools.combinations(others, size):
                    group = frozenset((first, *rest))
                    best = min(best, cheapest_route(group, vehicle) + cheapest_plan(left - group, fewer))
        return best

    return cheapest_plan(customers, tuple(kind.available for kind in problem.fleet))


def split_optimum(problem):
    """The least cost where whole units of the orders may be split. For 3 or 4 customers with small orders."""
    demand = tuple(int(amount) for amount in problem.instance.demand[1:])
    largest = max(kind.capacity for kind in problem.fleet)

    @cache
    def cheapest_route(group, vehicle):
        return _cheapest_order(problem, group, vehicle)

    @cache
    def cheapest_plan(left, counts):
        if not any(left):
            return 0.0
        best = math.inf
        first = next(stop for stop, amount in enumerate(left) if amount)  # some route must call there
        for given in itertools.product(*(range(amount + 1) for amount in left)):
            if not given[first] or sum(given) > largest:
                continue
            group = tuple(stop for stop, amount in enumerate(given, 1) if amount)
            rest = tuple(amount - part for amount, part in zip(left, given, strict=True))
            for vehicle, kind in enumerate(problem.fleet):
                if group and counts[vehicle] and sum(given) <= kind.capacity:
                    fewer = (*counts[:vehicle], counts[vehicle] - 1, *counts[vehicle + 1 :])
                    best = min(best, cheapest_route(group, vehicle) + cheapest_plan(rest, fewer))
        return best

    return cheapest_plan(demand, tuple(kind.available for kind in problem.fleet))


def best_cuts(size, piece, fleet):
    """The least (unserved, cost) over all ways to cut a tour of this size, with these counts of vehicles.

    `piece(start, end, vehicle)` gives the cost of a stretch, and how many vehicles of each type it needs.
    """
    piece = cache(piece)

    @cache
    def best(start, counts):
        if start == size:
            return 0, 0.0
        unserved, cost = best(start + 1, counts)
        options = [(unserved + 1, cost)]
        for end, vehicle in itertools.product(range(start + 1, size + 1), range(len(fleet))):
            price, needs = piece(start, end, vehicle)
            fewer = tuple(count - need for count, need in zip(counts, needs, strict=True))
            if price < math.inf and min(fewer) >= 0:
                unserved, cost = best(end, fewer)
                options.append((unserved, cost + price))
        return min(options)

    return best(0, fleet)


def _cheapest_order(problem, group, vehicle):
    """Try the shortest orders first, until distance alone costs as much as the best."""
    kind, distance, best = problem.fleet[vehicle], problem.instance.distance.tolist(), math.inf

    def length(order):
        return sum(distance[start][end] for start, end in itertools.pairwise((0, *order, 0)))

    for order in sorted(itertools.permutations(group), key=length):
        if kind.fixed_cost + kind.distance_cost * length(order) >= best:
            break
        best = min(best, _driving_cost(problem, Route.whole(order, vehicle)))
    return best


@cache
def _tables(problem):
    """Plain lists, which are faster to index than arrays."""
    instance, (_, mean, high) = problem.instance, problem.time_range()
    return [array.tolist() for array in (instance.ready, instance.due, instance.service, mean, high)]


def _slow_days(problem, tour):
    *_, mean, high = _tables(problem)
    legs = [(mean[i][j], high[i][j] - mean[i][j]) for i, j in itertools.pairwise(tour.path(problem.instance))]
    delays = (problem.service_range[2] - problem.instance.service)[list(tour.stops)].tolist()
    for parts in scenarios(len(legs) + len(delays) * any(delays), problem.uncertainty.gamma):
        times = [time + part * delay for (time, delay), part in zip(legs, parts, strict=False)]
        yield arrivals(problem, tour, times, map(operator.mul, delays, parts[len(legs) :]))


def _driving_cost(problem, tour):
    ready, due, service, mean, _ = _tables(problem)
    kind, ends, legs = (
        problem.fleet[tour.vehicle],
        tour.path(problem.instance)[1:],
        list(itertools.pairwise(tour.path(problem.instance))),
    )
    for day in () if problem.objective.is_soft else _slow_days(problem, tour):
        if any(arrival > due[stop] + TOLERANCE for stop, arrival in zip(ends, day, strict=True)):
            return math.inf
    times = [mean[i][j] for i, j in legs]
    distance = float(sum(problem.instance.distance[leg] for leg in legs))
    duration = sum(times) / kind.speed + sum(service[stop] for stop in tour.stops)
    if distance == math.inf or duration > kind.longest_route + TOLERANCE:
        return math.inf
    nominal = arrivals(problem, tour, times)
    waiting = sum(max(0.0, ready[stop] - arrival) for stop, arrival in zip(ends, nominal, strict=True))
    cost = kind.fixed_cost + kind.distance_cost * distance + kind.wait_cost * waiting
    if problem.objective.is_soft:
        worst = zip(ends, worst_arrivals(problem, tour), strict=True)
        cost += problem.late_rate * sum(max(0.0, arrival - due[stop]) for stop, arrival in worst)
    return cost
