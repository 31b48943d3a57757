"""Writing a run's forecasts as submission files for a hubverse hub."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from fastargo.hubs.rules.configuration import Hub
from fastargo.hubs.rules.file_checks import same_round
from fastargo.hubs.rules.file_format import FILE_NAME, column_types, read_stored, typed
from fastargo.hubs.rules.metadata import ensure_metadata, name_fault
from fastargo.hubs.rules.rounds import USUAL_WEEKDAY, check_not_retired, checked_round, origin_for
from fastargo.hubs.rules.row_checks import row_faults
from fastargo.hubs.rules.seasons import Target
from fastargo.hubs.rules.target_checks import check_target
from fastargo.hubs.submitting.conforming import checked_target
from fastargo.hubs.submitting.finished_run import FinishedRun
from fastargo.hubs.submitting.merging import cells_of, merged, naming_columns, other_targets
from fastargo.hubs.submitting.replaced_files import keep_copies
from fastargo.hubs.submitting.revised_data import revised_data_warning
from fastargo.hubs.submitting.submission_rows import RoundRows, submission_rows
from fastargo.study import Study
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.files import (
    Replacement,
    spreadsheet_safe,
    write_parquet,
    write_sheet,
    writing_to,
)
from fastargo.support.locks import locked

_FORMATS = ("csv", "parquet")
_USUAL_SAMPLES = 100

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Submission:
    """What is to be submitted, and where. It can be checked before anything is fitted."""

    target: str
    hub: Hub | None
    round_date: date | None

    def week_ending(self, day: date) -> int:
        """The weekday on which the weeks of a forecast of this day must end. Monday is 1."""
        rules = self._rules(day)
        return rules.season.week_ending if rules else USUAL_WEEKDAY

    def with_needed_samples(self, study: Study) -> Study:
        """A study of one origin, set to make samples if its round cannot do without them."""
        rules = self._rules(study.end or date.max)
        if study.hub_samples or study.quantiles.method == "none":
            return study
        if not (rules and rules.sample_rule and rules.needs_samples):
            return study
        count = rules.sample_rule.nearest(_USUAL_SAMPLES)
        return study.model_copy(update={"hub_samples": count})

    def check_data(self, unit: str, variables: Sequence[str], origin: date) -> None:
        rules = self._rules(origin)
        check_target(self.target, unit, variables, rules.unit if rules else None)

    def check_origin(self, origin: date) -> None:
        if self.round_date:
            origin_for(self.round_date, [origin])
        elif self.hub:
            check_not_retired(self.hub, self.target, origin)
        if self.hub:
            checked_target(self.hub, self.target, self.round_date or origin)

    def _rules(self, origin: date) -> Target | None:
        return self.hub.target(self.target, self.round_date or origin) if self.hub else None


def check_submission_settings(
    team_model: str,
    hub_target: str | None,
    tasks: Path | None,
    round_date: date | str | None = None,
) -> Submission:
    """Check the hub settings before a run, so that a mistake does not show only after it."""
    hub = None if tasks is None else Hub(tasks)
    if fault := name_fault(team_model, hub):
        raise InputError(fault)
    if not hub_target:
        raise InputError(
            "The study does not say which of the hub's targets it forecasts. Run it with a "
            "hub_target, as in --set 'hub_target=wk inc flu hosp'."
        )
    if hub and hub_target not in hub.targets:
        checked_target(hub, hub_target)  # Whether a round's rules can be met is checked by round.
    day = None if round_date is None else checked_round(round_date, hub, hub_target)
    return Submission(hub_target, hub, day)


def write_submissions(
    run: FinishedRun,
    out: Path,
    team_model: str,
    *,
    model: str | None = None,
    tasks: Path | None = None,
    file_format: str | None = None,
    round_date: date | str | None = None,
    run_folder: Path | None = None,
    say: Callable[[str], None] = _log.info,
) -> list[Path]:
    """Write the run's targets into `out/model-output/TEAM-MODEL/DATE-TEAM-MODEL.csv`, by round.

    `model` is the study's main model unless given, and `tasks` is a hub's folder or tasks.json.
    Other targets' rows stay in the files. Every round is checked before any is written. Files
    that change are first copied into `run_folder`, which is `out` unless given. `say` is told
    which files were written, and which were unchanged.
    """
    if file_format not in (None, *_FORMATS):
        raise InputError(
            f"A hub file cannot be '{file_format}'. {suggest(str(file_format), _FORMATS)}"
        )
    if run.info.get("kind") == "comparison":
        raise InputError("A comparison cannot be submitted. Export the run that it came from.")
    study = run.info["study"]
    tasks = tasks or study.get("hub_tasks")
    submission = check_submission_settings(team_model, study.get("hub_target"), tasks, round_date)
    read = run.info.get("inputs", {}).get("target", {}).get("variables")
    asked = study.get("sources", {}).get("target", {}).get("variables", ())  # In older runs.
    hub, model = submission.hub, model or study["main_model"]
    for origin in run.quantiles["origin"].unique():
        submission.check_data(study.get("unit", "count"), read or asked, origin)
    rounds = submission_rows(run, model, hub, submission.round_date)

    in_run_folder = Path(run_folder or out).resolve() == Path(out).resolve()
    folder = Path(out) / "model-output" / team_model
    files: dict[Path, pl.DataFrame] = {}
    other_formats: list[Path] = []
    notes: list[str] = []
    # Two targets that are written at once take turns, so that both reach the file.
    with writing_to(folder), locked(folder / ".fastargo.lock", wait=True):
        for one in rounds:
            path = _path_for(folder, one, file_format)
            others = same_round(path, one.day, team_model)
            files[path] = _whole_file(one, [path, *others], notes)
            other_formats += others
        fresh = {path: cells for path, cells in files.items() if not _holds(path, cells, hub)}
        if changed := sorted([*filter(Path.is_file, fresh), *other_formats]):
            kept = keep_copies(changed, Path(run_folder or out))
            notes.append(_change_note(changed, other_formats, kept))
        _write_all(folder, fresh, other_formats, hub)
        if fresh:
            say(f"Wrote {_listed(list(fresh))}")
        if unchanged := [path for path in files if path not in fresh]:
            say(f"Unchanged: {_listed(unchanged)}")
        notes += _other_rounds_note(list(files), in_run_folder)
        if warning := revised_data_warning(run, model, [one.origin for one in rounds]):
            notes.append(warning)
        for note in dict.fromkeys(notes):
            _log.warning("%s", note)
        if hub:
            ensure_metadata(run.info, model, team_model, hub, rounds[-1].day, Path(out))
    return list(files)


def _path_for(folder: Path, one: RoundRows, asked: str | None) -> Path:
    """The round's file: in the format asked for, or else the first that the hub takes."""
    taken = one.season.file_formats if one.season else _FORMATS
    possible = [kind for kind in _FORMATS if kind in taken and asked in (None, kind)]
    if not possible:
        raise InputError(
            f"The hub takes only {' or '.join(taken)} files in the round of {one.day}. Leave out "
            "--format, or convert them."
        )
    return folder / f"{one.day}-{folder.name}.{possible[0]}"


