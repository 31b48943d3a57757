"""Scoring runs and outside forecasts together."""

import os
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from datetime import date
from typing import Any

import polars as pl

from fastargo.errors import InputError
from fastargo.forking import fork_safe
from fastargo.paths import PathLike, as_path
from fastargo.report import publish
from fastargo.runs import (
    Comparison,
    Run,
    Selection,
    assemble_comparison,
    claim_folder,
    open_sources,
)


@fork_safe
def compare(
    sources: Run | PathLike | Iterable[Run | PathLike],
    *,
    out: PathLike | None = None,
    truth: PathLike | Iterable[PathLike] | pl.DataFrame | None = None,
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
    selection = Selection(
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
        comparison = assemble_comparison(
            runs, outside, truths, truth_variable, baseline, target, selection
        )
        if folder:
            publish(comparison, folder)
    return comparison


def _listed(value: Any) -> list[Any]:
    single = isinstance(value, Run | str | int | os.PathLike) or hasattr(value, "columns")
    return [value] if single else list(value)


def _day(value: date | str, name: str) -> date:
    try:
        return date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"--{name} takes a date like 2024-12-14, not {value!r}.") from None
