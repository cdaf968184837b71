"""The entry point: lists the subcommands, and turns a user's mistake into one line."""

import signal
import sys
from importlib import import_module
from importlib.metadata import version
from io import TextIOWrapper
from typing import Annotated

from typer import Exit, Option, Typer

from fairhull import interpreter, system
from fairhull.errors import FairhullError
from fairhull.terminal import printable

# In the order of a first hour. Each is the function of that name in the module of that name, or of `_MODULES`.
_COMMANDS = (
    *("demo", "init", "inspect", "replay", "status", "serve", "report", "export", "notify", "event", "undo", "fleet"),
    *("user", "worker", "feed", "weather", "simulate"),
    *("power", "lines", "hydrostatics", "roll", "train"),
    *("recompute", "forget", "prune", "backup", "restore"),
)
_MODULES = dict.fromkeys(("recompute", "forget", "prune", "backup", "restore"), "upkeep")
_MODULES |= {"init": "fleet", "undo": "replay"}

app = Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 120, "help_option_names": ["-h", "--help"]},
)
for _name in _COMMANDS:
    app.command()(getattr(import_module(f"fairhull.cli.{_MODULES.get(_name, _name)}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fairhull {version('fairhull')}")
        raise Exit


@app.callback()
def fairhull(
    _: Annotated[bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Monitor ship performance: expected shaft power and hull fouling, with their uncertainty.

    \b
    Example:
      fairhull demo
      fairhull init fleet.toml
      fairhull replay log.csv --fleet fleet.toml
      fairhull status
    """
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal cannot show ° or Ø, which is no reason to fail


def main() -> None:
    interpreter.tune()
    system.set_up_command()
    # As with Ctrl-C, so that a command that is told to stop also stops the embedded database.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="fairhull")
    except FairhullError as error:
        sys.exit(printable(f"fairhull: {error}"))
    except OSError as error:
        sys.exit(f"fairhull: {error.filename}: {error.strerror}" if error.filename else f"fairhull: {error}")
