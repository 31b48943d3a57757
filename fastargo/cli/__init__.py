"""The command line: a module for each command, each a thin layer over the library.

A command imports the library only when it runs, so that `--help` is instant.
"""

import gc
import io
import logging
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

import fastargo
from fastargo.support.errors import InputError, described, naming_shortages
from fastargo.support.memory import keep_freed_memory
from fastargo.workers import cleaning_up_on_signals, explain_abrupt_end

__all__ = ["app", "main"]

# In the order of --help. Each is a function in the module of the same name.
_COMMANDS = (
    "demo",
    "init",
    "fetch",
    "inspect",
    "backtest",
    "sweep",
    "forecast",
    "compare",
    "leaderboard",
    "track",
    "export",
    "check",
    "cache",
)
_SIGNALLED = 128  # Plus the signal's number is the exit status, as in a shell.

app = typer.Typer(
    help="Fast, leak-free backtests of epidemic forecasts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fastargo {fastargo.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


for name in _COMMANDS:
    app.command()(getattr(import_module(f"{__name__}.{name}"), name))


def main() -> None:
    """Run the command line. The exit status is 2 for a fault in the input, 1 for a system error."""
    notes = logging.StreamHandler()
    notes.addFilter(lambda record: not record.exc_info)  # Dask logs a traceback for a lost link.
    logging.basicConfig(format="Note: %(message)s", level=logging.WARNING, handlers=[notes])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not end a command whose work is done.
        sys.stdout.reconfigure(errors="backslashreplace")
    # fastargo fills the cores with workers of its own. NumPy reads this when it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Polars' allocator otherwise holds on to freed memory for over a second.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:100,muzzy_decay_ms:0")
    keep_freed_memory()
    gc.set_threshold(400_000)  # Importing makes many objects, and no garbage to look for.
    all_is_well = explain_abrupt_end()

    def stop(number: int) -> NoReturn:
        all_is_well()
        with suppress(OSError):  # After SIGHUP there is no terminal.
            print("Stopped. Run the same command again to resume from the cache.", file=sys.stderr)
            sys.stdout.flush()
        os._exit(_SIGNALLED + number)  # Do not wait for a thread that is still compiling.

    try:
        with cleaning_up_on_signals(stop), naming_shortages():
            app(prog_name="fastargo")
    except (InputError, OSError) as error:
        print(f"Error: {described(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as leaving:
        if leaving.code == _SIGNALLED + signal.SIGINT:
            stop(signal.SIGINT)
        gc.freeze()  # Collecting Numba's objects on the way out takes most of a second.
        raise
    finally:
        all_is_well()
