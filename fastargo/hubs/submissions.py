"""Writing a run's forecasts as submission files for a hubverse hub."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl
from filelock import FileLock

from fastargo.errors import InputError, some, suggest
from fastargo.files import atomic_path, spreadsheet_safe, write_parquet, writing_to
from fastargo.hubs.configuration import Hub
from fastargo.hubs.conforming import checked_target
from fastargo.hubs.file_checks import same_round
from fastargo.hubs.file_format import column_types, formats_of, typed
from fastargo.hubs.merging import cells_of, merged, naming_columns, other_targets
from fastargo.hubs.metadata import ensure_metadata, name_fault
from fastargo.hubs.other_outputs import FinishedRun
from fastargo.hubs.rounds import USUAL_WEEKDAY, checked_round, origin_for
from fastargo.hubs.row_checks import row_faults
from fastargo.hubs.submission_rows import submission_rows
from fastargo.hubs.target_checks import check_target
from fastargo.study import SAW_REVISIONS

_FORMATS = ("csv", "parquet")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Submission:
    """What is to be submitted, and where. It can be checked before anything is fitted."""

    target: str
    hub: Hub | None
    round_date: date | None

    @property
    def week_ending(self) -> int:
        """The weekday on which forecast weeks must end. Monday is 1."""
        return self.hub.week_ending if self.hub else USUAL_WEEKDAY

    def check_data(self, unit: str, variables: Sequence[str]) -> None:
        stated = self.hub.targets[self.target].unit if self.hub else None
        check_target(self.target, unit, variables, stated)

    def check_origin(self, origin: date) -> None:
        if self.round_date:
            origin_for(self.round_date, [origin])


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
    if hub:
        checked_target(hub, hub_target)
        hub.week_end(hub.rounds[0], 0)  # It fails if the hub does not say what a horizon means.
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
) -> list[Path]:
    """Write the run's targets into `out/model-output/TEAM-MODEL/DATE-TEAM-MODEL.csv`, by round.

    `model` is the study's main model unless given, and `tasks` is a hub's folder or tasks.json.
    Other targets' rows stay in the files. Every round is checked before any is written.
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
    submission.check_data(study.get("unit", "count"), read or asked)
    hub, model = submission.hub, model or study["main_model"]
    cells = cells_of(submission_rows(run, model, hub, submission.round_date), hub)
    if study.get("versions") == "final":
        _log.warning(SAW_REVISIONS)

    folder = Path(out) / "model-output" / team_model
    files: dict[Path, pl.DataFrame] = {}
    notes: list[str] = []
    with writing_to(folder), _lock(folder):
        for (text,), new in sorted(cells.partition_by("round", as_dict=True).items()):
            day = date.fromisoformat(text)
            path = _path_for(folder, day, hub, file_format)
            files[path] = _whole_file(path, new.drop("round"), hub, day, notes)
        _write_all(folder, files, hub)
        for note in dict.fromkeys(notes):
            _log.warning("%s", note)
        if hub:
            ensure_metadata(run.info, model, team_model, hub, Path(out))
    return list(files)


def _lock(folder: Path) -> FileLock:
    """Makes two targets that are written at once take turns, so that both reach the file.

    It is kept out of `folder`, which may be in a clone of the hub.
    """
    digest = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:24]
    return FileLock(Path(tempfile.gettempdir()) / f"fastargo-{digest}.lock")


def _path_for(folder: Path, day: date, hub: Hub | None, asked: str | None) -> Path:
    """The round's file: in the format asked for, or else the first that the hub takes."""
    taken = formats_of(hub, day) if hub else _FORMATS
    possible = [kind for kind in _FORMATS if kind in taken and asked in (None, kind)]
    if not possible:
        raise InputError(
            f"The hub takes only {' or '.join(taken)} files. Leave out --format, or convert them."
        )
    return folder / f"{day}-{folder.name}.{possible[0]}"


def _whole_file(
    path: Path, new: pl.DataFrame, hub: Hub | None, day: date, notes: list[str]
) -> pl.DataFrame:
    """The checked rows of a round's file. What the user should know is added to `notes`."""
    if hub and (faults := row_faults(merged(new, new.clear(), hub), hub, day, whole=False)):
        raise InputError(
            f"No hub file was written, since the hub would reject the round of {day}. "
            f"{' '.join(faults)} Check the study's locations, horizons and outputs."
        )
    kept = other_targets(path, new, hub, day)
    cells = merged(new, kept, hub)
    if hub and kept.height and (faults := row_faults(cells, hub, day, whole=False)):
        # Targets that share a task must have samples of the same number and horizons.
        cells = merged(new.filter(pl.col("output_type") != "sample"), kept, hub)
        if row_faults(cells, hub, day, whole=False):
            raise InputError(
                f"Nothing was written, since the hub would reject the other targets in {path}. "
                f"{' '.join(faults)} Mend that file, or move it away."
            )
        notes.append(
            f"The samples are left out, as they do not match the file's others. {faults[0]}"
        )
    for other in same_round(path, day, path.parent.name):
        if other_targets(other, cells, hub, day).height:
            raise InputError(
                f"{other} holds other targets, and a hub takes one file a round. Export with "
                f"--format {other.suffix[1:]} to add to it, or move it away."
            )
        notes.append(
            f"There are also {other.suffix} files of the same rounds. Submit only one kind."
        )
    if kept.height:
        names = kept.select(pl.concat_str(naming_columns(hub), separator=" ")).to_series().unique()
        notes.append(f"Kept the rows of {some(names.sort())} that were already there.")
    if hub and any(task.choices(c).needed for task in hub.tasks for c in naming_columns(hub)):
        for fault in row_faults(cells, hub, day)[:1]:
            notes.append(f"Add the hub's other required targets before you submit. {fault}")
    return cells


def _write_all(folder: Path, files: dict[Path, pl.DataFrame], hub: Hub | None) -> None:
    """Write every file under a temporary name, and rename them only if all succeed."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as renames:
        for path, cells in files.items():
            scratch = renames.enter_context(atomic_path(path))
            if path.suffix == ".csv":
                scratch.write_bytes(spreadsheet_safe(cells).write_csv().encode())
                continue
            try:
                table = typed(cells, column_types(hub))
            except pl.exceptions.PolarsError as error:
                raise InputError(
                    f"Nothing was written, since {path} has a cell of the wrong type for its "
                    "column. Mend that file, or move it away."
                ) from error
            write_parquet(table, scratch)
