"""The DEAP toolbox that holds every step of a run, and that the user may change."""

import math
import random
from operator import attrgetter
from statistics import fmean
from typing import Any

from deap import base, tools

from metavrp.model.errors import InputError
from metavrp.model.functions import failure, load_function, name_of, wanted
from metavrp.model.instance import Instance
from metavrp.solvers.genetic.evaluation import PopulationEvaluator
from metavrp.solvers.genetic.individual import Individual, fittest
from metavrp.solvers.genetic.parameters import Genetic
from metavrp.solvers.genetic.survival import diverse_survivors
from metavrp.solvers.genetic.variation import Variation
from metavrp.solvers.plugins import find_operator
from metavrp.solvers.run import Run

ALIASES = {"selection": "select", "crossover": "mate", "mutation": "mutate"}
STEPS = ("population", "improve", "survive")
FAMOUS = 10


def make_toolbox(
    parameters: Genetic, instance: Instance, run: Run, evaluation: PopulationEvaluator
) -> tuple[base.Toolbox, Variation]:
    """The toolbox after the user's changes, and the checked calls of its three operators."""
    toolbox, rng = base.Toolbox(), random.Random(run.stopping.seed)
    for kind, alias in ALIASES.items():
        function = find_operator(kind, getattr(parameters, kind))
        toolbox.register(alias, function, **wanted(function, {"rng": rng, "instance": instance}))
    toolbox.register("population", evaluation.populate)
    toolbox.register("evaluate", evaluation.evaluate)
    toolbox.register("improve", evaluation.educate)
    if parameters.diversity:
        toolbox.register("survive", diverse_survivors, run=run, converges=evaluation.scheme.converges)
    else:
        toolbox.register("survive", fittest)
    toolbox.statistics, toolbox.hall_of_fame = _statistics(run), tools.HallOfFame(FAMOUS, _as_fit)
    own = dict(vars(toolbox))
    if parameters.configure is not None:
        _configure(toolbox, parameters)
    for step in STEPS:
        if getattr(toolbox, step) is not own[step]:
            setattr(toolbox, step, _Checked(step, getattr(toolbox, step), evaluation))
    specs = {
        kind: getattr(parameters, kind) if getattr(toolbox, alias) is own[alias] else getattr(toolbox, alias)
        for kind, alias in ALIASES.items()
    }
    return toolbox, Variation(parameters, specs, instance, run, rng, toolbox.evaluate)


def _configure(toolbox: base.Toolbox, parameters: Genetic) -> None:
    given = parameters.configure
    function: Any = load_function(given) if isinstance(given, str) else given
    what = f"configure {name_of(function)!r}"
    evaluate = toolbox.evaluate
    try:
        function(toolbox)
    except Exception as error:
        raise failure(what, error) from error
    if getattr(toolbox, "evaluate", None) is not evaluate:
        raise InputError(f"{what} cannot replace the toolbox's evaluate: give your own costs as a rule")
    for alias in (*ALIASES.values(), *STEPS):
        if not callable(getattr(toolbox, alias, None)):
            raise InputError(f"{what} must leave a function as the toolbox's {alias}")
    kinds = {"statistics": tools.Statistics | tools.MultiStatistics, "hall_of_fame": tools.HallOfFame}
    for name, kind in kinds.items():
        if not isinstance(getattr(toolbox, name, None), kind):
            raise InputError(f"{what} must leave one of DEAP's objects as the toolbox's {name}")


class _Checked:
    """A user's step. Its individuals are checked, and decoded if they have no fitness."""

    def __init__(self, alias: str, function: Any, evaluation: PopulationEvaluator) -> None:
        self._alias, self._function, self._evaluation = alias, function, evaluation

    def __call__(self, *arguments: Any) -> list[Individual]:
        what = f"the toolbox's {self._alias}"
        try:
            returned = self._function(*arguments)
        except Exception as error:
            raise failure(what, error) from error
        if not _are_tours(returned) or not returned:
            raise InputError(f"{what} must return a list of individuals, not {returned!r:.40}")
        if self._alias == "improve" and len(returned) != len(arguments[0]):
            raise InputError(f"{what} must return one individual for each child")
        individuals = [each if isinstance(each, Individual) else Individual.of(each) for each in returned]
        try:
            self._evaluation.evaluate(individuals, at_least=1)
        except InputError as error:
            raise failure(what, error) from None
        return individuals


def _are_tours(returned: Any) -> bool:
    return isinstance(returned, list | tuple) and all(isinstance(each, list) for each in returned)


class _Cost:
    """An individual's cost without the premium that makes vehicles few. Unlike a closure, it pickles."""

    def __init__(self, premium: float) -> None:
        self._premium = premium

    def __call__(self, individual: Individual) -> float:
        return individual.cost % self._premium


def _statistics(run: Run) -> tools.Statistics:
    statistics = tools.Statistics(_Cost(run.route_premium) if run.route_premium else attrgetter("cost"))
    for name, function in (("best", min), ("mean", fmean), ("worst", max)):
        statistics.register(name, function)
    return statistics


def _as_fit(one: Individual, other: Individual) -> bool:
    """Whether two count as one in the hall of fame. Many tours are split into the same plan."""
    return one.unserved == other.unserved and math.isclose(one.cost, other.cost, rel_tol=1e-12)
