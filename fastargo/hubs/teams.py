"""All of a hub's teams, read one model at a time so that a season never fills the memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from fastargo.errors import InputError
from fastargo.hubs.team_files import (
    collect_forecasts,
    date_of,
    forecast_files,
    model_of,
    parse_forecasts,
    plain_target,
    scan_forecasts,
)
from fastargo.scoring import GRACE_DAYS, round_of

_WEEK = timedelta(7)
_SCHEMA = {
    "file": pl.String(),
    "location": pl.String(),
    "issued": pl.Date(),
    "target_end_date": pl.Date(),
    "horizon": pl.Int32(),
    "quantile": pl.Float64(),
    "value": pl.Float64(),
    "hubverse": pl.Boolean(),
}
_IS_QUANTILE = (pl.col("type") == "quantile") & pl.col("target_end_date").is_not_null()


class Teams:
    """The quantile forecasts in hubs' folders, teams' files and tables of many models.

    A file that is named as a team's and cannot be read is passed over, and `broken` maps it to the
    reason. Any other unreadable file is an error.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self.broken: dict[str, str] = {}
        self._files: dict[str, list[Path]] = {}
        self._tables: dict[Path, pl.LazyFrame] = {}
        if absent := [path for path in paths if not path.exists()]:
            raise InputError(f"{absent[0]} does not exist. Check the path.")
        files = {file.resolve(): file for path in paths for file in forecast_files(path)}
        for file in files.values():
            models = [model_of(file)]
            if date_of(file) is None and file in paths:
                self._tables[file] = table = scan_forecasts(file)
                named = collect_forecasts(table.select(pl.col("model").unique()), file)
                models = named["model"].drop_nulls().to_list()
            for model in models:
                self._files.setdefault(model, []).append(file)
        self.models = sorted(self._files)

    def targets(self, model: str, start: date, end: date) -> list[str]:
        """The targets of the model's weekly quantiles, in the files that may have these rounds."""
        names: set[str] = set()
        for file in self._files_of(model, start, end):
            with self._passing_over(file, model):
                targets = self._scan(file, model).select(pl.col("target").unique().drop_nulls())
                names.update(collect_forecasts(targets, file)["target"])
        return sorted(names)

    def quantiles(self, model: str, target: str | None, start: date, end: date) -> pl.DataFrame:
        """The model's quantiles in the rounds from `start` to `end`. A None target takes any.

        The columns are those of `_SCHEMA` and `round`. `horizon` is as the hub counts it.
        """
        parts = [pl.DataFrame(schema=_SCHEMA)]
        for file in self._files_of(model, start, end):
            with self._passing_over(file, model):
                rows = collect_forecasts(self._scan(file, model), file)
                if target and rows["target"].count():
                    names = rows["target"].unique().drop_nulls()
                    same = [name for name in names if plain_target(name) == plain_target(target)]
                    rows = rows.filter(rows["target"].is_in(same))
                rows = parse_forecasts(rows, file)
                _check_date(rows, file)
                parts.append(rows.with_columns(file=pl.lit(str(file))).select(*_SCHEMA))
        # The COVID-19 Forecast Hub of 2020 to 2023 had forecast dates in place of rounds. Its round
        # is dated here as today's hubs would: by the end of the first week that is forecast.
        older = round_of("issued", GRACE_DAYS) + _WEEK
        ahead = (pl.col("target_end_date") - pl.col("round")).dt.total_days() // 7
        return (
            pl.concat(parts)
            .lazy()
            .drop_nulls(["location", "issued", "quantile"])
            .with_columns(round=pl.when("hubverse").then("issued").otherwise(older))
            .filter(pl.col("round").is_between(start, end))
            .with_columns(pl.col("horizon").fill_null(ahead.cast(pl.Int32)))
            .collect()
        )

    def _files_of(self, model: str, start: date, end: date) -> list[Path]:
        def may_hold(day: date | None) -> bool:
            return day is None or (start - day <= 2 * _WEEK and day <= end)

        return [file for file in self._files[model] if may_hold(date_of(file))]

    def _scan(self, file: Path, model: str) -> pl.LazyFrame:
        if file in self._tables:
            return self._tables[file].filter(pl.col("model") == model).filter(_IS_QUANTILE)
        return scan_forecasts(file).filter(_IS_QUANTILE)

    @contextmanager
    def _passing_over(self, file: Path, model: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.broken[f"{model} in {file}" if file in self._tables else str(file)] = str(error)


def _check_date(rows: pl.DataFrame, file: Path) -> None:
    """A file sent for a later round must not be credited to an earlier one."""
    if (named := date_of(file)) and (others := set(rows["issued"].unique()) - {named, None}):
        raise InputError(f"{file} has forecasts dated {min(others)}, unlike its name.")
