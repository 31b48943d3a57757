"""Writing files safely: each appears whole or not at all, and users' text stays text."""

import errno
import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import polars as pl

from fastargo.support.errors import InputError, TooLargeError, described
from fastargo.support.shortages import is_full_disk

PARTIAL_SUFFIX = ".fastargo-partial"
_OLDER_SUFFIX = ".fastargo-older"


class FileInUseError(InputError, OSError):
    """A file that cannot be replaced. On Windows, that is any file that Excel has open."""


@contextmanager
def atomic_path(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write to. If the block succeeds, that file replaces `path`.

    With `durable`, the file also survives a power cut, at the cost of waiting for the disk.
    """
    partial = _partial_beside(path)
    try:
        yield partial
        if durable:
            _flush(partial)
        with _naming_open_file(path):
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class Replacement:
    """Several files that are replaced together or not at all, when the `with` block succeeds.

    The file that is named first is the first to go and the last to arrive. So even if the process
    is killed among the renames, that file never stands beside a mix of old and new ones.
    """

    def __init__(self) -> None:
        self._partials: dict[Path, Path | None] = {}

    def new(self, path: Path) -> Path:
        """A temporary path to write to, whose file will replace `path`."""
        self._partials[path] = partial = _partial_beside(path)
        return partial

    def remove(self, path: Path) -> None:
        """Remove `path` with the other old files, unless it gets a new version."""
        self._partials.setdefault(path, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        partials = {path: partial for path, partial in self._partials.items() if partial}
        try:
            if failure is None:
                for partial in partials.values():
                    _flush(partial)
                self._swap(partials)
        finally:
            for partial in partials.values():
                partial.unlink(missing_ok=True)

    def _swap(self, partials: dict[Path, Path]) -> None:
        """Move the old files aside and the new ones in. Any failure undoes the moves so far."""
        older = {path: path.with_name(f".{path.name}{_OLDER_SUFFIX}") for path in self._partials}
        with ExitStack() as undo:
            for path in filter(os.path.lexists, older):
                if path.is_dir():
                    raise IsADirectoryError(errno.EISDIR, f"{path.name} is a folder")
                undo.callback(_move_back, older[path], path)
                with _naming_open_file(path):
                    path.replace(older[path])
            for path, partial in reversed(partials.items()):
                undo.callback(path.unlink, missing_ok=True)
                partial.replace(path)
            undo.pop_all()
        for file in older.values():
            with suppress(OSError):
                file.unlink()


def check_not_open(path: Path) -> None:
    """Refuse a file that could not be replaced, before the work that would replace it."""
    with _naming_open_file(path):
        path.replace(path)  # It changes nothing, but Windows refuses it for an open file.


@contextmanager
def _naming_open_file(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY):
            raise
        raise FileInUseError(
            f"{path} cannot be replaced, and is left as it was. It is probably open in another "
            "program, such as Excel: close it, and run the command again. Otherwise, check that "
            "you may change it."
        ) from error


def _partial_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


def _move_back(older: Path, path: Path) -> None:
    if not os.path.lexists(path):  # If it is still there, moving it aside is what failed.
        older.replace(path)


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
    except FileInUseError:
        raise
    except OSError as error:
        raise (TooLargeError if is_full_disk(error) else InputError)(
            f"Cannot write to {out}: {error.strerror or described(error)}. Check the disk's free "
            "space and the folder's permissions, or choose another --out."
        ) from error


def write_sheet(frame: pl.DataFrame, path: Path) -> None:
    """Write a CSV file that is safe to open in a spreadsheet."""
    path.write_bytes(spreadsheet_safe(frame).write_csv().encode())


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
