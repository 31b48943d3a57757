"""Reading teams' files into the hubverse's columns."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from fastargo.geography import us_geography
from fastargo.hubs.teams.files import date_of, model_of
from fastargo.hubs.teams.layouts import (
    DATES,
    HUB_DATES,
    NEEDED,
    ORIGIN,
    has_synonyms,
    in_hub_columns,
    is_a_hubs,
)
from fastargo.reading import (
    MAX_BYTES,
    ReadOptions,
    day_elsewhere,
    parse_dates,
    read_sheet,
    read_table,
)
from fastargo.scoring import LEVEL_DIGITS
from fastargo.support.errors import InputError, some
from fastargo.support.paths import printable

FLU_TRENDS = "google-flu-trends"
FAULTS = pl.Schema({"issued": pl.Date(), "file": pl.String(), "fault": pl.String()})

_DATES = ("issued", "target_end_date")
_BLANKS = ("", "NA", "NaN", "NULL")
_FILE = "File"  # No file has such a column, as the cells' names are in lower case.
_UNREADABLE = (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException)


class Scanned(NamedTuple):
    rows: pl.LazyFrame
    dates: tuple[str, ...]  # The columns that date a forecast. The first became `issued`.
    is_a_hubs: bool  # It was in a hub's layout.


def scan_forecasts(files: Sequence[Path], usual: Mapping[str, str] | None = None) -> pl.LazyFrame:
    """The rows of one model's submissions, as `scan_table` gives them."""
    scanned = scan_table(files, usual or {})
    if not scanned.is_a_hubs:
        raise InputError(f"{files[0]} is not in a hub's layout. Give that file itself as a source.")
    return scanned.rows


def scan_table(files: Sequence[Path], usual: Mapping[str, str], frame: Any = None) -> Scanned:
    """Files, or the frame that one path names, under standard names. Parquet is read lazily.

    The columns are `file, model, target, location, type, issued, target_end_date, horizon,
    quantile, value, hubverse`, and `observed`, `sd` and `status` where a table has them. The first
    five are text, and `parse_forecasts` types the others. `usual` maps a hub's own names of columns
    to those of the US hubs.
    """
    file = files[0]
    cells, written = _cells(files, frame)
    held = cells.collect_schema()
    renamed = {own: name for own, name in usual.items() if own in held and own in written}
    cells = cells.drop(renamed.values(), strict=False).rename(renamed)
    kinds = cells.collect_schema()
    issued = next((name for name in DATES if name in kinds), None)
    if not issued or not set(kinds) >= NEEDED:
        raise InputError(
            f"{file} is not a table of forecasts: it has {some(written, 8)}, and needs "
            "reference_date, forecast_date or origin, target_end_date, location, and value or "
            "predicted; or else unique_id, ds, cutoff and a column for each model. "
            "Observations go to --truth."
        )
    if issued == ORIGIN and "horizon" not in kinds:  # Nothing tells the newest week.
        cells, issued = cells.rename({ORIGIN: "forecast_date"}), "forecast_date"
        kinds = cells.collect_schema()

    def cell(*names: str, keep_type: bool = False) -> pl.Expr:
        name = next((name for name in names if name in kinds), None)
        if name is None:
            return pl.lit(None, pl.String)
        if keep_type and (kinds[name].is_numeric() or kinds[name] == pl.Date):
            return pl.col(name)
        text = pl.col(name).cast(pl.String)
        return pl.when(~text.is_in(_BLANKS)).then(text)

    level = cell("output_type_id", "quantile", keep_type=True)
    implied = pl.when(level.is_null()).then(pl.lit("point")).otherwise(pl.lit("quantile"))
    kind = cell("output_type", "type").str.to_lowercase().fill_null(implied)
    # The model is left as it is written, so that Parquet can skip to one model's rows.
    model = next((name for name in ("model", "model_id") if name in kinds), None)
    texts = [
        name for name, dtype in kinds.items() if dtype == pl.String and name not in (model, _FILE)
    ]
    others = ["observed"] * ("observed" in kinds)
    others += ["sd", "status"] * (issued == ORIGIN and {"sd", "status"} <= set(kinds))
    rows = cells.with_columns(pl.col(texts).str.strip_chars()).select(
        file=_FILE,
        model=pl.col(model).cast(pl.String) if model else pl.lit(model_of(file)),
        target=cell("target"),
        location=cell("location"),
        type=kind,
        issued=cell(issued, keep_type=True),
        target_end_date=cell("target_end_date", keep_type=True),
        horizon="horizon" if "horizon" in kinds else cell(),
        quantile=pl.when(kind == "quantile").then(level),  # A sample's name is no level.
        value=cell("value", keep_type=True),
        hubverse=pl.lit(issued in HUB_DATES and issued != "forecast_date"),
        **{name: cell(name, keep_type=True) for name in others},
    )
    dates = tuple(name for name in DATES if name in kinds)
    return Scanned(
        rows,
        (issued, *(name for name in dates if name != issued)),
        is_a_hubs([renamed.get(name, name) for name in written]),
    )


def collect_forecasts(rows: pl.LazyFrame, file: Path) -> pl.DataFrame:
    try:
        return rows.collect()
    except _UNREADABLE as error:
        why = str(error).partition("\n")[0]
        raise InputError(f"{file} is damaged ({why}). Get it again.") from error


