"""What the scripts that write the docs' tables share."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import fastargo

DOCS = Path(__file__).resolve().parent.parent / "docs"


def replace_table(page: Path, name: str, rows: Iterable[Sequence[str]]) -> None:
    """Put these rows of cells between the page's `<!-- name -->` and the next `<!-- end -->`."""
    before, start, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    body = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    page.write_text(before + start + body + rest[rest.index("<!-- end -->") :], encoding="utf-8")


def parser_for(script: str, about: str, **inputs: tuple[str, str]) -> argparse.ArgumentParser:
    """A script's parser, with --data and an option for each other input.

    An input is its path within FASTARGO_SHARED, which is the default, and its help.
    """
    shared = os.environ.get("FASTARGO_SHARED")
    parser = argparse.ArgumentParser(prog=f"scripts/{script}", description=about)
    for name, (within, text) in {"data": ("data", "the presets' data"), **inputs}.items():
        path = shared and Path(shared, within)
        parser.add_argument(f"--{name}", type=Path, default=path, required=not shared, help=text)
    return parser


def run_script(main: Callable[[], None]) -> None:
    """Report a fault in the input as the command line does: a message, and exit status 2."""
    try:
        main()
    except fastargo.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
