"""A hub as its own files describe it: targets, rounds, columns, weeks and locations."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from fastargo.errors import InputError, suggest
from fastargo.hubs.hub_tables import described_locations, week_offset_in
from fastargo.hubs.task_rules import Output, Round, Task, TasksFile
from fastargo.paths import PathLike, as_path
from fastargo.units import UnitName, unit_named_in

CONFIG_FOLDER = "hub-config"


@dataclass(frozen=True)
class Target:
    """What a hub takes of one target, under one season's rules."""

    name: str
    keys: dict[str, str]  # The cells that mark its rows: {"target": name} in most hubs.
    description: str
    unit: UnitName | None  # None if the hub's words name none of ours.
    rounds: list[date]
    horizons: list[int]  # As the hub counts them. Empty for a target such as the season's peak.
    locations: list[str]
    outputs: dict[str, Output]  # By output type.
    tasks: list[Task]

    @property
    def levels(self) -> list[float]:
        """The quantile levels, or none if the hub takes no quantiles of this target."""
        quantiles = self.outputs.get("quantile", Output())
        return sorted(map(float, quantiles.output_type_id.allowed))


def is_hub(path: Path) -> bool:
    return (path / CONFIG_FOLDER / "tasks.json").is_file()


class Hub:
    """A hub, opened from its folder, its hub-config folder or its tasks.json.

    `folder` is None for a tasks.json that is not in a hub-config folder.
    """

    def __init__(self, path: PathLike) -> None:
        given = as_path(path)
        if given.is_dir():
            given = given / CONFIG_FOLDER / "tasks.json" if is_hub(given) else given / "tasks.json"
        self.tasks_file = given
        config = given.parent if given.parent.name == CONFIG_FOLDER else given.absolute().parent
        self.folder = config.parent if config.name == CONFIG_FOLDER else None
        self.rules = _read_tasks(given)
        self.tasks = [task for entry in self.rules.rounds for task in entry.model_tasks]
        if not self.tasks:
            raise InputError(f"{given} lists no tasks. Give the hub's newest tasks.json.")

    def config(self, name: str) -> dict[str, Any]:
        """A JSON file beside tasks.json, such as "admin.json". Empty if there is none."""
        path = self.tasks_file.with_name(name)
        if self.folder is None or not path.exists():
            return {}
        try:
            return dict(json.loads(path.read_text(encoding="utf-8-sig")))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"Cannot read {path}: {error}. Get it from the hub again.") from error

    @cached_property
    def name(self) -> str:
        return str(self.config("admin.json").get("name") or "the hub")

    @cached_property
    def columns(self) -> list[str]:
        """The task columns, in the hub's order."""
        return _distinct(task.task_ids for task in self.tasks)

    @cached_property
    def round_column(self) -> str:
        """The column of the round's date, such as "reference_date" or "origin_date"."""
        named = [entry.round_id for entry in self.rules.rounds if entry.round_id_from_variable]
        if not named or not any(task.choices(named[-1]).dates for task in self.tasks):
            raise InputError(
                f"The rounds of {self.tasks_file} are not dates in a column, as a forecast hub's "
                "are. Check that it is the right hub."
            )
        return named[-1]

    @cached_property
    def week_column(self) -> str | None:
        """The column of the forecast week's last day, usually "target_end_date"."""
        others = [name for name in self.columns if name != self.round_column and self._dates(name)]
        return "target_end_date" if "target_end_date" in others else next(iter(others), None)

    @cached_property
    def target_column(self) -> str | None:
        """The column that names the target, unless there are several or none."""
        naming = _distinct(keys for task in self.tasks for keys in task.targets.values())
        return naming[0] if len(naming) == 1 else None

    @cached_property
    def rounds(self) -> list[date]:
        return self._dates(self.round_column)

    @property
    def round_weekday(self) -> int:
        """The usual weekday of a round's date. Monday is 1, as in Polars."""
        return _usual_weekday(self.rounds)

    @property
    def week_ending(self) -> int:
        """The weekday on which forecast weeks end. Monday is 1, as in Polars."""
        return _usual_weekday(self._dates(self.week_column) or self.rounds)

    @cached_property
    def week_offset(self) -> int:
        """The days from a round's date to the end of its horizon 0: 0 in the US hubs.

        tasks.json has no field for it. Unless the usual rule for a "reference_date" applies, it is
        read from the hub's tables that have all three columns, or from where its lists of dates
        begin and end.
        """
        aligned = self.week_ending == self.round_weekday
        if self.week_column is None or (aligned and self.round_column == "reference_date"):
            return 0
        if self.folder:
            found = week_offset_in(self.folder, self.round_column, self.week_column)
            if found is not None:
                return found
        weeks = self._dates(self.week_column)
        horizons = [int(h) for task in self.tasks for h in task.choices("horizon").allowed] or [0]
        first = (weeks[0] - self.rounds[0]).days - 7 * min(horizons)
        if first == (weeks[-1] - self.rounds[-1]).days - 7 * max(horizons):
            return first
        if aligned:
            return 0
        raise InputError(
            f"{self.tasks_file} does not say which week each horizon means. Give the hub's whole "
            "folder, with at least one team's file in its model-output."
        )

    def week_end(self, round_date: date, horizon: int) -> date:
        return round_date + timedelta(self.week_offset + 7 * horizon)

    def deadline(self, round_date: date) -> date:
        """The last day on which the round's files are due, unless the hub has moved it."""
        entry = self.season_of(round_date) or self.rules.rounds[-1]
        end = entry.submissions_due.end if entry.submissions_due else 0
        return end if isinstance(end, date) else round_date + timedelta(end)

    def season_of(self, round_date: date) -> Round | None:
        """The entry of `rounds` that has this round."""
        return next((entry for entry in self.rules.rounds if entry.tasks_on(round_date)), None)

    @cached_property
    def targets(self) -> dict[str, Target]:
        """Every target, under the newest rules that have it."""
        return {name: self.target(name) for name in _distinct(t.targets for t in self.tasks)}

    def target(self, name: str, round_date: date | None = None) -> Target:
        """A target under the rules of that round, or else under the newest rules that have it."""
        seasons = [
            [task for task in entry.model_tasks if name in task.targets]
            for entry in self.rules.rounds
        ]
        if not any(seasons):
            names = _distinct(task.targets for task in self.tasks)
            raise InputError(f"{self.tasks_file} has no target '{name}'. {suggest(name, names)}")

        def rounds_of(tasks: list[Task]) -> list[date]:
            return sorted(_distinct(task.choices(self.round_column).dates for task in tasks))

        tasks = max(
            filter(None, seasons), key=lambda t: (round_date in rounds_of(t), rounds_of(t)[-1:])
        )
        described = [entry for task in tasks for entry in task.metadata_of(name)]
        words = [*(entry.target_units for entry in described), name]
        unit = next(filter(None, map(unit_named_in, words)), None)
        return Target(
            name=name,
            keys=tasks[0].targets[name],
            description=described[0].target_name if described else name,
            unit=unit.name if unit else None,
            rounds=rounds_of(tasks),
            horizons=sorted(map(int, _distinct(t.choices("horizon").allowed for t in tasks))),
            locations=_distinct(task.choices("location").allowed for task in tasks),
            outputs={kind: rule for task in tasks for kind, rule in task.output_type.items()},
            tasks=tasks,
        )

    @cached_property
    def locations_file(self) -> Path | None:
        found = sorted(self.folder.glob("*/locations*.csv")) if self.folder else []
        return min(found, key=lambda path: path.name != "locations.csv", default=None)

    @cached_property
    def locations(self) -> pl.DataFrame:
        """The `location` codes of tasks.json, with the `name` and `population` that the hub gives.

        Either is null where the hub's table of locations lacks it.
        """
        codes = _distinct(task.choices("location").allowed for task in self.tasks)
        listed = pl.DataFrame({"location": codes}, schema={"location": pl.String})
        return listed.join(
            described_locations(self.locations_file, codes),
            on="location",
            how="left",
            maintain_order="left",
        )

    def _dates(self, column: str | None) -> list[date]:
        return sorted(_distinct(task.choices(column).dates for task in self.tasks))


def _read_tasks(path: Path) -> TasksFile:
    try:
        return TasksFile.model_validate_json(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. Give the hub's "
            "folder, or its tasks.json."
        ) from error
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(str(part) for part in first["loc"]) or "the file"
        raise InputError(
            f"{path} is not a hub's tasks.json ({where}: {first['msg']}). "
            "It is in the hub's hub-config folder."
        ) from error


def _distinct(groups: Iterable[Iterable[Any]]) -> list[Any]:
    return list(dict.fromkeys(chain.from_iterable(groups)))


def _usual_weekday(days: list[date]) -> int:
    return Counter(day.isoweekday() for day in days).most_common(1)[0][0]
