"""A small versioned study, and forecasters whose answers are known."""

import os
import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import fastargo
from tests.scenarios import with_versions

WEEKS = [date(2023, 1, 7) + timedelta(weeks=week) for week in range(30)]
RELEASES = [week + timedelta(4) for week in WEEKS[20:]]
SETTINGS = {
    "models": "naive",
    "origins": "releases",
    "start": RELEASES[5],
    "horizons": 2,
    "first_step.window": 12,
    "quantiles.window": 4,
}
needs_r = pytest.mark.skipif(
    not shutil.which("Rscript") and not os.environ.get("CI"), reason="needs Rscript"
)


def final_counts():
    rng = np.random.default_rng(0)
    wave = 300 + 200 * np.sin(np.arange(30) / 4)
    return pl.concat(
        pl.DataFrame({"date": WEEKS, "location": code, "value": 1.0 * rng.poisson(size * wave)})
        for code, size in (("AL", 1), ("GA", 2), ("OH", 3))
    )


TARGET = with_versions(final_counts(), "value", RELEASES, late=4)


def backtest(forecaster, settings=None, data=None, **options):
    options = {"cache": False, "threads": 1, **options}
    return fastargo.backtest(
        "weekly-counts",
        {"target": TARGET, **(data or {})},
        forecasters={"mine": forecaster},
        settings={**SETTINGS, **(settings or {})},
        **options,
    )


def persistence(known, plus=0):
    seen = known.table(weekly=True).filter(pl.col("location").is_in(known.locations))
    newest = seen.group_by("location").agg(pl.col("value").last() + plus)
    return newest.join(pl.DataFrame({"horizon": known.horizons}), how="cross")


def with_quantiles(known):
    rows = persistence(known).join(pl.DataFrame({"quantile": known.quantiles}), how="cross")
    return rows.with_columns(pl.col("value") * (0.5 + pl.col("quantile")))


def table_of(run, model, table="forecasts"):
    return getattr(run, table).filter(model=model).drop("model")


def equals_naive(run, model="mine"):
    tables = ("forecasts", "quantiles")
    return all(table_of(run, model, name).equals(table_of(run, "naive", name)) for name in tables)


def notes(run):
    return "\n".join(run.info["warnings"])


def write_study(folder, forecaster, more=""):
    """A study file of the same data, whose forecaster `mine` has these lines of TOML."""
    TARGET.write_csv(folder / "counts.csv")
    (folder / "study.toml").write_text(
        f'extends = "weekly-counts"\nmodels = ["naive"]\norigins = "releases"\nhorizons = 2\n'
        f"start = {RELEASES[5]}\nfirst_step.window = 12\nquantiles.window = 4\n{more}\n"
        f"[forecasters.mine]\n{forecaster}\n"
    )
    return folder / "study.toml"


PERSISTENCE_FILE = """
import polars as pl

def forecast(known, plus=0):
    newest = known.table().group_by("location").agg(pl.col("value").last() + plus)
    return newest.join(pl.DataFrame({"horizon": known.horizons}), how="cross")
"""
