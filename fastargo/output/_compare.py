"""Scoring runs and outside forecasts together."""

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from fastargo._errors import InputError, some, suggest
from fastargo._forking import fork_safe
from fastargo._paths import as_path
from fastargo.data._gather import source_name
from fastargo.data._geography import Geography
from fastargo.output import _matching
from fastargo.output._entrants import AnyPath, gather_entries, open_sources
from fastargo.output._folder import FORMAT_VERSION, claim_folder
from fastargo.output._outside import FLU_TRENDS
from fastargo.output._publish import publish
from fastargo.output._run import (
    SAW_REVISIONS,
    SCHEMAS,
    Run,
    baseline_of,
    empty_table,
    losses_of,
    places_table,
)
from fastargo.output._yardstick import geography_of, read_truth, runs_truth
from fastargo.scoring._losses import KEY, quantile_levels

_log = logging.getLogger(__name__)


class Comparison(Run):
    """A `Run` of the forecasts that all the compared models made. Its origins are the rounds.

    `info["comparison"]` has how many forecasts each model `made`, how many are `common`, how many
    of those are `scored`, and the shared quantile `levels`.
    """


@dataclass(frozen=True)
class _Selection:
    models: Sequence[str]
    locations: Sequence[str]
    horizons: Sequence[int]
    start: date
    end: date


@fork_safe
def compare(
    sources: Run | AnyPath | Iterable[Run | AnyPath],
    *,
    out: AnyPath | None = None,
    truth: AnyPath | Iterable[AnyPath] | pl.DataFrame | None = None,
    truth_variable: str | None = None,
    baseline: str | None = None,
    target: str | None = None,
    models: Sequence[str] = (),
    locations: Sequence[str] = (),
    horizons: Sequence[int] = (),
    start: date | str | None = None,
    end: date | str | None = None,
) -> Comparison:
    """Score runs and outside forecasts on the forecasts that all of them made.

    Args:
        sources: Runs, their folders, hub files or folders, or Google Flu Trends' file.
        out: A folder for the results.
        truth: Files or a frame of observations. By default the first run's truth.
        truth_variable: The column or target to take, if those files have several.
        baseline: The model that ratios refer to. By default the first run's, or else a hub's.
        target: The target to take from hub files that have several.
        models: Only these models, and the baseline if one is given.
        locations: Only these locations.
        horizons: Only these horizons, where 1 is the first week that is not yet known.
        start: The first round.
        end: The last round.
    """
    names = _listed(models)
    selection = _Selection(
        [*names, baseline] if names and baseline else names,
        _listed(locations),
        _listed(horizons),
        _day(start or date.min, "start"),
        _day(end or date.max, "end"),
    )
    folder = None if out is None else as_path(out)
    truths = [] if truth is None else _listed(truth)
    truths = [as_path(item) if isinstance(item, str | os.PathLike) else item for item in truths]
    with claim_folder(folder, "comparison") if folder else nullcontext():
        runs, outside = open_sources(_listed(sources))
        comparison = _compared(runs, outside, truths, truth_variable, baseline, target, selection)
        if folder:
            publish(comparison, folder)
    return comparison


