"""The parameters of methods: their default ranges in the users' notation, and a setting as text."""

import inspect
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from metavrp.model.errors import InputError
from metavrp.model.functions import Function, name_of
from metavrp.model.settings import values_of
from metavrp.solvers.methods import Method
from metavrp.studies.tune.dimensions import call_text

_FLAG = (True, False)
_IMPROVEMENT = {"improvement_effort": "2..100 log", "improvement_temperature": "0.1..10 log"}

VALUES: dict[str, dict[str, Any]] = {
    "search": {
        "removals": "4..30 log",
        "longest_string": "3..30 log",
        "split_rate": "0..1",
        "blink_rate": "0.001..0.2 log",
        "tail_swap_rate": "0..1",
        "start_temperature": "0.5..30 log",
        "end_temperature": "0.005..0.5 log",
        "recombine": _FLAG,
    },
    "ga": {
        "improve": _FLAG,
        "diversity": _FLAG,
        "population": "4..200 log",
        "crossover_rate": "0.3..1",
        "mutation_rate": "0.01..1 log",
        "insertion_share": "0..1",
        "restart_after": "10..500 log",
        **_IMPROVEMENT,
    },
    "ants": {
        "improve": _FLAG,
        "ants": "1..40 log",
        "persistence": "0.02..0.99",
        "pheromone_exponent": "0.5..3",
        "visibility_exponent": "0..6",
        "urgency": "0..0.5",
        "impatience": "0..10",
        "candidates": "5..50 log",
        "repeat_chance": "0.02..0.98",
        "restart_after": "5..1000 log",
        "early_return": _FLAG,
        "recombine": _FLAG,
        **_IMPROVEMENT,
    },
}
OPERATOR_KINDS = ("selection", "crossover", "mutation", "visibility", "deposit")
OPERATOR_VALUES = {
    "selection": {"tournament": {"size": "1..8"}, "roulette": {"elite": "0..2"}},
    "crossover": {"srex": {"routes": "1..10"}},
    "mutation": {"swap": {"pairs": "1..5"}},
    "deposit": {"alternating": {"every": "2..20 log"}},
}
_WORK: dict[str, tuple[str, ...]] = {
    "search": ("removals", "recombine"),
    "ga": ("population", "improve", "local_search", "improvement_effort"),
    "ants": ("ants", "candidates", "improve", "local_search", "improvement_effort", "recombine"),
}


def work_parameters(method: Method) -> tuple[str, ...]:
    """The parameters that set how much work an iteration is."""
    # Only a child that differs from its parent is improved, and that is nearly all the work.
    improves = method.name == "ga" and values_of(method)["improve"]
    return _WORK[method.name] + (("crossover_rate", "mutation_rate") if improves else ())


def values_in_effect(method: Method) -> dict[str, Any]:
    """The method's parameters, with a number for a population that was left to the method."""
    return values_of(method) | ({"population": method._size} if hasattr(method, "_size") else {})


def shown(value: Any) -> Any:
    """The value with names in place of functions, also inside tables and lists."""
    if isinstance(value, Mapping):
        return {shown(key): shown(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(shown, value))
    return f"<{call_text(name_of(value), _keywords(value))}>" if callable(value) else value


def storable(method: Method) -> dict[str, Any]:
    """The parameters as a settings file gives them."""
    given = {name: value for name, value in values_of(method).items() if value is not None}
    return {name: _address(value) if callable(value) else value for name, value in given.items()}


def identity_of(method: Method) -> Hashable:
    """A key that is equal for equal settings, although two `partial` objects never are."""
    return tuple(
        (id(value.func), repr(value.args), repr(value.keywords))
        if isinstance(value, partial)
        else repr(value)
        for value in values_in_effect(method).values()
    )


def _keywords(function: Function) -> dict[str, Any]:
    return function.keywords if isinstance(function, partial) else {}


def _address(function: Function) -> str:
    """The text that loads a function. One of the main script is refused: loading would rerun that."""
    plain = function.func if isinstance(function, partial) and not function.args else function
    if inspect.isfunction(plain) and plain.__module__ != "__main__":
        file = Path(plain.__code__.co_filename)
        if plain.__globals__.get(plain.__name__) is plain and file.suffix == ".py" and file.is_file():
            return call_text(f"{file.resolve()}:{plain.__name__}", _keywords(function))
    raise InputError(
        f"a settings file cannot name the function {name_of(function)}: define it at the top of a module "
        "of its own, or use the answer's `best` from Python"
    )
