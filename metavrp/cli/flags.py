"""The flags and flag groups that commands share. Each is declared here, once."""

# ruff: noqa: RUF009 (the calls declare flags, and `command.py` replaces them with `None`)

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import metavrp
from metavrp.model.errors import InputError
from metavrp.model.objective import COMBINATIONS, KINDS, Objective
from metavrp.model.simulation import LEVELS
from metavrp.model.stopping import StoppingCriteria
from metavrp.model.uncertainty import DISTRIBUTIONS, Uncertainty

if TYPE_CHECKING:
    from metavrp.model.instance import Instance
    from metavrp.solvers.methods import Method

SETTING = "may come from --config"


def option(panel: str, metavar: str, text: str, *names: str, default: object = None) -> Any:
    """A flag under a heading of `--help`. `default` is only shown: pass the library's own value."""
    shown = "" if default is None else f" Default: {default}."
    return typer.Option(*names, metavar=metavar, help=text + shown, rich_help_panel=panel, show_default=False)


def given(**values: Any) -> dict[str, Any]:
    """The values that the user gave. The library's defaults stand for the others."""
    return {name: value for name, value in values.items() if value is not None}


def numbers(name: str, entries: list[Any] | None) -> list[Any] | None:
    """The values of a flag such as `--gammas 0,1,2`. Those from a settings file are numbers already."""
    if entries is None:
        return None
    values = []
    for entry in entries:
        try:
            is_text = isinstance(entry, str)
            values += [float(word) for word in entry.split(",") if word.strip()] if is_text else [entry]
        except ValueError:
            raise InputError(f"{name} must be numbers between commas, such as 0,1,2, not {entry!r}") from None
    return values


_instance = partial(option, "Instance")
_uncertainty = partial(option, "Uncertainty")
_objective = partial(option, "Objective")
_method = partial(option, "Method")
_stopping = partial(option, "Effort")

INSTANCE = typer.Argument(
    metavar="INSTANCE", help="A Solomon, VRPLIB or CSV file, or a name such as r101_20.", show_default=False
)
INSTANCES = typer.Argument(metavar="INSTANCE...", help="Files, or names such as r101_20.", show_default=False)
Seed = Annotated[
    int | None, SETTING, _stopping("N", "Fixes all random choices.", default=StoppingCriteria.seed)
]
Capacity = Annotated[float | None, SETTING, _instance("LOAD", "What each vehicle carries.")]
Column = Annotated[
    list[str] | None, SETTING, _instance("TITLE=FIELD", "What a column is, or TITLE=skip. May be repeated.")
]
Days = Annotated[int | None, SETTING, _uncertainty("N", "Days to simulate; 0 for none.")]
Units = Annotated[
    list[str] | None, SETTING, _instance("FIELD=UNIT", "A unit, such as arcs=seconds. May be repeated.")
]
Config = Annotated[
    Path | None, _stopping("FILE", "Settings from TOML, or from a stored result. Flags override them.")
]
NoCode = Annotated[bool, _stopping("", "Refuse a --config file that names code to run.", "--no-code")]


@dataclass(frozen=True)
class InstanceFlags:
    customers: int | None = _instance("N", "Keep only the first N customers.")
    rounding: str | None = _instance("NAME", "Of distances: exact, round, round3, or dimacs (cut to tenths).")
    vehicles: int | None = _instance("N", "How many vehicles there are.")
    capacity: Capacity = None
    fleet: Path | None = _instance("FILE", "A table of vehicle types.")
    arcs: list[Path] | None = _instance("FILE", "A table or matrix of arcs. Twice for distances and times.")
    samples: Path | None = _instance("FILE", "Observed travel times.")
    traffic: Path | None = _instance("FILE", "Speeds or travel times by time of day.")
    speed: float | None = _instance("SPEED", "In km/h. Travel times then are minutes.")
    origin: str | None = _instance("ID", "The depot, if not the first stop.")
    destination: str | None = _instance("ID", "The stop where routes end, if they do not return.")
    least_served: int | None = _instance("N", "With optional stops: serve at least N customers.")
    windows: str | None = _instance("NAME", "odd-even: Sun and Wang's, for a file without windows.")
    column: Column = None
    unit: Units = None

    def read(self, source: str) -> Instance:
        return metavrp.read(source, **given(**vars(self)))

    def read_required(self, source: str | None, example: str) -> Instance:
        if source is None:
            raise InputError(f"name an instance, as in: {example}")
        return self.read(source)


@dataclass(frozen=True)
class UncertaintyFlags:
    deviation: float | None = _uncertainty("SHARE", "Travel times vary by this; 0.2 is ±20%.")
    absolute_deviation: float | None = _uncertainty("TIME", "Travel times may be this much longer.")
    gamma: float | None = _uncertainty("N", "Survive this many slow arcs or services on each route.")
    demand_deviation: float | None = _uncertainty("SHARE", "Demands vary by this share.")
    absolute_demand_deviation: float | None = _uncertainty("LOAD", "Demands may be this much larger.")
    demand_gamma: float | None = _uncertainty("N", "Survive this many large orders on each route.")
    distribution: str | None = _uncertainty(
        "NAME", f"Of the simulated days: {', '.join(DISTRIBUTIONS)}.", default=Uncertainty.distribution
    )
    correlation: float | None = _uncertainty("SHARE", "Ties a day's travel times together, 0 to 1.")
    ambiguity: Path | None = _uncertainty(
        "FILE", "Moment bounds and common factors of travel times, in TOML."
    )

    def build(self) -> Uncertainty:
        values = given(**vars(self))
        if isinstance(self.ambiguity, Path):  # a settings file may hold the table itself
            from metavrp.io.settings import read_toml

            values["ambiguity"] = read_toml(self.ambiguity)
        return Uncertainty(**values)


