"""statsforecast's and scoringutils' tables, turned into the columns that the hubs use."""

import re
from collections.abc import Collection

import polars as pl

from fastargo.reading import ReadOptions, Sheet, is_text, is_unnamed, read_numbers
from fastargo.scoring import LEVEL_DIGITS
from fastargo.support.errors import InputError, some

HUB_DATES = ("reference_date", "origin_date", "forecast_date")
ORIGIN, CUTOFF = "origin", "cutoff"  # What dates our own tables, and statsforecast's.
DATES = (*HUB_DATES, ORIGIN, CUTOFF)
NEEDED = {"location", "target_end_date", "value"}

# A column's other names. scoringutils changed its own in version 2.
_SYNONYMS = {
    "location": ("unique_id",),
    "target_end_date": ("ds",),
    "target": ("target_type",),
    "value": ("predicted", "prediction"),
    "observed": ("y", "true_value"),
    "quantile": ("quantile_level",),
    "sample_id": ("sample",),
}
_HUB_TYPES = {"output_type", "type", "quantile"}
_FORECAST = ("model", "model_id", "target", "location", "target_end_date", *DATES)
_NOT_MODELS = {*_FORECAST, "observed", "index", "level_0", "h", "horizon", "fold"}
_PART = re.compile(r"(.+?)[-_](?:(lo|hi|q)-|(ql))(\d*\.?\d+)|(.+)-median", re.IGNORECASE)
# Nixtla's libraries cut a level to a whole percentage to name its column.
_CUT_LEVELS = {2.0: 2.5, 97.0: 97.5}


def is_a_hubs(columns: Collection[str]) -> bool:
    """Whether these are the columns of a hub's files, or of a table of such files."""
    is_dated = any(name in columns for name in HUB_DATES)
    return set(columns) >= NEEDED and is_dated and not has_synonyms(columns)


def has_synonyms(columns: Collection[str]) -> bool:
    """Whether levels or samples are under scoringutils' names. Unread, they would seem points."""
    held = set(columns)
    return bool(held & {"quantile_level", "sample_id", "sample"}) and not held & _HUB_TYPES


def in_hub_columns(sheet: Sheet) -> pl.DataFrame:
    """A table's cells, with a row for each value. A layout that is not known is left as it is."""
    cells = sheet.trimmed()
    if is_a_hubs(cells.columns) or not any(name in cells for name in DATES):
        if {"unique_id", "ds"} <= set(cells.columns):
            raise InputError(
                f"{sheet.name} does not say when its forecasts were made. Add the column cutoff, "
                "with the last ds that the model saw, as cross_validation does. Observations go "
                "to --truth."
            )
        return cells
    usual = {
        found: name
        for name, others in _SYNONYMS.items()
        if name not in cells and (found := next((o for o in others if o in cells), None))
    }
    names = {own: usual.get(own, own) for own in cells.columns}
    if not {"location", "target_end_date"} <= set(names.values()):
        return cells
    models = []
    if "value" not in names.values():
        models = [o for o, name in names.items() if name not in _NOT_MODELS and _is_model(sheet, o)]
        if not models or CUTOFF not in cells:
            return cells
    numbers = [own for own, name in names.items() if name in ("value", "observed", "sd")]
    cells = cells.with_columns(_numbers(sheet, [*numbers, *models])).rename(usual)
    texts = [name for name in ("model", "location") if cells.schema.get(name) == pl.String]
    cells = cells.with_columns(pl.col(texts).str.normalize("NFC"))  # An accent has two encodings.
    if models:
        return _one_model_a_row(cells, {column: sheet.written[column] for column in models})
    # scoringutils keeps weeks that have an observation and no forecast.
    dated = next(name for name in DATES if name in cells)
    undated = pl.col(dated).cast(pl.String).fill_null("NA") == "NA"
    cells = cells.remove(undated & pl.col("value").is_null())
    return _as_samples(cells, sheet.name) if "sample_id" in cells else cells


def _is_model(sheet: Sheet, column: str) -> bool:
    return not is_text(sheet.frame[column]) and not is_unnamed(column)


def _numbers(sheet: Sheet, columns: list[str]) -> list[pl.Series]:
    """The columns are read together, since one may show which mark is decimal in another."""
    options = ReadOptions(
        variables=tuple(columns), decimal="point" if sheet.separator in (",", None) else None
    )
    try:
        values, doubts = read_numbers(sheet, columns, options, variable=columns)
        if doubts:
            raise InputError(doubts[0])
    except InputError as error:
        raise InputError(
            f"{error}\nForecasts have no read options, so write each number plainly, as 1234.5."
        ) from None
    rows = sheet.frame.height
    return [values.slice(n * rows, rows).alias(column) for n, column in enumerate(columns)]


def _one_model_a_row(cells: pl.DataFrame, written: dict[str, str]) -> pl.DataFrame:
    """statsforecast has a column for each model, and for each end of its intervals."""
    parts = _models_and_levels(written)
    with_levels = {model for _, model, level in parts if level is not None}
    with_median = {model for _, model, level in parts if level == 0.5}
    # The intervals are centred on the point forecast.
    parts += [
        (column, model, 0.5)
        for column, model, level in parts
        if level is None and model in with_levels - with_median
    ]
    kept = [name for name in ("location", "target_end_date", CUTOFF, "observed") if name in cells]
    return pl.concat(
        cells.select(*kept, model=pl.lit(model), quantile=pl.lit(level, pl.Float64), value=column)
        for column, model, level in parts
    )


def _models_and_levels(written: dict[str, str]) -> list[tuple[str, str, float | None]]:
    """Each column, its model, and its quantile level unless it is a point forecast."""
    found = {column: _PART.fullmatch(name) for column, name in written.items()}
    numbers = {float(part[4]) for part in found.values() if part and part[2] in ("q", "Q")}
    whole = 100 if max(numbers, default=0) >= 1 else 1
    mended = _CUT_LEVELS if numbers >= _CUT_LEVELS.keys() and not numbers & {3, 98} else {}

    def level(kind: str, number: float) -> float:
        if kind in ("lo", "hi"):
            return 0.5 + (number if kind == "hi" else -number) / 200
        return mended.get(number, number) / whole if kind == "q" else number

    parts: list[tuple[str, str, float | None]] = []
    for column, part in found.items():
        if part is None:
            parts.append((column, written[column], None))
        elif part[5]:
            parts.append((column, part[5], 0.5))
        else:
            exact = level((part[2] or part[3]).lower(), float(part[4]))
            parts.append((column, part[1], round(exact, LEVEL_DIGITS)))
    return parts


def _as_samples(cells: pl.DataFrame, name: str) -> pl.DataFrame:
    """Refuses samples that repeat, which would be pooled with those of another forecast."""
    key = [column for column in (*_FORECAST, "sample_id") if column in cells]
    is_sample = pl.col("sample_id").cast(pl.String).fill_null("NA") != "NA"
    if (again := cells.filter(is_sample, pl.struct(key).is_duplicated())).height:
        raise InputError(
            f"{name} has one sample twice ({some(again.select(key).row(0), 8)}). If another column "
            "tells two forecasts apart, keep the rows of one of its values."
        )
    return cells.with_columns(output_type=pl.when(is_sample).then(pl.lit("sample")))
