import ast
import graphlib
import importlib
import inspect
import re
import sys
import tomllib
from collections import defaultdict
from functools import cache
from importlib.util import resolve_name
from operator import attrgetter
from pathlib import Path

import pytest

import metavrp

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
SETUP = PROJECT["tool"]["setuptools"]


@pytest.mark.parametrize("name", metavrp.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(metavrp, name).__doc__


def test_no_promised_argument_is_lost_or_moved():
    for line in (ROOT / "tests" / "promised.txt").read_text("utf-8").splitlines()[1:]:
        name, ordered, keywords = re.split("[:*]", line)
        arguments = inspect.signature(attrgetter(name)(metavrp)).parameters
        positional = [key for key, each in arguments.items() if each.kind == each.POSITIONAL_OR_KEYWORD]
        assert positional[: len(ordered.split())] == ordered.split(), name
        assert set(keywords.split()) <= set(arguments), name


def test_type_checkers_see_the_same_names():
    tree = ast.parse(Path(metavrp.__file__).read_text("utf-8"))
    block = next(node for node in tree.body if isinstance(node, ast.If))
    assert {alias.asname or alias.name for line in block.body for alias in line.names} == set(metavrp.__all__)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(metavrp, "resolve")


def test_the_version_is_that_of_the_project():
    assert metavrp.__version__ == PROJECT["project"]["version"]


@pytest.mark.parametrize("name", ["metavrp.instances", "metavrp.operators"])
def test_the_folders_beside_the_package_import_as_its_parts(name):
    assert importlib.import_module(name).__name__ == name


def installed_files():
    """Each file of the source folders, with the package that it lies in."""
    for name, folder in SETUP["package-dir"].items():
        for file in (ROOT / folder).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts and not file.name.startswith("."):
                yield ".".join([name, *file.parent.relative_to(ROOT / folder).parts]), file


def test_every_package_goes_into_the_wheel_under_one_name():
    assert {package for package, _ in installed_files()} == set(SETUP["packages"])
    assert {package.partition(".")[0] for package in SETUP["packages"]} == {"metavrp"}


def test_so_does_every_data_file():
    data = [(package, file) for package, file in installed_files() if file.suffix != ".py"]
    assert ("metavrp", ROOT / "metavrp" / "py.typed") in data
    for package, file in data:
        assert any(map(file.match, SETUP["package-data"].get(package, ()))), file


def test_every_imported_library_is_declared_and_exists_on_every_platform():
    imported = {
        name
        for _, file in installed_files()
        if file.suffix == ".py"
        for pair in re.findall(r"(?m)^ *(?:from (\w+)[\w.]* import |import (\w+))", file.read_text("utf-8"))
        for name in filter(None, pair)
    }
    assert imported.isdisjoint({"fcntl", "grp", "msvcrt", "pty", "pwd", "resource", "termios", "winreg"})
    project = PROJECT["project"]
    extras = project["optional-dependencies"]
    required = project["dependencies"] + extras["cluster"] + extras["pyvrp"]
    declared = {re.match(r"[\w-]+", each)[0].replace("-", "_") for each in required}
    come_with_others = {"distributed", "llvmlite", "markupsafe"}
    assert imported - sys.stdlib_module_names - declared - come_with_others == {"metavrp"}


@cache
def modules():
    """The syntax tree of each module, by its name and that of its package."""
    return {
        (f"{package}.{file.stem}".removesuffix(".__init__"), package): ast.parse(file.read_text("utf-8"))
        for package, file in installed_files()
        if file.suffix == ".py"
    }


def imported_modules(tree, package, known):
    """The `known` modules that the code imports anywhere, also in functions and for type checkers."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from known & {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            for name in (f"{base}.{alias.name}" for alias in node.names):
                yield from known & {name if name in known else base}


def test_no_imports_run_in_a_circle():
    known = {name for name, _ in modules()}
    graph = {name: set(imported_modules(tree, package, known)) for (name, package), tree in modules().items()}
    assert "metavrp.instances.catalogue" in graph["metavrp.instances"]  # a relative import
    assert "metavrp.report.labels" in graph["metavrp.report.path_plots"]  # one inside a function
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which lists the modules


def test_no_class_name_is_used_twice():
    homes = defaultdict(list)
    for (name, _), tree in modules().items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(name)
    assert {name: found for name, found in homes.items() if len(found) > 1} == {}
