import ast
import importlib
import tomllib
from pathlib import Path

import pytest

import metavrp

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


@pytest.mark.parametrize("name", metavrp.__all__)
def test_each_public_name_loads_and_is_documented(name):
    assert getattr(metavrp, name).__doc__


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


def test_every_package_goes_into_the_wheel():
    setup = PROJECT["tool"]["setuptools"]
    found = {
        ".".join([name, *file.parent.relative_to(ROOT / folder).parts])
        for name, folder in setup["package-dir"].items()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setup["packages"])
