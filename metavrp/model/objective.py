"""The objective: how a plan is valued."""

from dataclasses import KW_ONLY, dataclass

from metavrp.model.arguments import make_fields_plain
from metavrp.model.errors import InputError, require_choice, require_flag, require_number, require_whole
from metavrp.model.functions import Function

DEADLINE_KINDS = ("late-probability", "lateness-index")
KINDS = ("cost", "duration", "penalty", *DEADLINE_KINDS)
COMBINATIONS = ("sum", "max", "any-vehicle")
DEPARTURES = ("earliest", "flexible")
MAX_SCENARIOS = 100_000


@dataclass(frozen=True)
class Objective:
    """The objective function and its prices.

    Attributes:
        kind: `cost` is the transport cost plus any penalty for lateness. `duration` is that with the sum of
            the routes' durations in place of the fleet's prices. `penalty` puts the penalty first, and the
            transport cost only breaks ties. `late-probability` and `lateness-index` put the risk of missing
            deadlines first, and nobody waits.
        fixed_cost: Paid per vehicle used, in place of the fleet's own value.
        fewest_vehicles: Whether the number of routes comes first. The value is still the cost alone.
        wait_cost: Paid per unit of waiting, in place of the fleet's own value.
        late_cost: Makes windows soft, and is paid per unit of worst-case lateness. 1 if the kind needs one.
        penalty_weight: With the kind `penalty`, its weight in a mix; transport cost gets the rest of 1.
        split: Whether several routes may share a customer's order.
        empty_visits: Whether a route may pass through a customer without delivering, as split-delivery
            benchmarks allow.
        rule: A function `rule(stops, vehicle)`, or `"file.py:function"`. It returns a route's extra cost,
            or whether it is allowed. `stops` holds the customers' positions in the instance.
        earliness: Whether an arrival before `ready` is a risk too.
        shared_index: Whether one index covers both sides of a window, in place of the sum of two.
        early_weight: With `earliness`, what the risk of an early arrival is multiplied by; 1 by default.
        late_weight: The same for a late arrival.
        combine: The stops' risks count by their `sum` or their `max`, each times its importance.
            `any-vehicle` is the probability that some vehicle is late at the end of its route.
        scenarios: On how many sampled days the late probability is counted. By default it is exact for
            normal times, and takes the observed days of joint samples, or else 1,000.
        departure: Whether a vehicle leaves at the `earliest` time, or is `flexible` and leaves so that its
            day is shortest. By default it is flexible if durations have a limit or a price, and in VROOM's
            problems.
    """

    kind: str = "cost"
    _: KW_ONLY
    fixed_cost: float | None = None
    wait_cost: float | None = None
    late_cost: float | None = None
    penalty_weight: float | None = None
    split: bool = False
    empty_visits: bool = False
    rule: Function | str | None = None
    earliness: bool = False
    shared_index: bool = False
    early_weight: float | None = None
    late_weight: float | None = None
    combine: str = "sum"
    scenarios: int | None = None
    fewest_vehicles: bool = False
    departure: str | None = None

    def __post_init__(self) -> None:
        make_fields_plain(self)
        require_choice("objective", self.kind, KINDS)
        for name in ("fixed_cost", "wait_cost"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name))
        if self.late_cost is not None:
            require_number("late_cost", self.late_cost, strict=self.kind == "penalty")
        if self.penalty_weight is not None:
            require_number("penalty_weight", self.penalty_weight, most=1)
            if self.kind != "penalty":
                raise InputError("penalty_weight needs the objective penalty")
        require_flag("fewest_vehicles", self.fewest_vehicles)
        if self.fewest_vehicles and self.is_soft:
            raise InputError(
                "fewest_vehicles needs hard windows and the objective cost: else give a fixed cost"
            )
        if self.departure is not None:
            require_choice("departure", self.departure, DEPARTURES)
        require_flag("split", self.split)
        require_flag("empty_visits", self.empty_visits)
        if self.empty_visits and not self.split:
            raise InputError("empty_visits needs split deliveries: add --split")
        if not (self.rule is None or isinstance(self.rule, str) or callable(self.rule)):
            raise InputError(f"rule must be a function or 'file.py:function', not {self.rule!r:.60}")
        self._check_deadline_options()

    @property
    def is_cost(self) -> bool:
        """Whether the value is the transport cost plus any penalty."""
        return self.kind in ("cost", "duration")

    @property
    def is_risk(self) -> bool:
        """Whether this is one of the two deadline objectives."""
        return self.kind in DEADLINE_KINDS

    @property
    def is_index(self) -> bool:
        return self.kind == "lateness-index"

    @property
    def is_soft(self) -> bool:
        """Whether a visit may be late, at a price."""
        return self.late_cost is not None or not self.is_cost

    @property
    def side_weights(self) -> tuple[float, float]:
        """The weights of the risks of an early and of a late arrival."""
        return float(self.early_weight or 1), float(self.late_weight or 1)

    def penalty(self, lateness: float) -> float:
        if not self.is_soft:
            return 0.0
        return lateness if self.late_cost is None else self.late_cost * lateness

    def value(self, transport: float, lateness: float) -> float:
        """The objective's value. Under a deadline objective, `lateness` is the risk."""
        if self.is_cost:
            return transport + self.penalty(lateness)
        weight = 1.0 if self.penalty_weight is None else self.penalty_weight
        return weight * self.penalty(lateness) + (1 - weight) * transport

    def _check_deadline_options(self) -> None:
        require_flag("earliness", self.earliness)
        require_flag("shared_index", self.shared_index)
        for name in ("early_weight", "late_weight"):
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), least=1e-3, most=1e3)
                if not self.earliness:
                    raise InputError(f"{name} weighs one side of a window against the other: add earliness")
        require_choice("way to combine stops", self.combine, COMBINATIONS)
        if self.scenarios is not None:
            require_whole("scenarios", self.scenarios, least=1, most=MAX_SCENARIOS)
        is_probability, either = self.is_risk and not self.is_index, " or ".join(DEADLINE_KINDS)
        is_two_sided = self.is_index and self.earliness
        for name, is_given, is_met, need in (
            ("earliness", self.earliness, self.is_risk, either),
            ("combine", self.combine == "max", self.is_risk, either),
            ("any-vehicle", self.combine == "any-vehicle", is_probability, "late-probability"),
            ("scenarios", self.scenarios is not None, is_probability, "late-probability"),
            ("shared_index", self.shared_index, is_two_sided, "lateness-index and earliness"),
            ("late_cost", self.late_cost is not None, not self.is_risk, "cost or penalty"),
            ("split", self.split, not self.is_risk, "cost or penalty"),
        ):
            if is_given and not is_met:
                raise InputError(f"{name} needs the objective {need}")
        if self.earliness and self.combine == "any-vehicle":
            raise InputError("any-vehicle counts only late returns: leave out earliness")
