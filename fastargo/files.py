"""Writing files safely: each appears whole or not at all, and users' text stays text."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from fastargo.errors import InputError

PARTIAL_SUFFIX = ".fastargo-partial"


@contextmanager
def atomic_path(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write to. If the block succeeds, that file replaces `path`.

    With `durable`, the file also survives a power cut, at the cost of waiting for the disk.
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


@contextmanager
def writing_to(out: Path) -> Iterator[None]:
    """Turn a full disk or a lack of permission into an `InputError` that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror or error}. Check the disk's free space and "
            "the folder's permissions, or choose another --out."
        ) from error


def write_parquet(frame: pl.DataFrame | pl.LazyFrame, path: Path) -> None:
    """Write a frame or query, raising `OSError` on a full disk, where Polars has its own error."""
    with path.open("wb") as file:
        try:
            frame.lazy().sink_parquet(file, compression_level=1)
        except pl.exceptions.ComputeError as error:
            raise OSError(str(error)) from error


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
