"""The `metavrp` command and its subcommands."""

from collections.abc import Sequence
from typing import Annotated

import typer

import metavrp
from metavrp.cli.busy_roads import busy_roads
from metavrp.cli.check import check
from metavrp.cli.command import add_commands
from metavrp.cli.compare import compare
from metavrp.cli.demo import demo
from metavrp.cli.generate import generate
from metavrp.cli.instances import fetch, list_instances
from metavrp.cli.inverse import inverse
from metavrp.cli.path import path
from metavrp.cli.solve import solve
from metavrp.cli.sweep import sweep
from metavrp.cli.terminal import ExitStatus, drop_pending_output, tolerate_any_encoding
from metavrp.cli.tune import tune

COMMANDS = (demo, solve, check, sweep, compare, tune, busy_roads, inverse, path)

# Rich's help pages take longer to load than all else together.
app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None)
add_commands(app, {command.__name__.replace("_", "-"): command for command in COMMANDS})

catalogue = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="List or download the known instances, or generate new ones.",
)
add_commands(catalogue, {"list": list_instances, "fetch": fetch, "generate": generate})
app.add_typer(catalogue, name="instances")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"metavrp {metavrp.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Vehicle routing when travel times and demands are uncertain.

    Start with: metavrp demo
    """


def main(arguments: Sequence[str] | None = None) -> None:
    tolerate_any_encoding()
    try:
        typer.main.get_command(app).main(arguments, prog_name="metavrp")
    except OSError:  # Typer could not write its help or its message
        raise SystemExit(ExitStatus.BAD_INPUT) from None
    finally:
        drop_pending_output()
