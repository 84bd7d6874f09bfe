"""An instance with its uncertainty and objective: all that a method needs to know."""

import math
import sys
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from metavrp.model.ambiguity import Ambiguity
from metavrp.model.basics import DEPOT, Flags, Floats
from metavrp.model.cost_bound import cost_bound
from metavrp.model.errors import InputError, require_type
from metavrp.model.fleet import TIME_PRICES, VehicleType
from metavrp.model.instance import Instance, require_instance
from metavrp.model.objective import Objective
from metavrp.model.uncertainty import SAMPLED, Uncertainty

# Where lateness comes first, a minute of it counts as this many minutes of driving.
LATENESS_WEIGHT = 1e6
MAX_SPLIT_ROUTES = 20_000
DEFAULT_SCENARIOS = 1_000


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    objective: Objective = field(default_factory=Objective)

    @classmethod
    def of(
        cls, instance: Instance, uncertainty: Uncertainty | None, objective: Objective | None
    ) -> "Problem":
        """The problem that a public function's first arguments describe."""
        uncertainty = Uncertainty() if uncertainty is None else uncertainty
        return cls(instance, uncertainty, Objective() if objective is None else objective)

    def __post_init__(self) -> None:
        require_instance(self.instance)
        require_type("uncertainty", self.uncertainty, Uncertainty)
        require_type("objective", self.objective, Objective)
        uncertainty = self.uncertainty
        if self.ambiguity:
            _check_ambiguity(self, self.ambiguity)
        if uncertainty.gamma and not (self.times_vary or self.services_vary):
            raise InputError(
                f"gamma is {uncertainty.gamma:g}, but no travel or service time deviates: "
                "give a deviation (0.2 means ±20%), or arcs with high times"
            )
        if uncertainty.demand_gamma and not self.demands_vary:
            raise InputError(
                f"demand_gamma is {uncertainty.demand_gamma:g}, but no demand deviates: give a deviation"
            )
        if uncertainty.distribution in SAMPLED:
            self._check_samples()
        elif (uncertainty.correlation and not self.times_vary) or (
            uncertainty.distribution != "uniform" and not self.varies
        ):
            raise InputError("a distribution or correlation needs something that varies: give a deviation")
        if self.objective.is_risk:
            _check_deadlines(self)
        else:
            self._check_objective()

    @cached_property
    def fleet(self) -> tuple[VehicleType, ...]:
        """The vehicle type of each of the instance's `bases`, at the objective's prices."""
        instance = self.instance
        prices = {name: getattr(self.objective, name) for name in ("fixed_cost", "wait_cost")}
        given = {name: price for name, price in prices.items() if price is not None}
        if self.objective.kind == "duration":
            free = dict.fromkeys(("fixed_cost", "distance_cost", *TIME_PRICES), 0.0)
            given = free | {"duration_cost": 1.0} | given
        rows = [replace(kind, **given) if given else kind for kind in instance.fleet]
        for row, kind in enumerate(rows):
            if kind.capacities:  # 0 is allowed there
                rows[row] = replace(kind, capacity=max(instance.capacities(kind)[0], sys.float_info.min))
        return tuple(rows[row] for row in instance.bases.rows)

    def arc_prices(self, profile: str | None) -> Floats | None:
        """A profile's cost matrix, if it has one and the objective counts it."""
        is_priced = profile is not None and self.objective.kind != "duration"
        return self.instance.profiles[str(profile)].cost if is_priced else None

    @cached_property
    def _by_profile(self) -> dict[str | None, "Problem"]:
        return {}

    def seen_by(self, vehicle: int) -> "Problem":
        """The problem with the matrices and service times of a vehicle type's profile."""
        if (profile := self.fleet[vehicle].profile) is None:
            return self
        if profile not in self._by_profile:
            seen = self._by_profile[profile] = object.__new__(Problem)  # valid, though its times may not vary
            instance, uncertainty = self.instance.seen_by(profile), self.uncertainty
            if uncertainty.distribution in SAMPLED and not instance.samples:
                raise InputError(
                    f"the profile {profile!r} has travel times of its own, and no samples of them"
                )
            vars(seen).update(instance=instance, uncertainty=uncertainty, objective=self.objective)
        return self._by_profile[profile]

    @cached_property
    def is_flexible(self) -> bool:
        """Whether vehicles may leave later than they could."""
        if self.objective.departure is not None:
            return self.objective.departure == "flexible"
        return self.instance.seconds or any(
            kind.duration_cost or kind.max_duration < math.inf for kind in self.fleet
        )

    @cached_property
    def has_deadlines(self) -> bool:
        """Whether anything can be late: a stop, a return, a break, or a route's duration or drive."""
        limits = (
            min(
                kind.shift_end,
                kind.max_duration,
                kind.max_drive,
                *(rest.windows[-1][1] for rest in kind.breaks),
            )
            for kind in self.fleet
        )
        return bool(np.isfinite(self.instance.due).any() or min(limits) < math.inf)

    @cached_property
    def route_premium(self) -> float:
        """What methods add to each route's cost, so that the fewest vehicles come first. Else 0."""
        return self._beyond_any_cost if self.objective.fewest_vehicles else 0.0

    @cached_property
    def stop_premium(self) -> float:
        """What methods pay for each optional stop left out, so that the most are served. 0 with prizes."""
        is_ranked = (
            self.instance.prize is None and self.instance.optional.any() and not self.objective.is_risk
        )
        return self._beyond_any_cost if is_ranked else 0.0

    @cached_property
    def prizes(self) -> Floats:
        """What methods pay for each stop left out. A unit of priority counts for more than all stops."""
        instance = self.instance
        if instance.prize is not None:
            return instance.prize * instance.optional
        ranks = 1.0 if instance.priority is None else 1 + instance.priority * (instance.customers + 1)
        return np.asarray(self.stop_premium * ranks * instance.optional)

    @cached_property
    def _beyond_any_cost(self) -> float:
        """A power of ten above what any plan costs."""
        routes = sum(map(self.max_routes, self.fleet[: len(self.instance.fleet)]))
        visits = self.instance.customers + routes * self.objective.split
        bound = cost_bound(self.instance, self.fleet, visits, min(routes, visits))
        bound += 0.0 if self.instance.prize is None else self.instance.prize.sum()
        return float(10 ** math.ceil(math.log10(max(2 * bound, 1.0))))

    def with_route_premium(self) -> "Problem":
        """The problem of least cost that has the same best plans."""
        if not self.route_premium:
            return self
        rows = self.fleet[: len(self.instance.fleet)]
        fleet = tuple(replace(kind, fixed_cost=kind.fixed_cost + self.route_premium) for kind in rows)
        shared = fleet[0].fixed_cost if self.objective.kind == "duration" else None  # it ignores the fleet's
        objective = replace(self.objective, fewest_vehicles=False, fixed_cost=shared)
        return replace(self, instance=replace(self.instance, fleet=fleet), objective=objective)

    def max_routes(self, kind: VehicleType) -> int:
        """How many vehicles of a type a plan can make use of."""
        if not self.objective.split:
            return int(min(kind.available, self.instance.customers))
        load = math.floor(kind.capacity) if self.whole_units and kind.capacity < math.inf else kind.capacity
        return int(min(kind.available, np.maximum(np.ceil(self.largest_orders[1:] / load), 1).sum()))

    @cached_property
    def whole_units(self) -> bool:
        """Whether split orders are delivered in whole numbers."""
        is_whole = not (self.instance.demand % 1).any() and all(kind.capacity >= 1 for kind in self.fleet)
        return self.objective.split and is_whole and not self.uncertainty.demand_gamma

    @cached_property
    def late_rate(self) -> float:
        """The price of a unit of lateness, in transport cost, in the sum that methods minimise."""
        objective, instance = self.objective, self.instance
        if transport := objective.value(1.0, 0.0):
            return float(objective.value(0.0, 1.0) / transport)
        distance, time = (
            row[np.isfinite(row)].sum() for row in (instance.lengths[DEPOT], instance.times[DEPOT])
        )
        if objective.is_risk and not objective.is_index:  # a late day counts as all of these drives
            time = min(time, 1.0)
        per_time = max(kind.distance_cost * kind.speed for kind in self.fleet) * distance / (time or 1)
        return LATENESS_WEIGHT * float(per_time or 1)

    @property
    def cost_unit(self) -> float:
        """What a unit of the methods' cost adds to the objective."""
        return self.objective.value(1.0, 0.0) or self.objective.value(0.0, 1.0) / self.late_rate

    @property
    def is_nominal(self) -> bool:
        """Whether the problem is the instance's own, so that its best-known value applies."""
        uncertainty, objective = self.uncertainty, self.objective
        is_changed = uncertainty.gamma or uncertainty.demand_gamma or objective.rule or objective.is_soft
        is_changed = is_changed or objective.kind == "duration" or self.instance.traffic is not None
        is_priced = any(
            price not in (None, getattr(kind, name))
            for name, price in (("fixed_cost", objective.fixed_cost), ("wait_cost", objective.wait_cost))
            for kind in self.instance.fleet
        )
        return not (is_changed or is_priced or objective.fewest_vehicles or objective.departure == "earliest")

    @cached_property
    def ambiguity(self) -> Ambiguity | None:
        given = self.uncertainty.ambiguity
        return None if given is None else Ambiguity.of(given, self.instance)

    @property
    def has_factors(self) -> bool:
        return bool(self.ambiguity and self.ambiguity.factors)

    @property
    def times_vary(self) -> bool:
        return self.has_ranges or self.has_factors

    @cached_property
    def has_ranges(self) -> bool:
        instance = self.instance
        if self.uncertainty.deviation or self.uncertainty.absolute_deviation:
            return True
        bounds = (bound for bound in (instance.low, instance.high) if bound is not None)
        has_own = any(own.low is not None or own.high is not None for own in instance.profiles.values())
        return has_own or any((bound != instance.travel_time).any() for bound in bounds)

    @property
    def demands_vary(self) -> bool:
        instance = self.instance
        has_more = any(loads is not None and loads.any() for loads in (instance.loads, instance.pickups))
        return bool(self.demand_deviation.any() or (has_more and self.uncertainty.demand_deviation))

    @property
    def varies(self) -> bool:
        is_sampled = self.uncertainty.distribution in SAMPLED
        return self.times_vary or self.demands_vary or self.services_vary or is_sampled

    @property
    def services_vary(self) -> bool:
        low, _, high = self.service_range
        return bool((low < high).any())

    @property
    def distribution(self) -> str:
        """The distribution of travel times: the named one, or by default normal for arcs with an sd."""
        named = self.uncertainty.distribution
        return "normal" if self.instance.normal and named == Uncertainty.distribution else named

    @property
    def is_normal(self) -> bool:
        return self.distribution == "normal"

    @cached_property
    def opens(self) -> Floats:
        """The time until which a vehicle waits at each stop. Under a deadline objective, customers have 0."""
        ready = self.instance.ready
        return np.r_[ready[DEPOT], np.zeros(len(ready) - 1)] if self.objective.is_risk else ready

    @cached_property
    def deadlines(self) -> tuple[Floats, Floats]:
        """The earliest and latest arrivals under a deadline objective; infinite where they do not count."""
        instance, objective = self.instance, self.objective
        ready = np.r_[instance.destination.ready if instance.destination else 0.0, instance.ready[1:]]
        counts = instance.weights > 0
        if objective.combine == "any-vehicle":
            counts = np.arange(len(ready)) == DEPOT
        earliest = np.where(counts & (ready > 0) & objective.earliness, ready, -math.inf)
        return earliest, np.where(counts, instance.due, math.inf)

    @property
    def weighs_load(self) -> bool:
        """Whether each route's load has an index too."""
        is_limited = any(kind.capacity < math.inf for kind in self.fleet)
        return self.objective.is_index and self.demands_vary and is_limited

    @property
    def uses_observed_days(self) -> bool:
        return self.distribution == "joint-samples" and self.objective.scenarios is None

    @cached_property
    def scenarios(self) -> int:
        """On how many days the late probability is counted; 0 where a formula gives it."""
        objective, samples = self.objective, self.instance.samples
        if samples and self.uses_observed_days:
            return len(next(iter(samples.times.values())))
        ties_routes = objective.combine == "any-vehicle" and self.uncertainty.correlation
        has_formula = self.is_normal and not (ties_routes or self.has_factors)
        return objective.scenarios or (0 if has_formula else DEFAULT_SCENARIOS)

    def time_range(self, starts: Any = slice(None), ends: Any = slice(None)) -> tuple[Floats, Floats, Floats]:
        """The low, mean and high travel times of the indexed arcs. An arc's own range comes first."""
        instance, uncertainty = self.instance, self.uncertainty
        mean = instance.times[starts, ends]
        mean = np.where(np.isfinite(mean), mean, 0.0)
        low, high = _spread(mean, uncertainty.deviation, uncertainty.absolute_deviation)
        if instance.open_end is not None and uncertainty.absolute_deviation:
            is_real = np.arange(len(instance.ids)) != instance.open_end
            high = high * np.broadcast_to(is_real[:, None], instance.times.shape)[starts, ends]  # type: ignore[union-attr]
            high = high * np.broadcast_to(is_real, instance.times.shape)[starts, ends]  # type: ignore[union-attr]
        if instance.low is None and instance.high is None:
            return low, mean, high
        own_low, own_high = (
            mean if bound is None else np.nan_to_num(bound[starts, ends], posinf=0.0)
            for bound in (instance.low, instance.high)
        )
        has_range = own_low < own_high
        if instance.samples and (borrows := self.borrows(starts, ends)).any():
            least, most = instance.samples.ratio_range
            low, high = np.where(borrows, least * mean, low), np.where(borrows, most * mean, high)
        return np.where(has_range, own_low, low), mean, np.where(has_range, own_high, high)

    def absolute_shares(self, starts: Any = slice(None), ends: Any = slice(None)) -> Floats:
        """The part of the indexed arcs' delays that is absolute, and so does not grow with traffic."""
        instance, absolute = self.instance, self.uncertainty.absolute_deviation
        mean = np.nan_to_num(instance.times[starts, ends], posinf=0.0)
        if not absolute:
            return np.zeros_like(mean)
        low, high = (
            (instance.times if bound is None else bound)[starts, ends]
            for bound in (instance.low, instance.high)
        )
        return np.where(low < high, 0.0, absolute / (absolute + self.uncertainty.deviation * mean))

    def borrows(self, starts: Any, ends: Any) -> Flags:
        """Which of the indexed arcs vary as the observed ones do: those without samples or any range."""
        instance, uncertainty = self.instance, self.uncertainty
        mean = instance.times[starts, ends]
        if not instance.samples or uncertainty.deviation or uncertainty.absolute_deviation:
            return np.zeros(np.shape(mean), bool)
        low, high = (
            mean if bound is None else bound[starts, ends] for bound in (instance.low, instance.high)
        )
        return np.asarray(
            ~instance.is_observed[starts, ends] & (low == high) & (mean > 0) & (mean < math.inf)
        )

    @cached_property
    def delay(self) -> Floats:
        """How much longer than its mean each arc may take."""
        delay = np.empty_like(self.instance.travel_time)
        for stop in range(len(delay)):  # row by row, to keep the temporaries small
            _, mean, high = self.time_range(stop)
            delay[stop] = high - mean
        np.fill_diagonal(delay, 0.0)
        return delay

    @cached_property
    def demand_range(self) -> tuple[Floats, Floats, Floats]:
        uncertainty, demand = self.uncertainty, self.instance.demand
        low, high = _spread(demand, uncertainty.demand_deviation, uncertainty.absolute_demand_deviation)
        high[~self.instance.is_customer] = 0.0
        return low, demand, high

    @cached_property
    def load_deviations(self) -> tuple[Floats, Floats]:
        """How much more each stop may receive, and hand over, in a column for each dimension.

        An absolute deviation is in the first dimension. It goes to a stop's pickup if it receives nothing.
        """
        instance, uncertainty = self.instance, self.uncertainty
        pickups = np.zeros_like(instance.demands) if instance.pickups is None else instance.pickups
        received, handed = (uncertainty.demand_deviation * loads for loads in (instance.demands, pickups))
        only_hands_over = pickups.any(axis=1) & ~instance.demands.any(axis=1)
        if instance.deliver_to is not None:
            only_hands_over |= instance.deliver_to >= 0
        received[instance.is_customer & ~only_hands_over, 0] += uncertainty.absolute_demand_deviation
        handed[only_hands_over, 0] += uncertainty.absolute_demand_deviation
        return received, handed

    @property
    def service_range(self) -> tuple[Floats, Floats, Floats]:
        low, mean, high = self.instance.service_low, self.instance.service, self.instance.service_high
        return mean if low is None else low, mean, mean if high is None else high

    @cached_property
    def demand_deviation(self) -> Floats:
        """How much more than its nominal demand each stop may order."""
        _, demand, high = self.demand_range
        return high - demand

    @property
    def largest_orders(self) -> Floats:
        """The most that each order can add to the worst load of a route."""
        return self.instance.demand + min(self.uncertainty.demand_gamma, 1) * self.demand_deviation

    def _check_objective(self) -> None:
        objective, instance = self.objective, self.instance
        has_windows, counts = bool(np.isfinite(instance.due).any()), [kind.count for kind in self.fleet]
        if objective.is_soft and not has_windows:
            raise InputError(f"nothing can be late, as no stop of {instance.name} has a due time")
        if objective.kind == "penalty" and objective.penalty_weight is None and None in counts:
            raise InputError(
                "the objective penalty needs a fixed fleet, or each customer gets a vehicle: add --vehicles"
            )
        if objective.split and sum(map(self.max_routes, self.fleet)) > MAX_SPLIT_ROUTES:
            raise InputError(f"the orders could fill more than the limit of {MAX_SPLIT_ROUTES:,} vehicles")
        is_timed = has_windows or any(kind.wait_cost or kind.longest_route < math.inf for kind in self.fleet)
        if objective.empty_visits and (is_timed or objective.rule or instance.has_missing_arcs):
            raise InputError(
                "empty_visits is for plain split-delivery instances: "
                "without windows, waiting costs, a longest route, missing arcs or a rule"
            )

    def _check_samples(self) -> None:
        samples, distribution = self.instance.samples, self.uncertainty.distribution
        if samples is None:
            raise InputError(f"the distribution {distribution!r} needs samples of travel times")
        if distribution == "joint-samples" and not samples.aligned:
            raise InputError("joint samples need one observation of every sampled arc on every day")
        if distribution == "joint-samples" and self.uncertainty.correlation:
            raise InputError("joint samples carry their own correlation: leave out the correlation")