def _whole_file(one: RoundRows, old_files: list[Path], notes: list[str]) -> pl.DataFrame:
    """The checked rows of a round's file, with the other targets of its `old_files`.

    What the user should know is added to `notes`.
    """
    season, day = one.season, one.day

    def faults_of(cells: pl.DataFrame, *, whole: bool = False) -> list[str]:
        return row_faults(cells, season.hub, day, whole=whole) if season else []

    new = cells_of(one.rows, season)
    if faults := faults_of(merged(new, new.clear(), season)):
        raise InputError(
            f"No hub file was written, since the hub would reject the round of {day}. "
            f"{' '.join(faults)} Check the study's locations, horizons and outputs."
        )
    kept = new.clear()
    for path in old_files:
        kept = pl.concat([kept, other_targets(path, pl.concat([new, kept]), season, day)])
    cells = merged(new, kept, season)
    if kept.height and (faults := faults_of(cells)):
        # Targets that share a task must have samples of the same number and horizons.
        new = new.filter(pl.col("output_type") != "sample")
        cells = merged(new, kept, season)
        if new.is_empty() or faults_of(cells):
            present = some(path for path in old_files if path.exists())
            raise InputError(
                f"Nothing was written, since the hub would reject the other targets in {present}. "
                f"{' '.join(faults)} Mend that file, or move it away."
            )
        notes.append(
            f"The samples are left out, as they do not match the file's others. {faults[0]}"
        )
    naming = naming_columns(season)
    if kept.height:
        names = kept.select(pl.concat_str(naming, separator=" ")).to_series().unique()
        notes.append(f"Kept the rows of {some(names.sort())} that were already there.")
    if season and any(task.choices(column).needed for task in season.tasks for column in naming):
        for fault in faults_of(cells, whole=True)[:1]:
            notes.append(f"Add the hub's other required targets before you submit. {fault}")
    return cells


def _holds(path: Path, cells: pl.DataFrame, hub: Hub | None) -> bool:
    """Whether the file already is what would be written."""
    with suppress(OSError, InputError, pl.exceptions.PolarsError):
        if path.suffix == ".csv":
            return path.read_bytes() == spreadsheet_safe(cells).write_csv().encode()
        old, new = read_stored(path), typed(cells, column_types(hub))
        return old.schema == new.schema and old.equals(new)
    return False


def _change_note(changed: list[Path], removed: list[Path], kept: Path) -> str:
    names = [
        f"{path.name} (replaced by another format)" if path in removed else path.name
        for path in changed
    ]
    return (
        f"Changed {len(changed)} file(s) in {changed[0].parent}: {', '.join(names)}. "
        f"The old ones are kept in {kept}."
    )


def _listed(files: list[Path]) -> str:
    return str(files[0]) if len(files) == 1 else f"{len(files)} rounds in {files[0].parent}"


def _other_rounds_note(files: list[Path], in_run_folder: bool) -> list[str]:
    """A note on files beside this run's that could be submitted by mistake.

    A clone of a hub rightly holds past rounds. So outside the run's folder, the note names only
    later rounds, and only if one round was written.
    """
    folder = files[0].parent
    others = [p for p in sorted(folder.iterdir()) if FILE_NAME.fullmatch(p.name) and p not in files]
    if not in_run_folder:
        others = [path for path in others if len(files) == 1 and path.name > files[0].name]
    if not others:
        return []
    return [
        f"{folder} also holds {some(path.name for path in reversed(others))}, which this run did "
        "not write. Remove any that is for the wrong round before you submit."
    ]


def _write_all(
    folder: Path, files: dict[Path, pl.DataFrame], other_formats: list[Path], hub: Hub | None
) -> None:
    """Write all the files or none. Those in other formats go, as a hub takes one file a round."""
    folder.mkdir(parents=True, exist_ok=True)
    with Replacement() as together:
        for path in other_formats:
            together.remove(path)
        for path, cells in files.items():
            scratch = together.new(path)
            if path.suffix == ".csv":
                write_sheet(cells, scratch)
                continue
            try:
                table = typed(cells, column_types(hub))
            except pl.exceptions.PolarsError as error:
                raise InputError(
                    f"Nothing was written, since {path} has a cell of the wrong type for its "
                    "column. Mend that file, or move it away."
                ) from error
            write_parquet(table, scratch)
