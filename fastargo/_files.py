"""Writing files safely: whole or not at all, and with users' text kept as text."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

PARTIAL_SUFFIX = ".fastargo-partial"


@contextmanager
def atomic_path(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which replaces it if the block succeeds.

    `durable` also survives a power cut, at the cost of waiting for the disk.
    """
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        yield partial
        if durable:
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def spreadsheet_safe(frame: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before each text or header that a spreadsheet would run as a formula."""
    formula = r"^(\s*[=+\-@]|[\t\r])"
    number = r"^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$"

    def quoted(text: pl.Expr) -> pl.Expr:
        risky = text.str.contains(formula) & ~text.str.contains(number)
        return pl.when(risky).then("'" + text).otherwise(text)

    headers = pl.DataFrame({"name": frame.columns}, schema={"name": pl.String})
    names = headers.select(quoted(pl.col("name"))).to_series()
    textual = (pl.String, pl.Categorical, pl.Enum)
    return frame.select(
        (quoted(pl.nth(i).cast(pl.String)) if isinstance(kind, textual) else pl.nth(i)).alias(name)
        for i, (name, kind) in enumerate(zip(names, frame.dtypes, strict=True))
    )
