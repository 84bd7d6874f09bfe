"""Settings files: TOML that people write, and the `settings` of a stored result."""

import math
import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from metavrp.io.atomic import write_text
from metavrp.io.plan_json import plan_of
from metavrp.io.text import PathLike, decode, is_json, parse_json, read_bytes, within
from metavrp.io.version import FORMAT, require_readable
from metavrp.model.errors import InputError, suggestion

WANTED = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a file name",
    list: "a list",
}
MOST_LEVELS = 32
# A key of more parts than that. The parser's memory grows with the square of their number.
_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MOST_LEVELS}}}""", re.M
)


def read_settings(path: Path, kinds: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in a file. `kinds` has the type of each key that is allowed, such as `float | None`.

    Whether a value is in range is for the object that takes it to say.
    """
    name = str(path)
    text = decode(name, read_bytes(path))
    content = parse_json(name, text) if is_json(text) else _parse_toml(name, text)
    with within(name):
        _require_shallow(content)
        if isinstance(content, dict):
            require_readable(content.pop("format", FORMAT))
        entries = _stored_settings(content) if is_json(text) else content
        return {key: _value(key, value, kinds) for key, value in entries.items()}


def read_toml(path: Path) -> dict[str, Any]:
    return _parse_toml(str(path), decode(str(path), read_bytes(path)))


def write_settings(path: PathLike, settings: Mapping[str, Any], comment: str) -> None:
    import tomli_w

    head = "".join(f"# {line}\n" for line in textwrap.wrap(comment, 108))
    write_text(path, head + tomli_w.dumps({"format": FORMAT, **settings}))


def _parse_toml(name: str, text: str) -> dict[str, Any]:
    if key := _LONG_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise InputError(f"{name}, line {line}: the key is nested more than {MOST_LEVELS} levels deep")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None


def _require_shallow(content: Any) -> None:
    level = [content]
    for _ in range(MOST_LEVELS + 1):
        groups = [
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        ]
        level = [entry for group in groups for entry in group]
    if level:
        raise InputError(f"a setting is nested more than {MOST_LEVELS} levels deep")


def _stored_settings(result: Any) -> dict[str, Any]:
    if not isinstance(result, dict) or not isinstance(settings := result.get("settings"), dict):
        raise InputError("a JSON file must be a stored result, with its 'settings'")
    # A result leaves out what was not set, so its null stands for infinity.
    return {key: math.inf if value is None else value for key, value in settings.items()}


def _value(key: str, value: Any, kinds: Mapping[str, Any]) -> Any:
    if key not in kinds:
        hint = suggestion(key, kinds) or " A method's own parameters go under [parameters]."
        raise InputError(f"unknown setting {key!r}.{hint}")
    match key, value:
        case (("parameters" | "space" | "ambiguity"), dict()) | ("fleet", list()):
            return value
        case (("parameters" | "space"), _):
            raise InputError(f"{key} must be a table, not {value!r:.60}")
        case (("start" | "plan"), {"routes": _}):
            return plan_of(value)
        case "arcs", _ if list in get_args(kinds[key]):
            files = value if isinstance(value, list) else [value]
            return [_value(key, file, {key: Path | None}) for file in files]
        case (("origin" | "destination"), int()) if not isinstance(value, bool):
            return str(value)
        case _, str() if re.fullmatch("<.*>", value):
            raise InputError(f"the run took its {key} from Python ({value}), so only Python can repeat it")
    kind = get_args(kinds[key])[0]
    if type(value) is kind or (kind, type(value)) == (float, int):
        return value
    if (kind, type(value)) == (Path, str):
        return Path(value)
    raise InputError(f"{key} must be {WANTED[kind]}, not {value!r:.60}")
