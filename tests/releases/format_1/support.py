"""What this folder's tests share. It is their own, since other tests' helpers may change."""

import io
import json
import os
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from datetime import date
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import polars as pl
from polars.testing import assert_frame_equal

from fastargo.cli import main

HERE = Path(__file__).parent
DATA, EXPECTED, STUDIES = HERE / "data", HERE / "expected", HERE / "studies"
DAILY, VERSIONED = STUDIES / "daily.toml", STUDIES / "versioned.toml"
STATES = ["Ash", "Elm", "Fir", "Oak"]
ORIGINS = [date(2021, 5, 29), date(2021, 6, 5), date(2021, 6, 12)]  # Those of daily.toml.
TOLERANCE = 1e-6  # Processors differ in the last digits.
KEYS = ["model", "location", "origin", "horizon"]
TABLES = ("forecasts", "quantiles", "truth", "places", "terms", "coefficients", "choices")
_ROW_NAMES = (
    *KEYS, "quantile", "date", "term", "predictor", "member", "level", "season",
    "point", "setting", "chosen_by",
)  # fmt: skip


class Result(NamedTuple):
    out: str
    err: str


def command(*arguments, status=0):
    """Run the command line in this process, which saves seconds, and check its exit status."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    code = 0
    with (
        mock.patch.object(sys, "argv", ["fastargo", *map(str, arguments)]),
        # A program may change these for its whole process. Here they would reach other tests.
        mock.patch.dict(os.environ),
        mock.patch("gc.freeze"),
        mock.patch("logging.basicConfig"),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            code = main() or 0
        except SystemExit as leaving:
            code = leaving.code or 0
    result = Result(*(stream.buffer.getvalue().decode() for stream in (out, err)))
    assert code == status, result.err
    return result


def set_flags(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


def initial_study(preset, settings=None):
    """The settings in the file that `init` writes, with dates as text."""
    text = command("init", preset, "--out", "-", *set_flags(settings or {})).out
    return json.loads(json.dumps(tomllib.loads(text), default=str))


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def values_of(frame, column):
    return sorted(set(frame[column]))


def bytes_in(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def assert_same_rows(new, old, tolerance=TOLERANCE):
    """The same rows in any order, judged by the old columns, since there may be more now."""
    assert not old.is_empty()
    names = [name for name in old.columns if name in _ROW_NAMES or old[name].dtype == pl.String]
    assert_frame_equal(
        new.select(old.columns).sort(names),
        old.sort(names),
        check_dtypes=False,
        rel_tol=tolerance,
        abs_tol=tolerance / 100,
    )


def assert_holds(new, old, where="the top"):
    """Every old key has its old value, at any depth. There may be new keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{key} is gone from {where}"
            assert_holds(new[key], value, key)
    elif old and isinstance(old, list):
        assert len(new) == len(old), where
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, where)
    else:
        assert new == old, where


def pinned(study, **only):
    """The release's forecasts for a study, with a column for each of a few quantile levels."""
    table = pl.read_parquet(EXPECTED / f"{study}.parquet").cast({pl.Float32: pl.Float64})
    return table.filter(True, *(pl.col(name).is_in(values) for name, values in only.items()))


def assert_pinned(run, study, **only):
    """The run has the release's numbers. `only` keeps some of them, as in `model=["argo"]`."""
    old = pinned(study, **only)
    levels = run.quantiles.pivot("quantile", index=KEYS, values="value")
    new = run.forecasts.join(levels, on=KEYS).join(old, on=["model", "location"], how="semi")
    assert_same_rows(new, old)


def write_tasks(path, locations):
    """A hub's tasks.json that takes three quantiles of daily.toml's forecasts for these places."""
    ends = pl.date_range(ORIGINS[0], date(2021, 7, 31), "1w", eager=True).cast(pl.String).to_list()
    choices = {
        "reference_date": ends,
        "target": ["wk inc covid death"],
        "horizon": [0, 1, 2],
        "target_end_date": ends,
        "location": locations,
    }
    quantile = {
        "output_type_id": {"required": [0.25, 0.5, 0.75]},
        "is_required": True,
        "value": {"type": "double", "minimum": 0},
    }
    task = {
        "task_ids": {key: {"required": None, "optional": items} for key, items in choices.items()},
        "output_type": {"quantile": quantile},
    }
    path.write_text(json.dumps({"rounds": [{"model_tasks": [task]}]}))
    return path


def assert_submits(path, model, origin):
    """A hub file holds the quantiles that the release saved for this model and origin."""
    is_parquet = path.suffix == ".parquet"
    rows = pl.read_parquet(path) if is_parquet else pl.read_csv(path, try_parse_dates=True)
    assert values_of(rows, "reference_date") == [origin]
    assert values_of(rows, "target") == ["wk inc covid death"]
    assert values_of(rows, "output_type") == ["quantile"]
    saved = pl.read_parquet(HERE / "run" / "quantiles.parquet").filter(model=model, origin=origin)
    both = rows.with_columns(quantile=pl.col("output_type_id").cast(pl.Float64)).join(
        saved, on=["location", "horizon", "target_end_date", "quantile"]
    )
    assert len(both) == len(rows)
    assert (both["value"] - both["value_right"]).abs().max() <= 0.51  # Counts are rounded.
    return both
