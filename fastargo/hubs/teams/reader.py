"""All of a hub's teams, read one model at a time so that a season never fills the memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from fastargo.geography import Geography
from fastargo.hubs.rules.configuration import Hub
from fastargo.hubs.rules.rounds import with_team_rounds
from fastargo.hubs.teams.cells import FAULTS, collect_forecasts, parse_forecasts, scan_forecasts
from fastargo.hubs.teams.entries import POINT_LEVELS, from_cutoffs, in_weeks, team_entry
from fastargo.hubs.teams.files import (
    COVID_HUB_HORIZON,
    date_of,
    hub_spelling,
    is_cumulative,
    plain_target,
    read_in_batches,
)
from fastargo.hubs.teams.layouts import CUTOFF
from fastargo.hubs.teams.naming import Supplied
from fastargo.hubs.teams.roster import roster
from fastargo.hubs.teams.sample_quantiles import samples_as_quantiles, without_spare_samples
from fastargo.periods import WEEKLY
from fastargo.scoring import SERIES, Entry
from fastargo.study import HUB_LEVELS
from fastargo.support.errors import InputError, some
from fastargo.support.paths import printable

_SCHEMA = {
    **dict.fromkeys(("file", "target", "location"), pl.String()),
    **dict.fromkeys(("issued", "target_end_date"), pl.Date()),
    **dict.fromkeys(("quantile", "value"), pl.Float64()),
    **dict.fromkeys(("hubverse", "sampled"), pl.Boolean()),
    "horizon": pl.Int32(),
}
_OPTIONAL = ("observed", "sd", "status")
_TYPE = pl.col("type")
_IS_FORECAST = _TYPE.is_in(["quantile", "sample", *POINT_LEVELS])
_LONGEST_BEFORE_ROUND = timedelta(weeks=2)  # From a file's date to its round's.


@dataclass(frozen=True)
class Wanted:
    """What to read of each team."""

    target: str | None  # None takes the files' only incident target.
    geography: Geography | None  # None keeps the locations as they are written.
    start: date = date.min  # Files that are dated for other rounds than these are not opened.
    end: date = date.max
    sample_levels: Sequence[float] = HUB_LEVELS
    week_end: int | None = None  # The weekday on which the other entrants' weeks end.
    target_option: str = "--target"  # For the error if there are several.

    def may_hold(self, day: date | None) -> bool:
        return day is None or (self.start - day < _LONGEST_BEFORE_ROUND and day <= self.end)


class Teams:
    """The forecasts in hubs' folders, teams' files, tables, frames and Google Flu Trends.

    With a `hub`, files may have its columns' names. A fault is an error unless the reader is
    `forgiving`: then the file or the round is passed over, and `broken` maps it to the reason.

    Attributes:
        roster: Each model, by its name beside the others. `models` lists those names.
        targets: The targets that have been seen so far, as they are spelled, by `plain_target`.
        locations: The locations that have been seen so far, as they are written.
    """

    def __init__(
        self, sources: Sequence[Path | Supplied], hub: Hub | None, *, forgiving: bool
    ) -> None:
        self._usual, self._forgiving = _usual_names(hub) if hub else {}, forgiving
        self.broken: dict[str, str] = {}
        self.targets: dict[str, str] = {}
        self.locations: set[str] = set()
        given = [one if isinstance(one, Supplied) else Supplied(one) for one in sources]
        self.roster = roster(given, self._usual)
        self.models = list(self.roster)
        self._observed: dict[str, pl.DataFrame] = {}

    def file_count(self, model: str) -> int:
        return len(self.roster[model].files)

    def locations_in_tables(self) -> list[str]:
        """The locations in the tables, as they are written, before any model is read."""
        found = (
            collect_forecasts(rows.select(pl.col("location").unique().drop_nulls()), file)
            for team in self.roster.values()
            for file, rows in team.tables.items()
        )
        return sorted({text for table in found for text in table["location"]})

    def carried_truths(self) -> dict[str, pl.DataFrame]:
        """By table, the `location, date, value` observed beside the models read so far."""
        parts: dict[str, list[pl.DataFrame]] = {}
        for model in filter(self._observed.__contains__, self.models):
            parts.setdefault(str(self.roster[model].source), []).append(self._observed[model])
        return {source: pl.concat(own).unique(maintain_order=True) for source, own in parts.items()}

    def entry(self, model: str, wanted: Wanted) -> Entry:
        """The model's weekly forecasts. In place of `origin`, they have `with_team_rounds`.

        `horizon` is the file's own, or null. Where the model sent only samples, the forecasts are
        `sampled`: their quantiles are those of the samples. A table that is `dated_by` origins or
        cutoffs also gives each forecast's `newest_week`.
        """
        team, faults = self.roster[model], [pl.DataFrame(schema=FAULTS)]

        def read(files: Sequence[Path]) -> pl.DataFrame:
            rows, unread = parse_forecasts(self._cells(files, model, wanted.target), files[0])
            faults.append(unread)
            is_checked = self._forgiving or team.apart
            if is_checked:
                _check_dates(rows, files, as_named=not team.apart)
            if is_checked and rows["location"].has_nulls():
                fault = pl.lit("a forecast without its location")
                faults.append(
                    rows.filter(pl.col("location").is_null()).select("issued", "file", fault=fault)
                )
            level = pl.col("quantile").fill_null(_TYPE.replace_strict(POINT_LEVELS, default=None))
            rows = samples_as_quantiles(rows, wanted.sample_levels)
            rows = rows.with_columns(level) if rows["quantile"].has_nulls() else rows
            rows = rows.select(*_SCHEMA, *(name for name in _OPTIONAL if name in rows))
            return rows.drop_nulls(["location", "issued", "quantile"])

        def pass_over(file: Path, error: InputError) -> None:
            part = f"{model} in " if file in team.tables else ""
            self.pass_over(f"{part}{file}", f"{part}{error}")

        files = [file for file in team.files if team.apart or wanted.may_hold(date_of(file))]
        parts = read_in_batches(files, team.tables, read, pass_over)
        rows = pl.concat([pl.DataFrame(schema=_SCHEMA), *parts], how="diagonal")
        if wanted.target is None and len(names := self.incident_targets()) > 1:
            raise InputError(
                f"The forecasts are of {some(names, 10)}. Choose with {wanted.target_option}."
            )
        entry, contradictions = team_entry(model, self._located(rows, wanted.geography))
        if (found := pl.concat([*faults, contradictions])).height:
            entry = self.without(entry, found, wanted)
        named = pl.col("target").str.contains(COVID_HUB_HORIZON).fill_null(False)
        entry = replace(entry, rows=entry.rows.with_columns(covid_hub=named | team.covid_hub))
        entry = (from_cutoffs if team.dated_by == CUTOFF else in_weeks)(entry, wanted.week_end)
        rows, week = with_team_rounds(entry.rows), pl.col("target_end_date")
        if team.dated_by:
            rows = rows.with_columns(newest_week=WEEKLY.shift_dates(week, -pl.col("horizon")))
        if "observed" in rows and rows["observed"].count():
            observed = rows.select(*SERIES, date=week, value="observed")
            self._observed[model] = observed.drop_nulls().unique(maintain_order=True)
        return replace(entry, rows=rows)

    def incident_targets(self) -> list[str]:
        return sorted(
            name for plain, name in self.targets.copy().items() if not is_cumulative(plain)
        )

    def without(self, entry: Entry, faults: pl.DataFrame, wanted: Wanted) -> Entry:
        """The entry, less all that it issued on the day of a fault: no hub would have taken it."""
        first = faults.unique("issued", keep="first", maintain_order=True)
        for day, file, fault in first.select(*FAULTS).iter_rows():
            if wanted.may_hold(day):
                whose = f"{entry.name} on {day}"
                self.pass_over(whose, f"{file} has {fault}, in the forecasts of {whose}.")
        return entry.where(~pl.col("issued").is_in(first["issued"].implode()))

    def pass_over(self, what: str, why: str) -> None:
        if not self._forgiving:
            raise InputError(why)
        self.broken[printable(what)] = printable(why)

    def _cells(self, files: Sequence[Path], model: str, target: str | None) -> pl.DataFrame:
        """The unparsed rows of the target's points and quantiles, or else of its samples."""
        table = self.roster[model].tables.get(files[0])
        cells = scan_forecasts(files, self._usual) if table is None else table
        cells = cells.filter(_IS_FORECAST, pl.col("target_end_date").is_not_null())

        def of_target(some_cells: pl.LazyFrame) -> pl.DataFrame:
            rows = without_spare_samples(collect_forecasts(some_cells, files[0]))
            names = {name: plain_target(name) for name in rows["target"].unique().drop_nulls()}
            self.targets.update({plain: hub_spelling(name) for name, plain in names.items()})
            others = [
                name
                for name, plain in names.items()
                if (plain != plain_target(target) if target else is_cumulative(plain))
            ]
            return rows.remove(pl.col("target").is_in(others)) if others else rows

        if table is None:  # Samples are many, so they are read only if a file lacks quantiles.
            rows = of_target(cells.filter(_TYPE != "sample"))
            if rows.filter(type="quantile")["file"].n_unique() == len(files):
                return rows
        return of_target(cells)

    def _located(self, rows: pl.DataFrame, geography: Geography | None) -> pl.DataFrame:
        written = rows["location"].unique().to_list()
        self.locations.update(written)
        return (
            located(rows, {text: geography.resolve(text) for text in written})
            if geography
            else rows
        )


def located(rows: pl.DataFrame, codes: dict[str, str | None]) -> pl.DataFrame:
    """The rows with these codes for their locations, without those that have none."""
    code = pl.col("location").replace_strict(codes, default=None, return_dtype=pl.String)
    return rows.with_columns(code).drop_nulls("location")


def _usual_names(hub: Hub) -> dict[str, str]:
    """The hub's columns for the round, week and target, where the US hubs call them otherwise."""
    return {
        own.lower(): usual
        for season in hub.seasons
        for own, usual in (
            (season.round_column, "reference_date"),
            (season.week_column, "target_end_date"),
            (season.target_column, "target"),
        )
        if own and own.lower() != usual
    }


def _check_dates(rows: pl.DataFrame, files: Sequence[Path], *, as_named: bool) -> None:
    if rows["issued"].has_nulls():
        raise InputError(f"{files[0]} has a forecast without its date.")
    # A file that was sent for a later round must not count for an earlier.
    if as_named and date_of(files[0]):
        for file, day in rows.select("file", "issued").unique().sort("issued").iter_rows():
            if day != date_of(Path(file)):
                raise InputError(f"{file} has forecasts dated {day}, unlike its name.")
