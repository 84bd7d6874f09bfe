"""An instance with its uncertainty and objective: all that a method needs to know."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from metavrp.model.basics import Floats
from metavrp.model.errors import InputError
from metavrp.model.fleet import VehicleType
from metavrp.model.instance import Instance
from metavrp.model.objective import Objective
from metavrp.model.uncertainty import SAMPLED, Uncertainty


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
        return cls(
            instance,
            Uncertainty() if uncertainty is None else uncertainty,
            Objective() if objective is None else objective,
        )

    def __post_init__(self) -> None:
        for name, kind in (("instance", Instance), ("uncertainty", Uncertainty), ("objective", Objective)):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} must be a metavrp.{kind.__name__}, not {value!r}")
        uncertainty = self.uncertainty
        if uncertainty.gamma and not self.times_vary:
            raise InputError(
                f"gamma is {uncertainty.gamma:g}, but no travel time deviates: "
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

    @cached_property
    def fleet(self) -> tuple[VehicleType, ...]:
        """The instance's fleet at the objective's prices."""
        prices = {name: getattr(self.objective, name) for name in ("fixed_cost", "wait_cost")}
        given = {name: price for name, price in prices.items() if price is not None}
        return tuple(replace(kind, **given) for kind in self.instance.fleet)

    @cached_property
    def times_vary(self) -> bool:
        instance = self.instance
        if self.uncertainty.deviation or self.uncertainty.absolute_deviation:
            return True
        bounds = (bound for bound in (instance.low, instance.high) if bound is not None)
        return any((bound != instance.travel_time).any() for bound in bounds)

    @property
    def demands_vary(self) -> bool:
        return bool(self.surge.any())

    @property
    def varies(self) -> bool:
        return self.times_vary or self.demands_vary or self.uncertainty.distribution in SAMPLED

    def time_range(self, starts: Any = slice(None), ends: Any = slice(None)) -> tuple[Floats, Floats, Floats]:
        """The low, mean and high travel times of the indexed arcs. An arc's own range comes first."""
        instance, uncertainty = self.instance, self.uncertainty
        mean = instance.travel_time[starts, ends]
        mean = np.where(np.isfinite(mean), mean, 0.0)
        low, high = _spread(mean, uncertainty.deviation, uncertainty.absolute_deviation)
        if instance.low is None and instance.high is None:
            return low, mean, high
        own_low, own_high = (
            mean if bound is None else np.nan_to_num(bound[starts, ends], posinf=0.0)
            for bound in (instance.low, instance.high)
        )
        has_range = own_low < own_high
        return np.where(has_range, own_low, low), mean, np.where(has_range, own_high, high)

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
        high[0] = 0.0
        return low, demand, high

    @cached_property
    def surge(self) -> Floats:
        """How much more than its nominal demand each stop may order."""
        _, demand, high = self.demand_range
        return high - demand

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
