"""Writes expected/: the release's own answers. Run with later code, it would pin nothing."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import polars as pl

import fastargo

HERE = Path(__file__).parent
EXPECTED = HERE / "expected"
KEYS = ["model", "location", "origin", "horizon"]
LEVELS = [0.01, 0.25, 0.5, 0.9]  # A few, to keep the files small. run/ has all 23.


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "fastargo", *arguments], text=True)


def pin_forecasts(study):
    run = fastargo.backtest(study, HERE / "data", cache=False)
    quantiles = run.quantiles.filter(pl.col("quantile").is_in(LEVELS))
    table = run.forecasts.join(quantiles.pivot("quantile", index=KEYS, values="value"), on=KEYS)
    assert len(table) == len(run.forecasts)
    if run.info["study"]["unit"] == "percent":  # The nation's is not a sum of the states'.
        table = table.join(run.places.filter(level="state"), on="location", how="semi")
    table = table.sort(KEYS).cast({pl.Float64: pl.Float32})
    table.write_parquet(EXPECTED / f"{study.stem}.parquet", compression_level=19, statistics=False)


def pin_presets():
    names = [line.split()[0] for line in command("init").splitlines()]
    presets = {name: tomllib.loads(command("init", name, "--out", "-")) for name in names}
    lines = [json.dumps(study, default=str, separators=(",", ":")) for study in presets.values()]
    (EXPECTED / "presets.jsonl").write_text("\n".join(lines) + "\n")


def pin_lasso():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(40, 5)).round(2)
    y = (3 + X @ [2, -1, 0.3, 0, 0] + rng.normal(size=40)).round(2)
    changes = {
        "defaults": {},
        "weights": {"weights": (0.95 ** np.arange(40)).round(3).tolist()},
        "folds": {"folds": [row % 4 for row in range(40)]},
        "lambdas": {"lambdas": [1.0, 0.3, 0.1, 0.03]},
        "rule": {"rule": "min"},
        "solver": {"solver": "cd"},
        "l1_ratio": {"l1_ratio": 0.5},
        "seed": {"seed": 7},
    }
    fits = {}
    for name, arguments in changes.items():
        fit = fastargo.cv_lasso(X, y, **arguments)
        numbers = {key: getattr(fit, key) for key in ("intercept", "lambda_min", "lambda_1se")}
        curves = {key: getattr(fit, key)[:8].tolist() for key in ("lambdas", "cv_mean", "cv_se")}
        fits[name] = {"arguments": arguments, "coef": fit.coef.tolist(), **numbers, **curves}
    text = json.dumps({"X": X.tolist(), "y": y.tolist(), "fits": fits})
    (EXPECTED / "lasso.json").write_text(text + "\n")


if __name__ == "__main__":
    EXPECTED.mkdir(exist_ok=True)
    for study in sorted((HERE / "studies").glob("*.toml")):
        pin_forecasts(study)
    pin_presets()
    pin_lasso()
