"""The flags and flag groups that commands share. Each is declared here, once."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from metavrp.model.errors import InputError
from metavrp.model.objective import COMBINATIONS, KINDS, Objective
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
            values += (
                [float(word) for word in entry.split(",") if word.strip()]
                if isinstance(entry, str)
                else [entry]
            )
        except ValueError:
            raise InputError(f"{name} must be numbers between commas, such as 0,1,2, not {entry!r}") from None
    return values


INSTANCE = typer.Argument(
    metavar="INSTANCE", help="A Solomon, VRPLIB or CSV file, or a name such as r101_20.", show_default=False
)
INSTANCES = typer.Argument(metavar="INSTANCE...", help="Files, or names such as r101_20.", show_default=False)
Seed = Annotated[
    int | None, SETTING, option("Effort", "N", "Fixes all random choices.", default=StoppingCriteria.seed)
]
Capacity = Annotated[float | None, SETTING, option("Instance", "LOAD", "What each vehicle carries.")]
Days = Annotated[int | None, SETTING, option("Uncertainty", "N", "Days to simulate; 0 for none.")]
Config = Annotated[
    Path | None, option("Effort", "FILE", "Settings from TOML, or from a stored result. Flags override them.")
]


@dataclass(frozen=True)
class InstanceFlags:
    customers: Annotated[int | None, SETTING, option("Instance", "N", "Keep only the first N customers.")] = (
        None
    )
    rounding: Annotated[
        str | None,
        SETTING,
        option("Instance", "NAME", "Of distances: exact, round, or dimacs (cut to one decimal)."),
    ] = None
    vehicles: Annotated[int | None, SETTING, option("Instance", "N", "How many vehicles there are.")] = None
    capacity: Capacity = None
    fleet: Annotated[Path | None, SETTING, option("Instance", "FILE", "A table of vehicle types.")] = None
    arcs: Annotated[
        Path | None,
        SETTING,
        option("Instance", "FILE", "A table of arcs: from, to, mean, low, high, distance."),
    ] = None
    samples: Annotated[Path | None, SETTING, option("Instance", "FILE", "Observed travel times.")] = None
    speed: Annotated[
        float | None, SETTING, option("Instance", "SPEED", "In km/h. Travel times then are minutes.")
    ] = None
    origin: Annotated[str | None, SETTING, option("Instance", "ID", "The depot, if not the first stop.")] = (
        None
    )
    destination: Annotated[
        str | None, SETTING, option("Instance", "ID", "The stop where routes end, if they do not return.")
    ] = None
    least_served: Annotated[
        int | None, SETTING, option("Instance", "N", "With optional stops: serve at least N customers.")
    ] = None
    windows: Annotated[
        str | None,
        SETTING,
        option("Instance", "NAME", "odd-even: Sun and Wang's, for a file without windows."),
    ] = None

    def read(self, source: str) -> Instance:
        from metavrp.io.reading import read

        return read(source, **given(**vars(self)))


@dataclass(frozen=True)
class UncertaintyFlags:
    deviation: Annotated[
        float | None, SETTING, option("Uncertainty", "SHARE", "Travel times vary by this; 0.2 is ±20%.")
    ] = None
    absolute_deviation: Annotated[
        float | None, SETTING, option("Uncertainty", "TIME", "Travel times may be this much longer.")
    ] = None
    gamma: Annotated[
        float | None, SETTING, option("Uncertainty", "N", "Survive this many slow arcs on each route.")
    ] = None
    demand_deviation: Annotated[
        float | None, SETTING, option("Uncertainty", "SHARE", "Demands vary by this share.")
    ] = None
    absolute_demand_deviation: Annotated[
        float | None, SETTING, option("Uncertainty", "LOAD", "Demands may be this much larger.")
    ] = None
    demand_gamma: Annotated[
        float | None, SETTING, option("Uncertainty", "N", "Survive this many large orders on each route.")
    ] = None
    distribution: Annotated[
        str | None,
        SETTING,
        option(
            "Uncertainty",
            "NAME",
            f"Of the simulated days: {', '.join(DISTRIBUTIONS)}.",
            default=Uncertainty.distribution,
        ),
    ] = None
    correlation: Annotated[
        float | None, SETTING, option("Uncertainty", "SHARE", "Ties a day's travel times together, 0 to 1.")
    ] = None

    def build(self) -> Uncertainty:
        return Uncertainty(**given(**vars(self)))


@dataclass(frozen=True)
class ObjectiveFlags:
    objective: Annotated[
        str | None,
        SETTING,
        option("Objective", "NAME", f"What to minimise: {', '.join(KINDS)}.", default=Objective.kind),
    ] = None
    fixed_cost: Annotated[float | None, SETTING, option("Objective", "COST", "Paid per vehicle used.")] = None
    wait_cost: Annotated[float | None, SETTING, option("Objective", "COST", "Paid per unit of waiting.")] = (
        None
    )
    late_cost: Annotated[
        float | None, SETTING, option("Objective", "COST", "Makes windows soft: paid per unit of lateness.")
    ] = None
    penalty_weight: Annotated[
        float | None,
        SETTING,
        option("Objective", "SHARE", "Mixes the objective penalty with transport cost."),
    ] = None
    split: Annotated[
        bool | None,
        SETTING,
        option("Objective", "", "Let several routes share an order.", "--split/--no-split"),
    ] = None
    empty_visits: Annotated[
        bool | None,
        SETTING,
        option("Objective", "", "Allow visits that deliver nothing, as benchmarks do.", "--empty-visits"),
    ] = None
    rule: Annotated[
        str | None,
        SETTING,
        option("Objective", "FILE.py:NAME", "Your own function that prices or forbids a route."),
    ] = None
    earliness: Annotated[
        bool | None, SETTING, option("Objective", "", "Count early arrivals as a risk too.", "--earliness")
    ] = None
    shared_index: Annotated[
        bool | None,
        SETTING,
        option("Objective", "", "One index for both sides of a window.", "--shared-index"),
    ] = None
    combine: Annotated[
        str | None,
        SETTING,
        option(
            "Objective", "NAME", f"The stops' risks: {', '.join(COMBINATIONS)}.", default=Objective.combine
        ),
    ] = None
    scenarios: Annotated[
        int | None, SETTING, option("Objective", "N", "Count the late probability on N sampled days.")
    ] = None

    def build(self) -> Objective:
        values = dict(vars(self))
        return Objective(**given(kind=values.pop("objective"), **values))


@dataclass(frozen=True)
class StoppingFlags:
    time: Annotated[float | None, SETTING, option("Effort", "SECONDS", "Stop after this long.")] = None
    iterations: Annotated[int | None, SETTING, option("Effort", "N", "Stop after N iterations.")] = None
    patience: Annotated[
        int | None, SETTING, option("Effort", "N", "Stop after N iterations without improvement.")
    ] = None
    seed: Seed = None
    threads: Annotated[
        int | None, SETTING, option("Effort", "N", "Search on N cores.", default=StoppingCriteria.threads)
    ] = None


@dataclass(frozen=True)
class Assignment:
    """One parameter of a method."""

    name: str
    value: Any

    @classmethod
    def parse(cls, text: str) -> Assignment:
        """The value is read as in a TOML file, but a word needs no quotes."""
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise typer.BadParameter(f"expected NAME=VALUE, not {text!r}")
        try:
            parsed = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            parsed = _number_or_word(value)
        return cls(name.replace("-", "_"), parsed)


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)  # TOML refuses .5 and 5.
    except ValueError:
        return text


@dataclass(frozen=True)
class MethodFlags:
    method: Annotated[
        str | None, SETTING, option("Method", "NAME", "search (the default), ga, ants or exact.")
    ] = None
    preset: Annotated[
        str | None, SETTING, option("Method", "NAME", "Start from a named setting, such as paper.")
    ] = None
    parameters: Annotated[
        list[Assignment] | None,
        SETTING,
        typer.Option(
            "--set",
            parser=Assignment.parse,
            metavar="NAME=VALUE",
            help="Set a parameter or operator of the method, such as crossover=pmx or "
            "'selection=tournament(size=3)'. May be repeated.",
            rich_help_panel="Method",
            show_default=False,
        ),
    ] = None

    def changes(self) -> dict[str, Any]:
        changes = {entry.name: entry.value for entry in self.parameters or ()}
        if self.preset is not None and changes.get("preset", self.preset) != self.preset:
            raise InputError(f"two presets are given, {self.preset} and {changes['preset']}: keep one")
        return changes

    def build(self) -> Method:
        from metavrp.solvers.methods import METHODS, method_named

        name = next(iter(METHODS)) if self.method is None else self.method
        return method_named(name, self.changes() | given(preset=self.preset))
