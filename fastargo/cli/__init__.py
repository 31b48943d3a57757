"""Thin commands over the library.

Private: the public names are those of the top-level package. Each command imports the library
when it runs, so that `--help` is instant.
"""

import os
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from fastargo._errors import InputError

_INTERRUPTED = 130

app = typer.Typer(
    help="Fast, leak-free backtests of epidemic forecasts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in (
    "demo",
    "init",
    "fetch",
    "inspect",
    "backtest",
    "sweep",
    "forecast",
    "compare",
    "export",
    "cache",
):
    if find_spec(f"fastargo.cli._{name}"):
        app.command(name)(getattr(import_module(f"fastargo.cli._{name}"), name))


@app.callback()
def _root() -> None:
    pass


def main() -> None:
    """Run the command line. A fault in the input exits with 2, and one of the system with 1."""
    try:
        app(prog_name="fastargo")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except (OSError, MemoryError) as error:
        print(f"Error: {error or 'out of memory'}", file=sys.stderr)
        sys.exit(1)
    except SystemExit as leaving:
        if leaving.code != _INTERRUPTED:
            raise
        print("Stopped. The same command goes on from the work that is cached.", file=sys.stderr)
        sys.stdout.flush()
        os._exit(_INTERRUPTED)  # Without waiting for a thread that is still compiling.
