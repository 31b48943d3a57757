"""A hub's tasks.json: which rounds, locations, horizons and quantile levels the hub accepts."""

import logging
from pathlib import Path

import polars as pl
from pydantic import BaseModel, ValidationError

from fastargo.errors import InputError, some, suggest
from fastargo.scoring import LEVEL_DIGITS

TASK_COLUMNS = ("reference_date", "target", "horizon", "target_end_date", "location")

_log = logging.getLogger(__name__)


class _Choices(BaseModel):
    required: list[str | int | float] | None = None
    optional: list[str | int | float] | None = None

    @property
    def needed(self) -> list[str]:
        return [_text(choice) for choice in self.required or ()]

    @property
    def allowed(self) -> list[str]:
        return self.needed + [_text(choice) for choice in self.optional or ()]


class _Value(BaseModel):
    type: str = "double"
    minimum: float = float("-inf")
    maximum: float = float("inf")


class _Output(BaseModel):
    output_type_id: _Choices = _Choices()
    is_required: bool = False
    value: _Value = _Value()


class _TargetMetadata(BaseModel):
    target_id: str = ""
    target_keys: dict[str, str] | None = None
    target_units: str = ""


class Task(BaseModel):
    """One entry of a round's `model_tasks`: the values that each column may or must have."""

    task_ids: dict[str, _Choices]
    output_type: dict[str, _Output]
    target_metadata: list[_TargetMetadata] = []

    def units_of(self, target: str) -> list[str]:
        """The target's `target_units`, in the hub's own words."""
        return [
            entry.target_units
            for entry in self.target_metadata
            if target in (entry.target_id, *(entry.target_keys or {}).values())
        ]

    @property
    def targets(self) -> _Choices:
        return self.task_ids.get("target", _Choices())

    @property
    def choices(self) -> dict[str, _Choices]:
        return {**self.task_ids, "output_type_id": self.output_type["quantile"].output_type_id}


class _Round(BaseModel):
    model_tasks: list[Task]


class _Hub(BaseModel):
    rounds: list[_Round]


def read_tasks(path: Path, target: str) -> list[Task]:
    """The hub's tasks that take quantiles of this target."""
    try:
        hub = _Hub.model_validate_json(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {error}. Give the hub's tasks.json.") from error
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(str(part) for part in first["loc"]) or "the file"
        raise InputError(
            f"{path} is not a hub's tasks.json ({where}: {first['msg']}). "
            "It is in the hub's hub-config folder."
        ) from error
    every = [task for round_ in hub.rounds for task in round_.model_tasks]
    with_quantiles = [task for task in every if "quantile" in task.output_type]
    tasks = [task for task in with_quantiles if target in task.targets.allowed]
    if not tasks:
        offered = (name for task in with_quantiles for name in task.targets.allowed)
        raise InputError(
            f"{path} takes no quantiles of '{target}'. Set the study's hub_target. "
            + suggest(target, offered)
        )
    for task in tasks:
        if set(task.task_ids) != set(TASK_COLUMNS):
            raise InputError(
                f"{path} asks for the columns {some(task.task_ids, 10)}, but fastargo writes "
                f"{some(TASK_COLUMNS)}. Leave out --tasks and convert the files."
            )
        required = [name for name, output in task.output_type.items() if output.is_required]
        if others := [name for name in required if name != "quantile"]:
            raise InputError(
                f"{path} also requires output of type {some(others)}, and fastargo writes only "
                "quantiles. Leave out --tasks and add the other rows yourself."
            )
    return tasks


def conform(rows: pl.DataFrame, tasks: list[Task]) -> pl.DataFrame:
    """Keep the rows that the hub accepts, and warn of the rest.

    It is an error if something that the hub requires is missing, or a value is out of its range.
    """
    taken = pl.concat(_taken(rows, task) for task in tasks).unique(
        [*TASK_COLUMNS, "output_type_id"], maintain_order=True
    )
    unlisted = []
    for column in tasks[0].choices:
        allowed = {choice for task in tasks for choice in task.choices[column].allowed}
        if others := [v for v in rows[column].unique().sort() if str(v) not in allowed]:
            unlisted.append(f"{column} {some(others)}")
    what = "; ".join(unlisted) or "these combinations of dates, locations and horizons"
    if taken.is_empty():
        raise InputError(
            f"Nothing is left to submit: tasks.json does not list {what}. "
            "Check the forecast's date, and that the file is the hub's newest."
        )
    if taken.height < rows.height:
        _log.warning("Left out, because tasks.json does not list them: %s.", what)
    return taken


def _taken(rows: pl.DataFrame, task: Task) -> pl.DataFrame:
    rows = rows.filter(
        pl.col(column).cast(pl.String).is_in(pl.lit(choices.allowed, pl.List(pl.String)))
        for column, choices in task.choices.items()
    )
    for (day,), submission in rows.group_by("reference_date", maintain_order=True):
        for column, choices in task.choices.items():
            present = set(submission[column].unique().cast(pl.String))
            missing = [choice for choice in choices.needed if choice not in present]
            if missing and column != "reference_date":  # Each round has a file of its own.
                raise InputError(
                    f"The hub requires {column} {some(missing)}, which the forecast for {day} "
                    "lacks. Check the study's locations and horizons."
                )
    rule = task.output_type["quantile"].value
    if rule.type == "integer":
        rows = rows.with_columns(pl.col("value").round())
    refuse(
        rows,
        ~pl.col("value").is_between(rule.minimum, rule.maximum),
        f"is outside the hub's range of {rule.minimum:g} to {rule.maximum:g}",
    )
    return rows


def refuse(rows: pl.DataFrame, broken: pl.Expr, fault: str) -> None:
    """Raise an error that names the first row where `broken` is true, described by `fault`."""
    found = rows.filter(broken)
    if not found.is_empty():
        row = found.row(0, named=True)
        raise InputError(
            f"No hub file was written: the forecast for location {row['location']}, round "
            f"{row['reference_date']}, horizon {row['horizon']} {fault} ({row['value']:g} at level "
            f"{row['output_type_id']}). Check that location's data and units, or choose another "
            "model."
        )


def _text(choice: str | int | float) -> str:
    return f"{round(choice, LEVEL_DIGITS):g}" if isinstance(choice, float) else str(choice)
