"""What the scripts that write the docs' tables share."""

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


def run_script(main: Callable[[], None]) -> None:
    """Report a fault in the input as the command line does: a message, and exit status 2."""
    try:
        main()
    except fastargo.InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