@dataclass(frozen=True)
class TargetFlags:
    on_time: float | None = _uncertainty("SHARE", "In place of --gamma: be on time on this share of days.")
    on_time_per: str | None = _uncertainty(
        "LEVEL", f"What the on-time share is of: {', '.join(LEVELS)}.", default="plan"
    )
    within_capacity: float | None = _uncertainty("SHARE", "Have no overload on this share of days.")


@dataclass(frozen=True)
class ObjectiveFlags:
    objective: str | None = _objective(
        "NAME", f"What to minimise: {', '.join(KINDS)}.", default=Objective.kind
    )
    fixed_cost: float | None = _objective("COST", "Paid per vehicle used.")
    fewest_vehicles: bool | None = _objective(
        "", "Fewest routes first, then least cost.", "--fewest-vehicles"
    )
    departure: str | None = _objective("WHEN", "earliest, or flexible: so that each route's day is shortest.")
    wait_cost: float | None = _objective("COST", "Paid per unit of waiting.")
    late_cost: float | None = _objective("COST", "Makes windows soft: paid per unit of lateness.")
    penalty_weight: float | None = _objective("SHARE", "Mixes the objective penalty with transport cost.")
    split: bool | None = _objective("", "Let several routes share an order.", "--split/--no-split")
    empty_visits: bool | None = _objective(
        "", "Allow visits that deliver nothing, as benchmarks do.", "--empty-visits"
    )
    rule: str | None = _objective("FILE.py:NAME", "Your own function that prices or forbids a route.")
    earliness: bool | None = _objective("", "Count early arrivals as a risk too.", "--earliness")
    shared_index: bool | None = _objective("", "One index for both sides of a window.", "--shared-index")
    early_weight: float | None = _objective("WEIGHT", "Of the risk of an early arrival.", default=1)
    late_weight: float | None = _objective("WEIGHT", "Of the risk of a late one, beside that.", default=1)
    combine: str | None = _objective(
        "NAME", f"The stops' risks: {', '.join(COMBINATIONS)}.", default=Objective.combine
    )
    scenarios: int | None = _objective("N", "Count the late probability on N sampled days.")

    def build(self) -> Objective:
        values = dict(vars(self))
        return Objective(**given(kind=values.pop("objective"), **values))


@dataclass(frozen=True)
class StoppingFlags:
    time: float | None = _stopping("SECONDS", "Stop after this long.")
    iterations: int | None = _stopping("N", "Stop after N iterations.")
    patience: int | None = _stopping("N", "Stop after N iterations without improvement.")
    seed: Seed = None
    threads: int | None = _stopping("N", "Search on N cores.", default=StoppingCriteria.threads)


@dataclass(frozen=True)
class Assignment:
    """One parameter of a method."""

    name: str
    value: Any

    @classmethod
    def parse(cls, text: str) -> Assignment:
        """Parse NAME=VALUE. The value is read as in a TOML file, but a word needs no quotes."""
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise typer.BadParameter(f"expected NAME=VALUE, not {text!r}")
        try:
            parsed = tomllib.loads(f"value = {value}")["value"]
            repr(parsed)  # as a message would
        except tomllib.TOMLDecodeError:
            parsed = _number_or_word(value)
        except RecursionError:
            raise typer.BadParameter(f"the value of {name} is nested too deeply") from None
        return cls(name.replace("-", "_"), parsed)


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)  # TOML refuses .5 and 5.
    except ValueError:
        return text


@dataclass(frozen=True)
class MethodFlags:
    method: str | None = _method("NAME", "search (the default), ga, ants or exact.")
    preset: str | None = _method("NAME", "Start from a named setting, such as paper.")
    parameters: list[Assignment] | None = typer.Option(
        "--set",
        parser=Assignment.parse,
        metavar="NAME=VALUE",
        help="Set a parameter or operator of the method, such as crossover=pmx or "
        "'selection=tournament(size=3)'. May be repeated.",
        rich_help_panel="Method",
        show_default=False,
    )

    def changes(self) -> dict[str, Any]:
        changes = {entry.name: entry.value for entry in self.parameters or ()}
        if self.preset is not None and changes.get("preset", self.preset) != self.preset:
            raise InputError(f"two presets are given, {self.preset} and {changes['preset']}: keep one")
        return changes

    def build(self) -> Method:
        from metavrp.solvers.methods import METHODS, method_named

        name = next(iter(METHODS)) if self.method is None else self.method
        return method_named(name, self.changes() | given(preset=self.preset))
