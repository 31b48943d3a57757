"""Finding the teams' files, and what their names and their targets' names say."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import polars as pl

from fastargo.support.errors import InputError
from fastargo.support.paths import printable

_SUBMISSION = re.compile(r"(\d{4}-\d\d-\d\d)-(.+)\.(?:csv|parquet)")
# Removing this makes both hubs' target names agree: "1 wk ahead inc hosp", "wk inc covid hosp".
_TARGET_NOISE = re.compile(r"^(-?\d+ )?(wk|day) (ahead )?|covid ")
COVID_HUB_HORIZON = r"^-?\d+ (wk|day) ahead "
_TABLES_COLUMN = re.compile(r"model|cutoff|predict|origin\b", re.IGNORECASE)
_BATCH_BYTES = 24_000_000


def forecast_files(path: Path) -> list[Path]:
    """The teams' files in a folder, or else the path itself."""
    if not path.is_dir():
        return [path]
    # A whole hub also keeps dated files that are not forecasts.
    inner = (path / name for name in ("model-output", "data-processed"))
    root = next((folder for folder in inner if folder.is_dir()), path)
    files = sorted(file for file in root.rglob("*") if _SUBMISSION.fullmatch(file.name))
    if not files:
        raise InputError(
            f"{path} holds neither a finished run nor files named like 2024-12-14-TEAM-MODEL.csv. "
            "Give a run's folder, a hub's folder, or the files themselves."
        )
    return files


def model_of(file: Path) -> str:
    named = _SUBMISSION.fullmatch(file.name)
    return printable(named[2] if named else file.stem)


def date_of(file: Path) -> date | None:
    """The date in the name of a file such as 2024-12-14-TEAM-MODEL.csv."""
    named = _SUBMISSION.fullmatch(file.name)
    with suppress(ValueError):
        return date.fromisoformat(named[1]) if named else None
    return None


def may_be_a_table(file: Path) -> bool:
    """Whether a file that is named as a submission has a column that no submission has.

    It may then hold other models than the one in its name, or be in another layout.
    """
    with suppress(OSError, pl.exceptions.PolarsError), file.open("rb") as opened:
        header = opened.readline(1000).decode(errors="replace")
        if header.startswith("PAR1"):
            header = ",".join(pl.read_parquet_schema(opened))
        return bool(_TABLES_COLUMN.search(header))
    return False


def plain_target(target: str) -> str:
    return _TARGET_NOISE.sub("", target.lower())


def hub_spelling(target: str) -> str:
    """A target's name without the horizon that the COVID-19 Forecast Hub put before it."""
    return re.sub(COVID_HUB_HORIZON, "", target)


def is_cumulative(target: str) -> bool:
    return plain_target(target).startswith("cum ")


def read_in_batches(
    files: Sequence[Path],
    alone: Collection[Path],
    read: Callable[[Sequence[Path]], pl.DataFrame],
    pass_over: Callable[[Path, InputError], None],
) -> Iterator[pl.DataFrame]:
    """Call `read` on several of a model's files at once, which is much faster than on each alone.

    If that fails, they are read one by one, to find the broken ones. Those in `alone` always are.
    """
    for batch in _batches(files, alone):
        if len(batch) > 1:
            with suppress(InputError):
                yield read(batch)
                continue
        for file in batch:
            try:
                yield read([file])
            except InputError as error:
                pass_over(file, error)


def _batches(files: Sequence[Path], alone: Collection[Path]) -> list[list[Path]]:
    batches: list[list[Path]] = []
    room, model = 0, None
    for file in files:
        joins = file.suffix == ".csv" and date_of(file) and file.is_file() and file not in alone
        size = file.stat().st_size if joins else _BATCH_BYTES
        if size >= room or model_of(file) != model:
            batches.append([])
            room, model = _BATCH_BYTES, model_of(file)
        batches[-1].append(file)
        room -= size
    return batches
