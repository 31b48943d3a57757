"""What `compare` and `leaderboard` are given: runs, and other forecasts, perhaps with labels."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from fastargo.evaluation.choices import is_frame
from fastargo.evaluation.truth_checks import check_runs_data
from fastargo.hubs import Hub, Label, Supplied, forecast_files, is_hub, own_rounds
from fastargo.runs import Run, compact_of, folder_kind, load_run, too_good, travelling
from fastargo.scoring import as_categories
from fastargo.support.errors import InputError, some
from fastargo.support.notes import Caveat, as_saved
from fastargo.support.paths import as_path, printable


@dataclass(frozen=True)
class Sources:
    runs: dict[str, Run]  # Each under a label of its own.
    tables: list[Supplied]  # The sources that are not runs.
    notes: list[str]

    @property
    def paths(self) -> list[Path]:
        return [table.path for table in self.tables if table.frame is None]

    @property
    def first(self) -> Run | None:
        return next(iter(self.runs.values()), None)

    @property
    def hub_folders(self) -> list[Path]:
        """The folders among the paths, and the hubs in whose model-output the paths lie."""
        return [folder for folder in map(_hub_folder, self.paths) if folder]

    @cached_property
    def hub(self) -> Hub | None:
        return next((Hub(folder) for folder in self.hub_folders if is_hub(folder)), None)

    @property
    def simulated(self) -> bool:
        return any(run.info.get("simulated") for run in self.runs.values())


class _Given(NamedTuple):
    label: str
    run: Run
    parent: Path | None  # The folder that holds the run's.


def open_sources(sources: list[Any]) -> Sources:
    """Load the runs. The weekly `forecast` folders of one study are joined into one run.

    Each item is a run, a path, a frame, or a mapping from labels to those.
    """
    if not (labelled := list(_with_labels(sources))):
        raise InputError("There is nothing to compare. Give runs or files of forecasts.")
    given: list[_Given] = []
    tables = []
    notes: list[str] = []
    for number, (label, source) in enumerate(labelled, 1):
        found = []
        if isinstance(source, Run):
            found = [_Given(source.info["study"]["name"], source, None)]
        elif is_frame(source):
            tables.append(Supplied(Path(f"frame {number}"), label, source))
        elif not isinstance(source, str | os.PathLike):
            kind = type(source).__name__
            raise InputError(f"A source is a run, a path or a frame of forecasts, not a {kind}.")
        elif folders := _run_folders(path := as_path(source), notes):
            found = [_Given(f.resolve().name, load_run(f), f.resolve().parent) for f in folders]
        else:
            tables.append(Supplied(path, label))
        if label:
            found = _with_seasons_joined(found, notes)
            names = [f"{label}/{one.label}" if found[1:] else label for one in found]
            found = [one._replace(label=Label(n)) for one, n in zip(found, names, strict=True)]
        given += found
    given = _with_seasons_joined(given, notes)
    uses = Counter(one.label for one in given)
    runs = {
        f"{name} #{number}" if uses[name] > 1 and not isinstance(name, Label) else name: run
        for number, (name, run, _) in enumerate(given, 1)
    }
    return Sources(runs, tables, notes)


def _with_labels(sources: list[Any]) -> Iterator[tuple[Label | None, Any]]:
    taken = set()
    for item in sources:
        if not isinstance(item, Mapping):
            yield None, item
            continue
        for text, source in item.items():
            if not isinstance(text, str) or not (label := Label(printable(text.strip()))):
                raise InputError(f"A source's label must be some text, and not {text!r}.")
            if label in taken:
                raise InputError(
                    f"Two sources have the label '{label}'. Give each its own, or put one "
                    "entrant's weekly files in a folder and label that."
                )
            taken.add(label)
            yield label, source


def _with_seasons_joined(given: list[_Given], notes: list[str]) -> list[_Given]:
    """Runs that the user has labelled are entrants of their own."""
    weekly = [
        one
        for one in given
        if compact_of(one.run, "forecasts")["origin"].n_unique() == 1
        and not isinstance(one.label, Label)
    ]
    for season in _seasons(weekly, _TELLING_APART):
        joined = _joined(season, notes)
        given = [joined if one is season[0] else one for one in given if one not in season[1:]]
    return given


def _run_folders(path: Path, notes: list[str]) -> list[Path]:
    """The path if it is a run's folder, or the runs in it if it holds no team's files."""
    if (kind := folder_kind(path)) in ("sweep", "leaderboard"):
        raise InputError(f"{path} holds a {kind}, which has no forecasts. Give a run's folder.")
    if kind or (path / "run.json").exists():
        return [path]
    runs = [inner for inner in sorted(path.glob("*")) if folder_kind(inner) == "run"]
    with suppress(InputError):
        if runs and forecast_files(path):
            notes.append(
                f"{path.name} holds runs and hub files, and the hub files are read. For the runs, "
                f"give {path.name}/*."
            )
            return []
    return runs


def _hub_folder(path: Path) -> Path | None:
    for folder in (path.absolute(), *path.absolute().parents[:2]):
        if folder.name == "model-output":
            return folder.parent
    return path if path.is_dir() else None


def _target(one: _Given) -> object:
    study, inputs = one.run.info["study"], one.run.info.get("inputs", {})
    variables = inputs.get("target", {}).get("variables", ())
    return study["name"], study.get("hub_target"), study.get("unit"), *variables


def _settings(one: _Given) -> str:
    """All but those that the day of a forecast sets."""
    return json.dumps(
        one.run.info["study"] | dict.fromkeys(("start", "end", "origins")), default=str
    )


_TELLING_APART: list[Callable[[_Given], object]] = [
    _target,
    _settings,
    lambda one: one.parent,
    lambda one: one.run.forecasts["origin"][0].weekday(),
]


def _seasons(weekly: list[_Given], keys: list[Callable[[_Given], object]]) -> list[list[_Given]]:
    """The groups of single forecasts that are one entrant's.

    Those of one study and target belong together, unless two are of the same round. Then each
    further key is tried to tell entrants apart. With equal settings, a few rounds may have been
    forecast again on a later day.
    """
    groups: dict[object, list[_Given]] = {}
    for one in weekly:
        groups.setdefault(keys[0](one), []).append(one)
    seasons = []
    for group in groups.values():
        dates = pl.concat(own_rounds(one.run.forecasts) for one in group)
        if (rounds := dates["round"].n_unique()) == 1:
            continue
        alike = len(set(map(_settings, group))) == 1 and dates["origin"].is_unique().all()
        if len(group) == rounds or (alike and 2 * (len(group) - rounds) <= rounds):
            seasons.append(group)
        elif keys[1:]:
            seasons += _seasons(group, keys[1:])
        else:
            raise InputError(
                f"Some of {some(one.label for one in group)} have the same settings and forecast "
                "date, so it is unclear which are one entrant's. Put each entrant's weekly folders "
                "in a folder of their own."
            )
    return seasons


def _joined(season: list[_Given], notes: list[str]) -> _Given:
    """One run of all the forecasts. Each week's truth is from the newest run that has it."""
    season = sorted(season, key=lambda one: one.run.forecasts["origin"][0])
    runs, parents = [one.run for one in season], {one.parent for one in season}

    def newest(table: str, *key: str) -> pl.DataFrame:
        rows: pl.DataFrame = pl.concat(getattr(run, table) for run in reversed(runs))
        return rows.unique(key, keep="first", maintain_order=True)

    forecasts = pl.concat(run.forecasts for run in runs)
    truth = newest("truth", "location", "date").sort("location", "date")
    # One week's forecasts are too few to show a leak, and often have no truth yet.
    leaks = too_good(as_categories(forecasts), truth)
    caveats = _once_each([leaks, *(travelling(run.caveats) for run in reversed(runs))])
    run = replace(
        runs[-1],
        forecasts=forecasts,
        quantiles=pl.concat(run.quantiles for run in runs),
        truth=truth,
        places=newest("places", "location"),
        info=runs[-1].info | as_saved(caveats),
    )
    for one in season:
        check_runs_data({one.label: one.run.truth}, runs[-1].truth, refuse=True)
    parent = parents.pop() if len(parents) == 1 else None
    label = parent.name if parent else run.info["study"]["name"]
    changed = ", though their settings differ" if len(set(map(_settings, season))) > 1 else ""
    notes.append(
        f"The {len(runs)} forecasts as of {runs[0].forecasts['origin'][0]} to "
        f"{runs[-1].forecasts['origin'][0]} are taken as one run, {label}{changed}."
    )
    return _Given(label, run, parent)


def _once_each(lists: list[list[Caveat]]) -> list[Caveat]:
    """All the lists' caveats. A model's label that recurs keeps its first list's figures."""
    kept: list[Caveat] = []
    for caveats in lists:
        told = {(f.model, f.label) for caveat in kept for f in caveat.findings}
        for caveat in caveats:
            new = (f for f in caveat.findings if (f.model, f.label) not in told)
            kept += caveat.if_any(caveat.kind, new)
    return kept
