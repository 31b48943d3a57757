"""Writing a run's quantile forecasts as submission files for a hubverse hub."""

import logging
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from fastargo.errors import InputError, some, suggest
from fastargo.files import atomic_path, spreadsheet_safe, write_parquet, writing_to
from fastargo.hubs.target_checks import check_target
from fastargo.hubs.tasks import TASK_COLUMNS, Task, conform, read_tasks, refuse
from fastargo.scoring import LEVEL_DIGITS, on_or_after, quantile_levels
from fastargo.study import HUB_LEVELS, SAW_REVISIONS

_ISO_SATURDAY = 6  # As Polars numbers weekdays.

_TEAM_MODEL = re.compile(r"[A-Za-z0-9_]{1,14}-[A-Za-z0-9_]{1,14}")
_FORMATS = ("csv", "parquet")
_FORECAST = ("reference_date", "location", "horizon")

_log = logging.getLogger(__name__)


class FinishedRun(Protocol):
    """The parts of a `Run` that a submission is made from."""

    @property
    def quantiles(self) -> pl.DataFrame: ...

    @property
    def places(self) -> pl.DataFrame: ...

    @property
    def info(self) -> dict[str, Any]: ...


def check_submission_settings(team_model: str, hub_target: str | None, tasks: Path | None) -> None:
    """Check the hub settings before a run, so that a mistake does not show only after it."""
    _checked_tasks(team_model, hub_target, tasks)


def check_submission_data(
    hub_target: str, unit: str, variables: Sequence[str], tasks: Path | None
) -> None:
    """Once the data are read and before anything is fitted, check that they suit the target."""
    check_target(hub_target, unit, variables, read_tasks(tasks, hub_target) if tasks else [])


def write_submissions(
    run: FinishedRun,
    out: Path,
    team_model: str,
    *,
    model: str | None = None,
    tasks: Path | None = None,
    file_format: str = "csv",
) -> list[Path]:
    """Write `out/model-output/TEAM-MODEL/DATE-TEAM-MODEL.csv` for each of the run's rounds.

    `model` is the study's main model unless given, and `tasks` is a hub's tasks.json. Every round
    is checked before any is written.
    """
    if file_format not in _FORMATS:
        raise InputError(f"A hub file cannot be '{file_format}'. {suggest(file_format, _FORMATS)}")
    if run.info.get("kind") == "comparison":
        raise InputError("A comparison cannot be submitted. Export the run that it came from.")
    study = run.info["study"]
    hub_tasks = _checked_tasks(team_model, study.get("hub_target"), tasks)
    read = run.info.get("inputs", {}).get("target", {}).get("variables")
    asked = study.get("sources", {}).get("target", {}).get("variables", ())  # In older runs.
    check_target(study["hub_target"], study.get("unit", "count"), read or asked, hub_tasks)
    rows = _submission_rows(run, model or study["main_model"])
    if study.get("versions") == "final":
        _log.warning(SAW_REVISIONS)
    if hub_tasks:
        rows = conform(rows, hub_tasks)
    _check_values(rows, study.get("unit", "count"))
    rows = rows.select(*TASK_COLUMNS, "output_type", "output_type_id", "value")
    if file_format == "csv" and (rows["value"] % 1 == 0).all():
        rows = rows.with_columns(pl.col("value").cast(pl.Int64))

    folder = Path(out) / "model-output" / team_model
    paths = []
    with writing_to(folder), ExitStack() as renames:
        folder.mkdir(parents=True, exist_ok=True)
        for (day,), submission in rows.group_by("reference_date", maintain_order=True):
            paths.append(folder / f"{day}-{team_model}.{file_format}")
            scratch = renames.enter_context(atomic_path(paths[-1]))
            if file_format == "csv":
                scratch.write_bytes(spreadsheet_safe(submission).write_csv().encode())
            else:
                write_parquet(submission, scratch)
    return paths