def parse_forecasts(rows: pl.DataFrame, file: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Turn the dates and numbers of scanned rows into their types. A blank cell stays null.

    Also returns the `issued, file, fault` of the rows that have a number that cannot be read.
    """
    numbers = [name for name in ("value", "observed", "sd") if name in rows]
    first = rows["quantile"].first(ignore_nulls=True)
    if isinstance(first, str) and "," in first:  # The level 0,5 shows that commas are decimal.
        rows = rows.with_columns(pl.col("quantile", *numbers).cast(pl.String).str.replace(",", "."))
    level = pl.col("quantile").cast(pl.Float64, strict=False)
    values = (pl.col(name).cast(pl.Float64, strict=False) for name in numbers)
    parsed = rows.with_columns(
        *(pl.when(value.is_finite()).then(value) for value in values),
        **_days(rows, file),
        horizon=pl.col("horizon").cast(pl.Float64, strict=False).cast(pl.Int32, strict=False),
        quantile=pl.when(level.is_between(0, 1, closed="none")).then(level.round(LEVEL_DIGITS)),
    )
    faults = [pl.DataFrame(schema=FAULTS)]
    expected = {"quantile": "a quantile level between 0 and 1"}
    expected |= dict.fromkeys(numbers, "a finite number")
    if rows["quantile"].has_nulls():
        levelless = parsed.filter(rows["quantile"].is_null(), type="quantile")
        faults.append(
            levelless.select("issued", "file", fault=pl.lit("a quantile without its level"))
        )
    for name, needed in expected.items():
        if parsed[name].null_count() > rows[name].null_count():
            unread = parsed.with_columns(cell=rows[name].cast(pl.String))
            unread = unread.filter(pl.col(name).is_null(), pl.col("cell") != "NaN")
            fault = pl.format("'{}' where it needs {}", "cell", pl.lit(needed))
            faults.append(unread.select("issued", "file", fault=fault))
    return parsed, pl.concat(faults)


def _days(rows: pl.DataFrame, file: Path) -> dict[str, pl.Expr]:
    """Expressions for the columns of dates that are not yet of that type."""
    names = [name for name in _DATES if rows[name].dtype != pl.Date]
    texts = sorted({t for name in names for t in rows[name].cast(pl.String).unique().drop_nulls()})

    def fault(cell: object, _: str) -> InputError:
        return InputError(f"{file} has {cell!r} where it needs a date like 2024-12-14. Correct it.")

    def parsed(order: str | None) -> dict[str, date]:
        moments = dict(zip(texts, parse_dates(texts, order, fault), strict=True))
        for text, moment in moments.items():  # Another day could be in another round.
            if (day := day_elsewhere(moment)) != moment.date():
                raise InputError(
                    f"{file} has {text!r}, which may stand for {moment.date()}, as written, or for "
                    f"{day} in another time zone. Write its dates without times."
                )
        return {text: moment.date() for text, moment in moments.items()}

    try:
        days = parsed(None)
    except InputError:  # The date in the file's name shows whether 01/02/2025 has the day first.
        fitting = [days for days in map(parsed, ("mdy", "dmy")) if date_of(file) in days.values()]
        if not fitting:
            raise
        days = min(fitting, key=lambda days: max(days.values()) - min(days.values()))
    return {
        name: pl.col(name).cast(pl.String).replace_strict(days, default=None, return_dtype=pl.Date)
        for name in names
    }


def _cells(files: Sequence[Path], frame: Any) -> tuple[pl.LazyFrame, list[str]]:
    """The cells `in_hub_columns`, and the columns as they were."""
    parts: list[pl.LazyFrame] = []
    for file in files:
        cells = _quick_cells(file) if frame is None else None
        kinds = None if cells is None else dict(cells.collect_schema())
        if not parts:
            first, written = kinds, list(kinds or ())
        if len(files) > 1 and (kinds is None or kinds != first):
            raise InputError(f"{file} has to be read by itself.")
        if cells is None:
            sheet = read_sheet(file) if frame is None else read_sheet(frame, str(file))
            cells, written = in_hub_columns(sheet).lazy(), sheet.frame.columns
        parts.append(cells.with_columns(pl.lit(printable(str(file))).alias(_FILE)))
    return pl.concat(parts, how="diagonal"), written


def _quick_cells(file: Path) -> pl.LazyFrame | None:
    """The cells of a file that is just as published, or None if it needs the careful reader."""
    with suppress(*_UNREADABLE, UnicodeError, csv.Error):
        if not file.is_file() or file.stat().st_size > MAX_BYTES:
            return None
        with file.open("rb") as opened:
            first = opened.readline(1000)
        if b"Google Flu Trends" in first[:32]:
            return _flu_trends(file)
        if first.startswith(b"PAR1"):
            cells = pl.scan_parquet(file.absolute(), glob=False, hive_partitioning=False)
            kinds = cells.collect_schema()
            plain = not any(kind.is_nested() for kind in kinds.dtypes())
            return cells if plain and _are_standard(kinds.names()) else None
        names = next(csv.reader([first.decode("utf-8-sig")]), [])
        if _are_standard(names) and ORIGIN not in names:  # Ours is published as Parquet.
            content = file.read_bytes()
            last = content[content.rfind(b"\n") + 1 :]
            if first.count(b",") > last.count(b",") > 0:
                raise InputError(f"{file} is cut short in its last row. Get it again.")
            # An unclosed quote would swallow rows, and a second header marks pasted files.
            if content.count(b'"') % 2 == 0 and content.count(b"target_end_date") == 1:
                table = pl.read_csv(content, infer_schema=False)
                return table.lazy() if table.height else None
    return None


def _flu_trends(file: Path) -> pl.LazyFrame:
    """Google Flu Trends as nowcasts: each estimate is dated by the last day of its week."""
    table = read_table([file], ReadOptions(), us_geography()).frame.lazy()
    return table.select(
        "location", "value", model=pl.lit(FLU_TRENDS), forecast_date="date", target_end_date="date"
    )


def _are_standard(names: list[str]) -> bool:
    tidy = {name.strip().lower() for name in names}
    return len(tidy) == len(names) and tidy == set(names) >= NEEDED and not has_synonyms(tidy)
