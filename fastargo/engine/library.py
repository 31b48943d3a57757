"""Finding and reading a study's sources. Each source is read only once."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from fastargo.data import TARGET, Archive, weekly_truth
from fastargo.engine.update_advice import Command, as_typed, how_to_update
from fastargo.forecasters import GIVEN_FRAME, Code, PastForecasts, label_of, prepare_code
from fastargo.geography import Geography, us_geography
from fastargo.periods import ISO_SATURDAY, WEEKDAYS, WEEKLY, to_date
from fastargo.reading import Doubt, Table, Use, read_geography, read_table, stop_if_firm
from fastargo.study import Study, how_to_get
from fastargo.support.errors import InputError, OptionError
from fastargo.support.files import file_sha256
from fastargo.support.paths import PathLike, as_path, printable

Data = PathLike | Mapping[str, Any] | None
# `hubs.past_forecasts`, which the engine may not import.
ReadForecasts = Callable[[Any, Study, str, Geography, int | None], PastForecasts]
GEOGRAPHY = "geography"
TRUTH = "truth"
_KEPT_TABLES = 4


@dataclass(frozen=True)
class Loaded:
    """A source that has been read, with the notes made while reading it."""

    archive: Archive
    notes: tuple[str, ...]
    record: dict[str, Any]  # The source's entry under "inputs" in run.json.
    doubts: tuple[Doubt, ...] = ()  # The audit's. They are among the notes too.


class Library:
    """Finds and reads sources, and keeps them in memory so that several studies can share them.

    `data` is a folder, or maps source names to frames or paths. `study_name` is the preset or file,
    for the commands that messages advise. `forecasters` has the functions and frames that were
    passed from Python.
    """

    def __init__(
        self,
        data: Data,
        study_folder: Path | None = None,
        forecasters: Mapping[str, Any] | None = None,
        study_name: str | Path = "STUDY",
        read_forecasts: ReadForecasts | None = None,
    ) -> None:
        self._study_folder, self._forecasters = study_folder, forecasters or {}
        self._read_forecasts = read_forecasts
        self._tables: dict[object, PastForecasts] = {}
        self._codes: dict[object, Code] = {}
        self.given: Mapping[str, Any] = data if isinstance(data, Mapping) else {}
        self._folders = [*([study_folder] if study_folder else []), Path()]
        if isinstance(data, str | os.PathLike):
            folder = as_path(data)
            if folder.is_file():
                raise InputError(
                    f"--data takes a folder, and {folder} is a file. To forecast that file, use "
                    f"--set sources.target.path={folder}."
                )
            self._folders.insert(0, folder)
        elif data is not None and not isinstance(data, Mapping):
            raise InputError("data must be a folder, or a mapping such as {'target': frame}.")
        self._fetch: Command = ["fastargo", "fetch", study_name, "--data", self._folders[0]]
        self._geographies: dict[object, Geography] = {}
        self._loaded: dict[object, Loaded] = {}
        self._weeks: dict[object, pl.DataFrame] = {}

    def geography(self, study: Study) -> Geography:
        key = (study.geography, study.nation)
        if key not in self._geographies:
            if GEOGRAPHY in self.given:
                geography = read_geography(self._given(GEOGRAPHY)[0], study.nation)
            elif study.geography:
                geography = read_geography(self._find(study.geography, GEOGRAPHY), study.nation)
            else:
                geography = us_geography()
            self._geographies[key] = geography
        return self._geographies[key]

    def forecaster(self, study: Study, name: str) -> Code | PastForecasts:
        """A user's forecaster, packed but not run. Every point of a sweep gets the same code."""
        settings, given = study.forecasters[name], self._forecasters.get(name)
        if settings.table:
            return self._table(study, name, settings.table)
        if (key := (name, settings.function, settings.command)) not in self._codes:
            function = (
                given
                if callable(given) and settings.function == label_of(given)
                else settings.function
            )
            try:
                self._codes[key] = prepare_code(function, settings.command, self._study_folder)
            except InputError as error:
                raise InputError(f"The forecaster '{name}' cannot be run: {error}") from None
        return self._codes[key]

    def _table(self, study: Study, name: str, path: str) -> PastForecasts:
        assert self._read_forecasts
        week_end, combine = self._week_end(study), study.sources[TARGET].combine
        settings, places = repr(study.forecasters[name]), (study.geography, study.nation)
        if (key := (name, settings, places, study.hub_target, week_end, combine)) in self._tables:
            return self._tables[key]
        is_given = path == GIVEN_FRAME and name in self._forecasters
        source = (
            self._forecasters[name] if is_given else self._find(path, f"forecasters.{name}.table")
        )
        try:
            table = self._read_forecasts(source, study, name, self.geography(study), week_end)
        except InputError as error:
            raise InputError(f"In the table of '{name}': {error}") from None
        notes = [self._without_folders(note, [source]) for note in table.notes]
        notes = [type(note)(f"In the table of '{name}': {note}") for note in notes]
        return self._tables.setdefault(key, replace(table, notes=tuple(notes)))

    def _week_end(self, study: Study) -> int | None:
        """The weekday on which the forecast weeks end (Monday is 1), unless that varies."""
        target = self.load(study, TARGET).archive
        if target.newest.frequency is WEEKLY:
            return to_date(target.newest.first).isoweekday()
        if study.data_frequency is WEEKLY:
            return ISO_SATURDAY
        if study.origins in WEEKDAYS and not target.versioned:
            return (WEEKDAYS.index(study.origins) - study.sources[TARGET].delay) % len(WEEKDAYS) + 1
        return None

    def absent(self, study: Study) -> list[str]:
        """The names of the sources that have no file, and that the study can do without.

        If the caller passes the target in `data`, a separate truth source is optional too.
        """
        needed = (
            TARGET,
            study.second_step.other_disease,
            study.imputation.source,
            study.imputation.pattern if study.imputation.source else None,
        )
        named = {TRUTH, "search", study.pooled.history, *study.pooled.leading}
        named |= {group.source for group in study.predictors.values()}
        for forecaster in study.forecasters.values():
            named.update(() if forecaster.table else forecaster.sources or study.sources)
        return [
            name
            for name, source in study.sources.items()
            if (source.optional or (name == TRUTH and TARGET in self.given))
            and name in named  # A source that no setting names is never read, so is not missed.
            and name not in (*needed, *self.given)
            and not (source.path and all(map(self._existing, source.path)))
        ]

    def load(self, study: Study, name: str) -> Loaded:
        source = study.sources[name]
        place = name if name in self.given else source.path
        key = (place, source.read_options, _use(study, name), study.geography, study.nation)
        if key not in self._loaded:
            self._loaded[key] = self._read(study, name)
        return self._loaded[key]

    def weeks(self, study: Study, archive: Archive, as_of: date | None) -> pl.DataFrame:
        """A source's `weekly_truth`. The last few are kept, since a sweep's points share them."""
        unit, combine, places = (
            study.target_unit,
            study.sources[TARGET].combine,
            self.geography(study),
        )
        if (key := (archive, places, as_of, unit, combine)) not in self._weeks:
            if len(self._weeks) == _KEPT_TABLES:
                del self._weeks[next(iter(self._weeks))]
            self._weeks[key] = weekly_truth(archive, places, as_of, unit=unit, combine=combine)
        return self._weeks[key]

    def how_to_update(self, study: Study) -> str:
        """Advice for a user whose target has old data."""
        if TARGET in self.given:
            return "To update the data, pass newer ones."
        return how_to_update(study, self._items(study, TARGET), self._fetch)

    def _items(self, study: Study, name: str) -> list[Any]:
        """A source's files or frames."""
        if name in self.given:
            return self._given(name)
        if not (paths := study.sources[name].path):
            raise InputError(f"The source '{name}' has no file. Set sources.{name}.path.")
        return [self._find(path, f"sources.{name}.path", study) for path in paths]

    def _read(self, study: Study, name: str) -> Loaded:
        source, geography = study.sources[name], self.geography(study)
        items = self._items(study, name)
        try:
            table = read_table(items, source.read_options, geography, _use(study, name))
            stop_if_firm(table.doubts)
            if source.add_versions and name not in self.given:
                _check_fetched(table, items[0], source.variables, as_typed(self._fetch))
            if source.blank_is_zero and table.frame["value"].has_nulls():
                table = replace(table, frame=_blanks_as_zero(table.frame))
            archive = Archive.from_table(table, geography)
        except InputError as error:  # Sources may share a file, so its name does not say which.
            how = f"\nGive an option as --set sources.{name}.OPTION=VALUE."
            error.args = (f"In sources.{name}: {error}{how * isinstance(error, OptionError)}",)
            raise
        files = [item for item in items if isinstance(item, Path) and item.is_file()]
        doubts = tuple(d.reworded(self._without_folders(str(d), items)) for d in table.doubts)
        record = {
            "layout": table.layout,
            "variables": list(table.variables_as_written),
            "versions": len(archive.releases),
            "content_sha256": archive.digest,
            "doubts": [doubt.as_json() for doubt in doubts],
            "files": [
                {"name": printable(file.name), "sha256": file_sha256(file)} for file in files
            ],
        }
        notes = tuple(self._without_folders(note, items) for note in table.notes)
        return Loaded(archive, notes + doubts, record, doubts)

    def _without_folders(self, note: str, items: list[Any]) -> str:
        """Notes go into reports, which are shared: they need not say where the data are kept."""
        kind = type(note)
        whole = [item.parent for item in items if isinstance(item, Path) and item.is_absolute()]
        for folder in (self._folders[0], *whole):
            note = note.replace(f"{folder}{os.sep}", "") if folder.name else note
        return kind(printable(note))

    def _given(self, name: str) -> list[Any]:
        given = self.given[name]
        return [
            self._find(os.fspath(item), f"data['{name}']")
            if isinstance(item, str | os.PathLike)
            else item
            for item in (given if isinstance(given, list | tuple) else [given])
        ]

    def _existing(self, path: str) -> Path | None:
        # A path that starts with "./" is looked for in the working folder first.
        folders = self._folders[:: -1 if path.startswith(("./", ".\\")) else 1]
        candidates = (folder / as_path(path) for folder in folders)
        return next(filter(os.path.exists, candidates), None)

    def _find(self, path: str, setting: str, study: Study | None = None) -> Path:
        if found := self._existing(path):
            return found
        advice = how_to_get(path, study, as_typed(self._fetch))
        advice = advice or f"Name its folder with --data, or change {setting}."
        if setting.startswith("sources.") and not setting.startswith(f"sources.{TARGET}."):
            advice += f" To go without it: --set {setting.removesuffix('.path')}=none."
        raise InputError(f"There is no {self._folders[0] / path} ({setting}). {advice}")


def _use(study: Study, name: str) -> Use:
    source, scored = study.sources[name], name in (TARGET, TRUTH)
    combine = study.sources[TARGET if scored else name].combine  # The truth follows the target.
    counts = study.unit == "count" if scored else None
    return Use(combine, source.signed, source.blank_is_zero, scored, counts)


def _check_fetched(table: Table, path: Path, wanted: tuple[str, ...], fetch: str) -> None:
    """Studies share a file of versions, so its only variable may be another study's disease."""
    if len(wanted) == 1 and table.variables_as_written != (wanted[0].lower(),):
        raise InputError(
            f"{path} has '{table.variables_as_written[0]}', but no '{wanted[0]}' yet. "
            f"Add it with `{fetch}`."
        )


def _blanks_as_zero(frame: pl.DataFrame) -> pl.DataFrame:
    """Read blanks as zero (below the reporting threshold), unless every variable is blank.

    A location and date with no value for any variable stays missing.
    """
    value = pl.col("value")
    row = [name for name in ("location", "date", "as_of") if name in frame.columns]
    return frame.with_columns(pl.when(value.is_not_null().any().over(row)).then(value.fill_null(0)))
