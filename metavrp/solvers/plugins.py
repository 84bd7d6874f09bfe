"""The registry of operators. Built-in ones come from entry points, just as those of other packages do.

An operator is given as a function, or as text: `ox`, `file.py:function` or `deap:cxOrdered`, each with
optional parameters, as in `tournament(size=3)`.
"""

import ast
import inspect
import random
import re
import threading
from functools import cache, partial
from importlib import import_module, metadata
from typing import Any, TypeAlias

from metavrp.model.errors import InputError, require_choice, suggestion
from metavrp.model.functions import Function, failure, load_function, name_of, wanted
from metavrp.model.result import OperatorCount

GROUP = "metavrp.operators"

Spec: TypeAlias = str | Function

_GLOBAL_RANDOM = threading.RLock()


class Operator:
    """An operator as one run uses it. The method adds to `improvements`.

    It gets those entries of `context`, such as `rng` and `instance`, that it has a parameter for. One that
    takes no `rng` may draw from the global `random`, as DEAP's do. So that is seeded for each call and then
    put back, which costs some 20 microseconds.
    """

    def __init__(self, kind: str, spec: Spec, seed: int, **context: Any) -> None:
        self.kind = kind
        self.name = spec if isinstance(spec, str) else name_of(spec)
        self.calls = self.improvements = 0
        function = find_operator(kind, spec)
        keywords = wanted(function, context)
        self._function = partial(function, **keywords)
        self._seeds = None if "rng" in keywords else random.Random(f"{kind} {seed}")

    def __call__(self, *arguments: Any) -> Any:
        self.calls += 1
        if self._seeds is not None:
            return self._call_seeded(self._seeds.getrandbits(64), arguments)
        try:
            return self._function(*arguments)
        except Exception as error:
            raise failure(str(self), error) from error

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}"

    @property
    def count(self) -> OperatorCount:
        return OperatorCount(self.kind, self.name, self.calls, self.improvements)

    def _call_seeded(self, seed: int, arguments: tuple[Any, ...]) -> Any:
        with _GLOBAL_RANDOM:
            state = random.getstate()
            try:
                random.seed(seed)
                return self._function(*arguments)
            except Exception as error:
                raise failure(str(self), error) from error
            finally:
                random.setstate(state)


def find_operator(kind: str, spec: Spec) -> Function:
    """The function with its parameters filled in."""
    if callable(spec):
        return spec
    if not isinstance(spec, str):
        raise InputError(f"{kind} must be the name of an operator, or a function, not {spec!r:.60}")
    name, parameters = parse_spec(spec)
    function = _named(kind, name)
    known = wanted(function, parameters)
    for unknown in parameters.keys() - known.keys():
        hint = suggestion(unknown, inspect.signature(function).parameters)
        raise InputError(f"the {kind} {name!r} has no parameter {unknown!r}.{hint}")
    return partial(function, **parameters)


def parse_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """The name and the parameters in a text such as `tournament(size=3)`."""
    match = re.fullmatch(r"\s*((?:.*\.py:)?[^()]*?)\s*(\(.*\))?\s*", spec, re.DOTALL)
    try:
        call = ast.parse(f"f{match[2] or '()'}", mode="eval").body if match else None
        if match and isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            return match[1], {str(entry.arg): _literal(entry.value) for entry in call.keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError):
        pass
    raise InputError(f"cannot read the operator {spec!r:.80}: write it as name or name(parameter=value)")


def operator_names(kind: str) -> list[str]:
    return [name.removeprefix(f"{kind}.") for name in _entry_points() if name.startswith(f"{kind}.")]


def _named(kind: str, name: str) -> Function:
    if name.startswith("deap:"):
        tools, wish = import_module("deap.tools"), name.removeprefix("deap:")
        if not inspect.isfunction(stock := getattr(tools, wish, None)):
            raise InputError(f"DEAP has no operator {wish!r}.{suggestion(wish, dir(tools))}")
        return stock
    if ":" in name or name.startswith("<") or name.endswith(".py"):
        return load_function(name)
    require_choice(kind, name, operator_names(kind))
    try:
        function: Function = _entry_points()[f"{kind}.{name}"].load()
    except Exception as error:
        raise failure(f"loading the {kind} {name!r}", error) from error
    return function


def _literal(node: ast.expr) -> Any:
    """The value of a Python literal, of TOML's `true` or `false`, or of a bare word as text."""
    if isinstance(node, ast.Name):
        return {"true": True, "false": False}.get(node.id, node.id)
    return ast.literal_eval(node)


@cache
def _entry_points() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=GROUP)}