def _checked_tasks(team_model: str, hub_target: str | None, tasks: Path | None) -> list[Task]:
    if not _TEAM_MODEL.fullmatch(team_model):
        raise InputError(
            f"{team_model!r} is not a hub's TEAM-MODEL. Join two names with one hyphen, each of 1 "
            "to 14 letters, digits or _, as in MyLab-argo."
        )
    if not hub_target:
        raise InputError(
            "The study does not say which of the hub's targets it forecasts. Run it with a "
            "hub_target, as in --set 'hub_target=wk inc flu hosp'."
        )
    return read_tasks(Path(tasks), hub_target) if tasks else []


def _submission_rows(run: FinishedRun, model: str) -> pl.DataFrame:
    """The model's quantiles in the hub's columns, with each location's `population`."""
    quantiles = run.quantiles.filter(pl.col("model") == model)
    if quantiles.is_empty():
        models = run.quantiles["model"].unique().sort()
        raise InputError(f"The run has no quantiles of a model '{model}'. {suggest(model, models)}")
    if quantile_levels(quantiles).round(LEVEL_DIGITS).tolist() != list(HUB_LEVELS):
        raise InputError("The run lacks the hubs' 23 quantile levels. Run the study again.")
    quantiles = quantiles.filter(pl.col("target_end_date").dt.weekday() == _ISO_SATURDAY)
    if quantiles.is_empty():
        raise InputError(
            "Hubs take only weeks that end on Saturday, and this run's do not. Weeks summed from "
            "daily data end on the forecast date's weekday, so run the study with "
            "--set origins=saturday."
        )
    study, value = run.info["study"], pl.col("value").fill_nan(None)
    rows = (
        quantiles.with_columns(reference_date=on_or_after(pl.col("origin"), _ISO_SATURDAY))
        .filter(pl.col("origin") == pl.col("origin").max().over("reference_date"))
        .join(_hub_places(run.places), on="location")
        .select(
            "reference_date",
            "target_end_date",
            "population",
            "quantile",
            target=pl.lit(study["hub_target"]),
            horizon=(
                (pl.col("target_end_date") - pl.col("reference_date")).dt.total_days() // 7
            ).cast(pl.Int32),
            location="hub_code",
            output_type=pl.lit("quantile"),
            output_type_id=pl.col("quantile").round(LEVEL_DIGITS).cast(pl.String),
            value=value.round() if study.get("unit") == "count" else value,
        )
        .sort(*_FORECAST, "quantile")
    )
    blank = pl.col("value").is_null().any().over(_FORECAST)
    if without_data := rows.filter(blank)["location"].unique().sort().to_list():
        _log.warning(
            "Some forecasts have no value and are left out of the submission, for locations %s.",
            some(without_data),
        )
    rows = rows.filter(~blank)
    if rows.is_empty():
        raise InputError(
            f"'{model}' has no forecast for any location that hubs take (the nation and the "
            "states). Choose another model or other locations."
        )
    return rows


def _hub_places(places: pl.DataFrame) -> pl.DataFrame:
    """The locations that a hub takes, each with its `hub_code`. Regions are left out.

    If the geography has FIPS codes, a state without one is left out too. A geography with no FIPS
    codes uses its own location codes.
    """
    code = pl.coalesce("fips", "location")
    if places["fips"].count():
        code = pl.when(pl.col("level") == "nation").then(code).otherwise("fips")
    return (
        places.filter(pl.col("level") != "region")
        .select("location", "population", hub_code=code)
        .drop_nulls("hub_code")
    )


def _check_values(rows: pl.DataFrame, unit: str) -> None:
    value = pl.col("value")
    refuse(rows, value < 0, "is negative")
    # A geography without populations gives every location a population of 1: skip the check.
    people = pl.when(pl.col("population").min() > 1, pl.lit(unit == "count")).then("population")
    refuse(rows, value.is_infinite() | (value >= people).fill_null(False), "reaches the population")
    refuse(rows, value.diff().over(_FORECAST) < 0, "falls as the level rises")