def _compared(
    runs: dict[str, Run],
    outside: list[Path],
    truths: list[Path],
    truth_variable: str | None,
    baseline: str | None,
    target: str | None,
    selection: _Selection,
) -> Comparison:
    if not (runs or truths):
        raise InputError("There is nothing to score on. Give --truth FILE, or a run as well.")
    notes = [
        f"In {label}, {SAW_REVISIONS}"
        for label, run in runs.items()
        if run.info["study"].get("versions") == "final"
    ]
    first = next(iter(runs.values()), None)
    geography = geography_of(list(runs.values()))
    places = places_table(geography)
    entries, given_names = gather_entries(runs, outside, target, selection.models, geography, notes)
    unit = _unit(runs, given_names)
    if truths:
        truth = read_truth(truths, truth_variable, geography, unit, notes)
    else:
        truth = runs_truth(runs, notes)

    points = _selected(entries.points, selection, given_names, geography, notes)
    points = points.join(places.select("location", "level"), on="location")
    made = dict(points.group_by("model").len().sort("model").iter_rows())
    points = _matching.common_points(points, notes).with_columns(origin="round").sort(KEY)
    quantiles = _matching.common_quantiles(points, entries.quantiles, notes)

    present = set(points["model"].unique())
    models = {name: given for name, given in given_names.items() if name in present}
    baseline = _baseline(baseline, models, first)
    main = _named(first.info["study"]["main_model"], models) if first else []
    study = {
        "name": "comparison",
        "main_model": [*main, *(name for name in models if name != baseline), baseline][0],
        "baseline": baseline,
        "unit": unit,
        "hub_target": target,
        "models": list(models),
    }
    summary = {
        "sources": [*runs, *map(str, outside)],
        "truth": [source_name(item) for item in truths] or list(runs)[:1],
        "made": made,
        "common": points.n_unique(_matching.TASK),
        "levels": quantile_levels(quantiles).tolist(),
    }
    comparison = Comparison(
        forecasts=points.select(*SCHEMAS["forecasts"]),
        quantiles=quantiles.select(*SCHEMAS["quantiles"]),
        truth=truth.join(points, on="location", how="semi", maintain_order="left"),
        places=places.join(points, on="location", how="semi", maintain_order="left"),
        **{name: empty_table(name) for name in ("terms", "coefficients", "choices")},
        info={
            "format_version": FORMAT_VERSION,
            "kind": "comparison",
            "study": study,
            "comparison": summary,
            **{section: {} for section in ("inputs", "versions", "counts", "seconds")},
            "warnings": notes,
            "simulated": any(run.info.get("simulated") for run in runs.values()),
        },
    )
    summary["scored"] = losses_of(comparison).n_unique(KEY[1:])
    if not summary["scored"]:
        raise InputError(
            f"None of the {summary['common']:,} common forecasts has a truth. They are for the "
            f"weeks that end from {points['target_end_date'].min()!s} to "
            f"{points['target_end_date'].max()!s}: give a --truth with those weeks and places."
        )
    for note in notes:
        _log.warning("%s", note)
    return comparison


def _selected(
    points: pl.DataFrame,
    selection: _Selection,
    given_names: dict[str, str],
    geography: Geography,
    notes: list[str],
) -> pl.DataFrame:
    if selection.models:
        names = [name for model in selection.models for name in _required(model, given_names)]
        points = points.filter(pl.col("model").is_in(names))
    keep = pl.col("round").is_between(selection.start, selection.end)
    if selection.locations:
        codes = {text: geography.resolve(text) for text in selection.locations}
        if unknown := next((text for text, code in codes.items() if code is None), None):
            raise InputError(f"'{unknown}' is not a location. {suggest(unknown, geography.codes)}")
        keep &= pl.col("location").is_in(list(codes.values()))
    if selection.horizons:
        keep &= pl.col("horizon").is_in(selection.horizons)
    selected = points.filter(keep)
    if selected.is_empty():
        raise InputError(
            "No forecast is left. Widen --start, --end, --locations or --horizons. There are:\n"
            + _matching.extents(points)
        )
    if lost := sorted(set(points["model"].unique()) - set(selected["model"].unique())):
        notes.append(f"Left out, with no forecast for the chosen places and times: {some(lost)}.")
    return selected


def _named(model: str, given_names: dict[str, str]) -> list[str]:
    """The models that a name stands for: "naive" is also "naive (first-run)"."""
    return [name for name, given in given_names.items() if model in (name, given)]


def _required(model: str, given_names: dict[str, str]) -> list[str]:
    if names := _named(model, given_names):
        return names
    raise InputError(f"There is no model '{model}' to compare. {suggest(model, given_names)}")


def _baseline(asked: str | None, given_names: dict[str, str], first: Run | None) -> str:
    if asked:
        return _required(asked, given_names)[0]
    ours = _named(baseline_of(first), given_names) if first else []
    return [*ours, *(name for name in given_names if "baseline" in name.lower()), *given_names][0]


def _unit(runs: dict[str, Run], models: Iterable[str]) -> str:
    units = {str(run.info["study"].get("unit", "count")) for run in runs.values()}
    if FLU_TRENDS in models:
        units.add("percent")
    if len(units) > 1:
        raise InputError("Some forecasts are counts and others percentages. Compare one kind.")
    return units.pop() if units else "count"


def _listed(value: Any) -> list[Any]:
    single = isinstance(value, Run | str | int | os.PathLike) or hasattr(value, "columns")
    return [value] if single else list(value)


def _day(value: date | str, name: str) -> date:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"--{name} takes a date like 2024-12-14, not {value!r}.") from None
