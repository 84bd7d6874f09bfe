"""The methods and instances of a comparison, each under a label of its own."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from typing import Any

from metavrp.execution.digest import Digester
from metavrp.io.reading import read
from metavrp.model.arguments import as_list
from metavrp.model.errors import InputError, require_choice
from metavrp.model.functions import name_of
from metavrp.model.instance import Instance
from metavrp.model.settings import values_of
from metavrp.solvers.methods import METHODS, Method, method_named
from metavrp.solvers.plugins import parse_spec
from metavrp.studies.compare.peer import PyVRP


def labelled_methods(methods: Any) -> dict[str, Method]:
    """The methods by label, from a mapping or from a list of methods, texts and settings tables."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), _labelled_method(method)[1]) for label, method in methods.items()]
    else:
        entries = as_list("methods", methods, single=str | Method)
        pairs = [_labelled_method(part) for entry in entries for part in _split(entry)]
    if not pairs:
        raise InputError("there are no methods to compare")
    for label, times in Counter(label for label, _ in pairs).items():
        if times > 1:
            raise InputError(f"two methods are called {label!r}: give each its own label")
    return dict(pairs)


def method_tables(methods: Mapping[str, Method]) -> list[dict[str, Any]]:
    """The methods as the settings tables that `labelled_methods` reads. A function can only be named."""
    return [
        {
            "label": label,
            "method": method.name,
            "parameters": {name: _shown(value) for name, value in values_of(method).items()},
        }
        for label, method in methods.items()
    ]


def listed_instances(name: str, instances: Any) -> list[Any]:
    return as_list(name, instances, single=str | PathLike | Instance)


def labelled_instances(instances: Any) -> dict[str, Instance]:
    given = listed_instances("instances", instances)
    loaded = [entry if isinstance(entry, Instance) else read(entry) for entry in given]
    if not loaded:
        raise InputError("there are no instances to compare on")
    labelled: dict[str, Instance] = {}
    names, digester = Counter(instance.name for instance in loaded), Digester()
    seen: dict[str | None, str] = {}
    for number, instance in enumerate(loaded, 1):
        if (key := digester.key(instance)) in seen:  # it would count twice in the test
            raise InputError(f"the instances {seen[key]} and {instance.name} are the same: give it once")
        seen[key] = instance.name
        labelled[instance.name if names[instance.name] == 1 else f"{instance.name} #{number}"] = instance
    return labelled


def _split(entry: Any) -> list[Any]:
    """A text's parts between the commas that are not in brackets."""
    if not isinstance(entry, str):
        return [entry]
    parts, depth = [""], 0
    for letter in entry:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts if part.strip()]


def _labelled_method(entry: Any) -> tuple[str, Method]:
    match entry:
        case Method():
            return _label(entry), entry
        case str():
            label, text = re.findall(r"(?s)(?:([^=(]*)=)?(.*)", entry)[0]
            try:
                name, parameters = parse_spec(text)
            except InputError:
                raise InputError(
                    f"cannot read the method {entry!r:.80}: write it as ga, ga(population=30) or "
                    "label=ga(selection='tournament(size=3)')"
                ) from None
            return label.strip() or text.strip(), _named(name, parameters)
        case {"method": str(name), **rest} if rest.keys() <= {"label", "parameters"}:
            if isinstance(changes := rest.get("parameters", {}), dict):
                method = _named(name, changes)
                return str(rest.get("label") or _label(method)), method
    raise InputError(f"a method is a name, or a table of method, label and parameters, not {entry!r:.60}")


def _named(name: str, parameters: Mapping[str, Any]) -> Method:
    """One of our methods, or the peer that only a comparison takes."""
    require_choice("method", name, [*METHODS, PyVRP.name])
    if name != PyVRP.name:
        return method_named(name, parameters)
    if parameters:
        raise InputError("the method pyvrp takes no parameters: it runs with PyVRP's defaults")
    return PyVRP()


def _label(method: Method) -> str:
    """The name, with the fewest parameters that say the rest. Some defaults depend on other parameters."""
    needed = values_of(method)
    for name in list(needed):
        fewer = {key: value for key, value in needed.items() if key != name}
        with suppress(InputError):
            if type(method)(**fewer) == method:
                needed = fewer
    changes = ", ".join(f"{name}={_shown(value)}" for name, value in needed.items())
    return f"{method.name}({changes})" if changes else method.name


def _shown(value: Any) -> Any:
    return f"<{name_of(value)}>" if callable(value) else value
