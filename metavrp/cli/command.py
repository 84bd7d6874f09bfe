"""Turns a plain function into a command.

A parameter is either one flag, `Annotated[type, typer.Option(...)]`, or a flag group: a dataclass of such
flags. Typer sees each group's flags spread out, and the function gets the group whole.

A command with a flag of the type `Config` takes from that file each setting that the command line leaves
out. A setting is a flag that is marked `SETTING`. Its default is `None`, which means "not given": the true
defaults live in the library alone. `name: type = option(...)` is the short form of a setting. Such a
command also gets `--no-code`.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter
from typing import Annotated, Any, get_args, get_origin

import typer
from typer.core import TyperCommand
from typer.models import OptionInfo

from metavrp.cli.flags import SETTING, Assignment, NoCode
from metavrp.cli.named_code import refuse_code, watching_code
from metavrp.cli.terminal import errors_as_messages, log_notices, tell

Command = Callable[..., None]

# The settings of a search. A command that does not search ignores them without a note.
_METHOD_SETTINGS = ("method", "preset", "parameters", "start")
_SEARCH_SETTINGS = ("instance", *_METHOD_SETTINGS, "time", "iterations", "patience", "threads")


class _GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for flag in self.get_params(ctx):
            heading = getattr(flag, "rich_help_panel", None) or f"{flag.param_type_name.title()}s"
            if line := flag.get_help_record(ctx):
                sections.setdefault(heading, []).append(line)
        for heading, lines in sections.items():
            with formatter.section(heading):
                formatter.write_dl(lines, col_max=34)


def add_commands(app: typer.Typer, commands: Mapping[str, Command]) -> None:
    kinds = {name: _kind(flag) for command in commands.values() for name, flag in _settings(command).items()}
    for name, command in commands.items():
        app.command(name, cls=_GroupedHelp)(_with_flat_flags(command, kinds))


def _with_flat_flags(command: Command, kinds: Mapping[str, Any]) -> Command:
    @wraps(command)
    def run(**values: Any) -> None:
        quiet = values.get("quiet", False)
        with (
            errors_as_messages(),
            log_notices("compile", quiet),
            log_notices("options", quiet),
            watching_code(values),
        ):
            if values.get("config") is not None:
                values |= _configured(command, values, kinds, quiet)
            command(**{name: _gather(entry, values) for name, entry in _parameters(command).items()})

    flags = _flags(command)
    run.__signature__ = inspect.Signature(list(flags.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {name: flag.annotation for name, flag in flags.items()}
    return run


def _configured(
    command: Command, values: Mapping[str, Any], kinds: Mapping[str, Any], quiet: bool
) -> dict[str, Any]:
    """The settings that the file adds to the command line's. One file may serve several commands."""
    from metavrp.io.settings import read_settings

    own = {name: _kind(flag) for name, flag in _settings(command).items()}
    stored = read_settings(values["config"], {**kinds, **own})
    if values["no_code"]:
        refuse_code(values["config"], stored)
    if _changes_method(values, stored):
        own.pop("parameters", None)
    known = own if "time" in own else {*own, *_SEARCH_SETTINGS}
    if (unused := [name for name in stored if name not in known]) and not quiet:
        tell(f"Note: these settings of {values['config']} do not apply here: {', '.join(unused)}")
    merged = {name: value for name, value in stored.items() if name in own and values[name] in (None, [])}
    if "parameters" in stored and "parameters" in own:
        assignments = [Assignment(*entry) for entry in stored["parameters"].items()]
        merged["parameters"] = [*assignments, *(values["parameters"] or ())]
    return merged


def _changes_method(values: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    """Whether the command line names another method or preset than the one the file's parameters are for."""
    other_method = "method" in stored and values.get("method") not in (None, stored["method"])
    return other_method or values.get("preset") not in (None, stored.get("preset"))


def _parameters(function: Callable[..., Any]) -> Mapping[str, Parameter]:
    return inspect.signature(function, eval_str=True).parameters


def _flags(function: Callable[..., Any]) -> dict[str, Parameter]:
    """The function's flags, with its groups spread out."""
    flags: dict[str, Parameter] = {}
    for name, entry in _parameters(function).items():
        if isinstance(entry.annotation, type) and is_dataclass(entry.annotation):
            flags |= _flags(entry.annotation)
        else:
            if isinstance(entry.default, OptionInfo):
                marked = Annotated[entry.annotation, SETTING, entry.default]  # type: ignore[name-defined]
                entry = entry.replace(annotation=marked, default=None)
            flags[name] = entry.replace(kind=Parameter.KEYWORD_ONLY)
        if name == "config":
            flags["no_code"] = Parameter("no_code", Parameter.KEYWORD_ONLY, default=False, annotation=NoCode)
    return flags


def _gather(entry: Parameter, values: Mapping[str, Any]) -> Any:
    group = entry.annotation
    if isinstance(group, type) and is_dataclass(group):
        return group(**{name: _gather(member, values) for name, member in _parameters(group).items()})
    return values[entry.name]


def _settings(command: Command) -> dict[str, Parameter]:
    return {name: flag for name, flag in _flags(command).items() if SETTING in get_args(flag.annotation)}


def _kind(flag: Parameter) -> Any:
    """A flag's type in a settings file: a list if it may be repeated. Its command checks the entries."""
    kind = get_args(flag.annotation)[0]
    return list | None if get_origin(get_args(kind)[0]) is list else kind