def _spread(mean: Floats, relative: float, absolute: float) -> tuple[Floats, Floats]:
    return mean * max(0.0, 1 - relative), mean + mean * relative + absolute


def _check_ambiguity(problem: Problem, ambiguity: Ambiguity) -> None:
    if problem.uncertainty.gamma:
        raise InputError("ambiguity is for the deadline objectives, and gamma takes only the ranges")
    if not ambiguity.bounds_moments:
        return
    if problem.objective.is_risk and not problem.objective.is_index:
        raise InputError("bounds on moments need the objective lateness-index: a probability needs one shape")
    if problem.distribution in ("normal", *SAMPLED):
        raise InputError(f"bounds on moments are for ranges, not for the distribution {problem.distribution}")
    if not problem.has_ranges:
        raise InputError("bounds on moments need ranges: give a deviation, or arcs with low and high times")
    ambiguity.require_within_ranges(problem.instance, problem.time_range)


def _check_deadlines(problem: Problem) -> None:
    instance, uncertainty, objective = problem.instance, problem.uncertainty, problem.objective
    name = f"the objective {objective.kind}"
    if uncertainty.gamma or uncertainty.demand_gamma:
        raise InputError(f"{name} takes the place of a budget: leave out gamma and demand_gamma")
    if any(kind.wait_cost for kind in problem.fleet):
        raise InputError(f"under {name} nobody waits: set the wait cost to 0")
    if objective.combine == "any-vehicle" and np.isinf(instance.due[DEPOT]):
        end = instance.arrival_ids[DEPOT]
        raise InputError(f"any-vehicle needs a due time at {end}, where the routes end")
    earliest, latest = problem.deadlines
    if objective.earliness and np.isinf(earliest).all():
        raise InputError(f"nothing can be early, as no stop of {instance.name} has a ready time")
    if np.isinf(latest).all() and np.isinf(earliest).all() and not problem.weighs_load:
        raise InputError(f"nothing can be late, as no stop of {instance.name} has a due time")
    if not (instance.least_visits or instance.destination):
        raise InputError("every stop is optional, so the safest plan would stay at home: add --least-served")
    if not objective.is_index:
        return
    if problem.distribution == "joint-samples":
        raise InputError(f"{name} takes each arc's samples by themselves: use the distribution samples")
    if uncertainty.correlation and not problem.is_normal:
        raise InputError(f"{name} takes a correlation only with the distribution normal")
    one_sided = (uncertainty.absolute_deviation and not uncertainty.deviation) or (
        uncertainty.absolute_demand_deviation and not uncertainty.demand_deviation
    )
    if one_sided and not problem.is_normal:
        raise InputError(
            f"{name} needs the mean inside the range, and an absolute deviation goes only upward: "
            "give a relative one"
        )
