"""The defaults of `busy_roads`: its own, and the ant paper's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from metavrp.model.errors import require_choice
from metavrp.model.instance import Instance
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import Uncertainty
from metavrp.solvers.methods import Method, method_named

# There are over a hundred runs, so each gets this share of the time that `solve` would take.
TIME_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class BusyRoadsPreset:
    name: str | None = None
    method: str = "search"
    solved_days: int = 100
    iterations: int | None = None
    deviation: float = 0.0
    distances_vary: bool = False

    @classmethod
    def named(cls, name: str | None) -> "BusyRoadsPreset":
        if name is None:
            return cls()
        require_choice("preset", name, [PAPER.name or ""])
        return PAPER

    def solver(self, method: str | None, parameters: Mapping[str, Any] | None = None) -> Method:
        """The method with these parameters, starting from its preset of this name if it has one."""
        name = self.method if method is None else method
        shared = {"preset": self.name} if self.name in method_named(name).PRESETS else {}
        return method_named(name, {**shared, **(parameters or {})})

    def stopping(self, stopping: StoppingCriteria, customers: int) -> StoppingCriteria:
        if (default := stopping.or_default(customers)) is stopping:
            return stopping
        if self.iterations is not None:
            return replace(stopping, iterations=self.iterations)
        return replace(stopping, time=round(TIME_SHARE * (default.time or 0), 3))

    def uncertainty(self, uncertainty: Uncertainty | None, instance: Instance) -> Uncertainty:
        given = Uncertainty() if uncertainty is None else uncertainty
        if not (isinstance(given, Uncertainty) and isinstance(instance, Instance)):
            return given  # for `Problem` to refuse
        has_ranges = instance.low is not None or instance.high is not None
        is_set = given.deviation or given.absolute_deviation or has_ranges
        return given if is_set else replace(given, deviation=self.deviation)


PAPER = BusyRoadsPreset(
    name="paper", method="ants", solved_days=200, iterations=5_000, deviation=0.5, distances_vary=True
)
