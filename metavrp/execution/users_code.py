"""Telling users' own code from installed code, and finding the functions that their options name."""

import copy
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, TypeVar

from metavrp.model.functions import load_function
from metavrp.model.objective import Objective
from metavrp.model.settings import values_of
from metavrp.solvers.methods import Method
from metavrp.solvers.plugins import find_operator, operator_names, parse_spec

Options = TypeVar("Options", bound=Objective | Method)
_PLAIN_FUNCTIONS = ("rule", "configure")  # options that name a function which is no operator


def module_of(value: Any) -> ModuleType | None:
    """The module of a function or class. A module is its own."""
    if isinstance(value, ModuleType):
        return value
    if isinstance(value, FunctionType):  # a decorator may have copied another function's `__module__`
        return sys.modules.get(value.__globals__.get("__name__", ""))
    has_no_module = value.__module__ == "builtins" and "__module__" in vars(value)  # as under `exec`
    return None if has_no_module else sys.modules.get(value.__module__)


def is_user_code(module: ModuleType | None) -> bool:
    """Whether the code may change from one study to the next, and be missing on other machines."""
    if module is None or module.__name__ == "__main__":
        return True
    file = vars(module).get("__file__") or ""
    return module.__name__.partition(".")[0] != "metavrp" and file.endswith(".py") and not _is_installed(file)


def named_functions(options: Objective | Method) -> dict[str, str]:
    """The options that name a rule or an operator in text."""
    texts = {name: value for name, value in values_of(options).items() if isinstance(value, str)}
    return {name: text for name, text in texts.items() if name in _PLAIN_FUNCTIONS or operator_names(name)}


def file_of(text: str) -> Path | None:
    """The file in a text such as `mine.py:swap(tries=2)`."""
    return Path(parse_spec(text)[0].rpartition(":")[0]).expanduser() if ".py:" in text else None


def with_functions(options: Options, texts: dict[str, str]) -> Options:
    """A copy that holds the functions themselves in place of these texts."""
    loaded = copy.copy(options)
    for name, text in texts.items():
        object.__setattr__(
            loaded, name, load_function(text) if name in _PLAIN_FUNCTIONS else find_operator(name, text)
        )
    return loaded


@cache
def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    is_standard = path.is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return is_standard or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
