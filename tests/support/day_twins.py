"""The rules of a planner's day by brute force: every slow set, every place of the breaks, every departure."""

import itertools
import math
from typing import NamedTuple

from support.twins import scenarios

TOLERANCE = 1e-6


class Day(NamedTuple):
    starts: list  # of each service, and then the end
    break_starts: list


class Verdict(NamedTuple):
    broken: list  # the rule of each violation, sorted
    cost: float
    lateness: float
    duration: float
    on_board: list


def first_chance(windows, time):
    return next((max(time, opens) for opens, closes in windows if time <= closes + TOLERANCE), time)


class SlowRoute:
    """A route that is driven minute by minute, as the manual describes it."""

    def __init__(self, problem, route):
        self.problem, self.route, self.kind = problem, route, problem.fleet[route.vehicle]
        seen = problem.seen_by(route.vehicle)
        self.instance = instance = seen.instance
        self.path = route.path(instance)
        self.arcs = list(itertools.pairwise(self.path))
        # The low, mean and high time of each drive, and then of each service.
        self.ranges = [[float(time) / self.kind.speed for time in seen.time_range(*arc)] for arc in self.arcs]
        for last, stop in self.arcs[:-1]:
            has_setup = instance.setup is not None and instance.places[last] != instance.places[stop]
            setup = instance.setup[stop] if has_setup else 0
            self.ranges.append([float(times[stop] + setup) for times in seen.service_range])
        self.windows = [instance.windows(stop) for stop in self.path[1:]]
        self.releases = [self._release(place) for place in range(len(self.path))]
        start = self.path[0]
        loaded = max(instance.ready[start], self.releases[0]) + instance.service[start]
        self.earliest = float(max(loaded, self.kind.shift_start))
        self.mean = [mean for _, mean, _ in self.ranges]
        varying = [item for item, (_, mean, high) in enumerate(self.ranges) if high > mean]
        self.slow_days = []
        for parts in scenarios(len(varying), problem.uncertainty.gamma):
            self.slow_days.append(times := self.mean.copy())
            for item, part in zip(varying, parts, strict=True):
                times[item] += part * (self.ranges[item][2] - times[item])

    def _release(self, place):
        instance = self.instance
        if instance.release is None or instance.is_customer[self.path[place]]:
            return 0
        trip = itertools.takewhile(lambda stop: instance.is_customer[stop], self.path[place + 1 :])
        return max((instance.release[stop] for stop in trip), default=0)

    def drive(self, departure, places, times):
        clock, day = departure, Day([], [])
        for leg, service in enumerate([*times[len(self.arcs) :], 0]):
            left = times[leg]
            for rest in (rest for rest, place in zip(self.kind.breaks, places, strict=True) if place == leg):
                day.break_starts.append(start := first_chance(rest.windows, clock))
                left, clock = max(left - (start - clock), 0), start + rest.length
            day.starts.append(first_chance(self.windows[leg], max(clock + left, self.releases[leg + 1])))
            clock = day.starts[-1] + service
        return day

    def excesses(self, departure, day):
        """For each limit on a day's times, its rule and by how much it is missed."""
        kind, rules = self.kind, ["window"] * len(self.route.stops) + ["return"]
        missed = [
            (rule, start - own[-1][1])
            for rule, start, own in zip(rules, day.starts, self.windows, strict=True)
        ]
        missed += [
            ("break", at - rest.windows[-1][1])
            for at, rest in zip(day.break_starts, kind.breaks, strict=True)
        ]
        end = day.starts[-1]
        return [*missed, ("shift", end - kind.shift_end), ("duration", end - departure - kind.duration_limit)]

    def on_board(self, leg):
        """The amounts and deviations of the goods on a leg, by following each of them."""
        instance, (received, handed) = self.instance, self.problem.load_deviations
        for place, stop in enumerate(self.path):
            is_shipment = instance.partners[stop] >= 0
            between = self.path[leg + 1 : place + 1] if place > leg else self.path[place : leg + 1]
            is_in_trip = all(instance.is_customer[each] for each in between)
            if place > leg and is_in_trip and not is_shipment:
                yield instance.demands[stop], received[stop]
            is_carried = instance.partners[stop] not in between if is_shipment else is_in_trip
            if place <= leg and is_carried and instance.pickups is not None:
                yield instance.pickups[stop], handed[stop]

    def load(self, leg, dimension, budget):
        goods = [(amount[dimension], more[dimension]) for amount, more in self.on_board(leg)]
        return max(
            sum(amount + part * more for (amount, more), part in zip(goods, parts, strict=True))
            for parts in scenarios(len(goods), budget)
        )

    def untimed_rules(self, places):
        instance, kind, stops, legs = self.instance, self.kind, self.route.stops, len(self.arcs)
        budget, broken = self.problem.uncertainty.demand_gamma, []
        calls = [place for place, stop in enumerate(self.path) if not instance.is_customer[stop]]
        for first, last in itertools.pairwise(calls):
            for dimension, capacity in enumerate(instance.capacities(kind)):
                most = max(self.load(leg, dimension, budget) for leg in range(first, last))
                broken += ["capacity"] * int(most > capacity + TOLERANCE)
            if instance.backhauls and instance.pickups is not None:
                picks_up = [bool(instance.pickups[stop].any()) for stop in self.path[first + 1 : last]]
                broken += ["backhaul"] * (picks_up != sorted(picks_up) or picks_up[:1] == [True])
        for rest, leg in zip(kind.breaks, places, strict=True):
            broken += [
                "break"
                for own, most in enumerate(rest.max_load)
                if self.load(leg, own, budget) > most + TOLERANCE
            ]
        for place, stop in enumerate(stops):
            if (partner := instance.partners[stop]) >= 0:
                broken += ["shipment"] * (
                    partner not in (stops if instance.deliver_to[stop] >= 0 else stops[:place])
                )
        broken += ["skills" for stop in stops if not instance.may_serve(kind)[stop]]
        limits = {
            "reload": (len(calls) - 2, kind.reloads),
            "stops": (len(self.path) - len(calls), math.inf if kind.max_stops is None else kind.max_stops),
            "distance": (sum(instance.distance[arc] for arc in self.arcs), kind.max_distance),
            "drive": (max(sum(times[:legs]) for times in self.slow_days), kind.max_drive),
            "longest-route": (sum(self.mean), kind.longest_route),
        }
        return broken + [rule for rule, (value, limit) in limits.items() if value > limit + TOLERANCE]

    def timed(self, departure, places):
        """The broken rules of time, the lateness, and the duration at mean times."""
        days = [self.excesses(departure, self.drive(departure, places, times)) for times in self.slow_days]
        worst = [(rule, excess) for rule, excess in map(max, zip(*days, strict=True)) if excess > TOLERANCE]
        late = [excess for rule, excess in worst if rule in ("window", "return")]
        broken = [rule for rule, _ in worst[len(late) * self.problem.objective.is_soft :]]
        return broken, sum(late), self.drive(departure, places, self.mean).starts[-1] - departure

    def verdict(self, departure, places):
        instance, kind, legs = self.instance, self.kind, len(self.arcs)
        broken, lateness, duration = self.timed(departure, places)
        drive, tasks = sum(self.mean[:legs]), sum(self.mean[legs:])
        cost = sum(kind.distance_cost * instance.distance[arc] for arc in self.arcs) + kind.drive_cost * drive
        if kind.profile and (prices := instance.profiles[kind.profile].cost) is not None:
            cost = sum(prices[arc] for arc in self.arcs)
        waiting = duration - drive - tasks - sum(rest.length for rest in kind.breaks)
        cost += (
            kind.fixed_cost
            + kind.task_cost * tasks
            + kind.wait_cost * waiting
            + kind.duration_cost * duration
        )
        cost += kind.overtime_cost * max(duration - kind.max_duration, 0)
        dimensions = range(len(instance.dimensions))
        loads = [[self.load(leg, own, 0) for own in dimensions] for leg in range(1, legs)]
        return Verdict(sorted(broken + self.untimed_rules(places)), cost, lateness, duration, loads)

    def all_places(self):
        return itertools.combinations_with_replacement(range(len(self.arcs)), len(self.kind.breaks))

    def best_departure(self, places, step, last=170):
        """Of the departures on a grid that break no rule of time and add no lateness, the first shortest."""
        departures = (self.earliest + step * count for count in range(int(last / step)))
        timed = ((departure, *self.timed(departure, places)) for departure in departures)
        allowed = [
            (round(late, 6), round(lasts, 6), leaves) for leaves, broken, late, lasts in timed if not broken
        ]
        return min(allowed)[-1] if allowed else None
