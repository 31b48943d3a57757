"""Reading other teams' forecasts: hubverse files, COVID-19 Forecast Hub files and Flu Trends."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import polars as pl

from fastargo.errors import InputError, some, suggest
from fastargo.geography import Geography, are_american, is_us
from fastargo.reading import ReadOptions, read_cells, read_table
from fastargo.scoring import LEVEL_DIGITS

FLU_TRENDS = "google-flu-trends"

_SUBMISSION = re.compile(r"\d{4}-\d\d-\d\d-(.+)\.(?:csv|parquet)")
_ISSUED = ("reference_date", "origin_date", "forecast_date")
_POINT_TYPES = ("point", "median", "mean")  # In order of preference.
_BLANKS = ("", "NA", "NaN", "NULL")
# Removing this makes both hubs' target names agree: "1 wk ahead inc hosp", "wk inc covid hosp".
_TARGET_NOISE = r"^(-?\d+ )?(wk|day) (ahead )?|covid "


def read_outside(
    paths: Sequence[Path],
    target: str | None,
    models: Collection[str],
    geography: Geography,
    notes: list[str],
) -> pl.DataFrame:
    """Read other teams' forecasts of one target from files or folders.

    The columns are `model, location, issued, target_end_date, target, quantile, value, daily,
    hubverse`. `issued` is the forecast date, and `quantile` is null for a point forecast. In a
    folder, only the files of `models` are opened, or every file if `models` is empty. Warnings are
    added to `notes`.
    """
    wanted = pl.select(_plain_target(pl.lit(target, pl.String))).item()
    if wanted and wanted.startswith("cum "):
        raise InputError(f"'{target}' is cumulative. Only incident targets can be scored.")
    parts, offered = [], set[str]()
    for file in (file for path in paths for file in _files(path, models)):
        rows = _flu_trends(file, geography) if _is_flu_trends(file) else _hub_rows(file)
        offered.update(rows["target"].drop_nulls().unique())
        name = pl.col("target")
        parts.append(
            rows.filter(
                name.is_null() | (name == wanted if wanted else ~name.str.contains("^cum "))
            )
        )
    if not parts:
        raise InputError(f"{some(paths)} holds no file of {some(models)}. Check --models.")
    rows = pl.concat(parts)
    found = sorted(rows["target"].drop_nulls().unique())
    if len(found) > 1:
        raise InputError(f"The forecasts are of {some(found, 10)}. Choose one with --target.")
    if offered and not found:
        if wanted:
            raise InputError(
                f"No outside forecast is of '{target}'. Set --target. "
                + suggest(wanted, sorted(offered))
            )
        raise InputError(
            f"The files forecast only running totals ({some(sorted(offered))}). "
            "Only incident targets, such as 'inc death', can be scored."
        )
    rows = _located(rows, geography, notes)
    if rows.is_empty():
        raise InputError(f"{some(paths)} holds no point or quantile forecast of a known location.")
    return _distinct(rows)


def _files(path: Path, models: Collection[str]) -> list[Path]:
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
    return [file for file in files if not models or _model_of(file) in models]


def _model_of(file: Path) -> str:
    named = _SUBMISSION.fullmatch(file.name)
    return named[1] if named else file.stem


def _is_flu_trends(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            return b"Google Flu Trends" in opened.read(32)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check the path.") from error


def _flu_trends(file: Path, geography: Geography) -> pl.DataFrame:
    """Google Flu Trends as nowcasts: each estimate is dated by the last day of its week."""
    frame = read_table([file], ReadOptions(), geography).frame
    return frame.drop_nulls("value").select(
        model=pl.lit(FLU_TRENDS),
        location=pl.col("location").cast(pl.String),
        issued="date",
        target_end_date="date",
        target=pl.lit(None, pl.String),
        quantile=pl.lit(None, pl.Float64),
        value="value",
        daily=False,
        hubverse=False,
    )


def _hub_rows(file: Path) -> pl.DataFrame:
    cells = read_cells(file)
    issued = next((name for name in _ISSUED if name in cells.columns), None)
    if not issued or not {"location", "target_end_date", "value"} <= set(cells.columns):
        raise InputError(
            f"{file} is not a table of forecasts: it has {some(cells.columns, 8)}, and needs "
            "reference_date or forecast_date, target_end_date, location and value. "
            "Observations go to --truth."
        )

    def text(*names: str) -> pl.Expr:
        present = [pl.col(name) for name in names if name in cells.columns]
        cell = (present[0] if present else pl.lit(None)).cast(pl.String).str.strip_chars()
        return pl.when(~cell.is_in(_BLANKS)).then(cell)

    level = text("output_type_id", "quantile")
    implied = pl.when(level.is_null()).then(pl.lit("point")).otherwise(pl.lit("quantile"))
    rows = cells.select(
        model=text("model", "model_id").fill_null(_model_of(file)),
        location=text("location"),
        issued=text(issued),
        target_end_date=text("target_end_date"),
        target=text("target"),
        type=text("output_type", "type").str.to_lowercase().fill_null(implied),
        quantile=level,
        value=text("value"),
    )
    rows = rows.filter(pl.col("type").is_in(["quantile", *_POINT_TYPES])).drop_nulls(
        ["location", "issued", "target_end_date", "value"]
    )
    is_quantile = pl.col("type") == "quantile"
    rows = rows.with_columns(quantile=pl.when(is_quantile).then(pl.col("quantile").fill_null("")))
    preference = pl.col("type").replace_strict(_POINT_TYPES, range(3), default=None)
    best = preference.min().over("model", "location", "issued", "target_end_date", "target")
    rows = _parsed(rows.filter(is_quantile | (preference == best)), file)
    weekdays = pl.col("target_end_date").dt.weekday().n_unique().over("model", "issued")
    return rows.drop("type").with_columns(
        target=_plain_target(pl.col("target")),
        daily=pl.col("target").str.contains(r"\bday\b").fill_null(weekdays > 1),
        hubverse=issued != "forecast_date",
    )


def _parsed(rows: pl.DataFrame, file: Path) -> pl.DataFrame:
    def day(name: str) -> pl.Expr:
        return pl.col(name).str.slice(0, 10).str.to_date("%Y-%m-%d", strict=False)

    level, value = (pl.col(name).cast(pl.Float64, strict=False) for name in ("quantile", "value"))
    readers = {
        "issued": (day("issued"), "a date like 2024-12-14"),
        "target_end_date": (day("target_end_date"), "a date like 2024-12-14"),
        "quantile": (
            pl.when(level.is_between(0, 1, closed="none")).then(level.round(LEVEL_DIGITS)),
            "a quantile level between 0 and 1",
        ),
        "value": (pl.when(value.is_finite()).then(value), "a finite number"),
    }
    parsed = rows.with_columns(**{name: reader for name, (reader, _) in readers.items()})
    for name, (_, expected) in readers.items():
        unread = rows[name].filter(parsed[name].is_null()).drop_nulls()
        if len(unread):
            raise InputError(f"{file} has {unread[0]!r} where it needs {expected}. Correct it.")
    return parsed


def _plain_target(target: pl.Expr) -> pl.Expr:
    return target.str.to_lowercase().str.replace_all(_TARGET_NOISE, "")


def _located(rows: pl.DataFrame, geography: Geography, notes: list[str]) -> pl.DataFrame:
    codes = {text: geography.resolve(text) for text in rows["location"].unique().sort()}
    if is_us(geography) and any(codes.values()) and not are_american(list(codes)):
        raise InputError(
            f"The forecasts' locations ({some(codes, 8)}) are not US states, though some share a "
            "state's code. Compare them with a run on a geography of those locations."
        )
    if unknown := [text for text, code in codes.items() if code is None]:
        notes.append(f"Outside forecasts of unknown locations are left out: {some(unknown)}.")
    code = pl.col("location").replace_strict(codes, return_dtype=pl.String)
    return rows.with_columns(code).drop_nulls("location")


def _distinct(rows: pl.DataFrame) -> pl.DataFrame:
    """Drop duplicate rows, as from a file given twice. Refuse two values for one forecast."""
    key = ["model", "location", "issued", "target_end_date", "quantile"]
    rows = rows.unique([*key, "value"], maintain_order=True)
    clashes = rows.filter(pl.len().over(key) > 1)
    if not clashes.is_empty():
        model, location, issued, end, _ = clashes.select(key).row(0)
        raise InputError(
            f"{model} has two values for {location} on {end}, both forecast on {issued}. "
            "Give one version of each file, and forecasts of one target."
        )
    return rows
