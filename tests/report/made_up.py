"""Runs and sweeps for the report, and reading a page without a browser."""

import json
import re
from dataclasses import replace
from datetime import timedelta
from html import unescape
from itertools import product

import numpy as np
import polars as pl

from fastargo.evaluation.sweep.verdicts import verdicts
from fastargo.runs import SWEEP_SCHEMAS
from fastargo.runs.run import SCHEMAS
from fastargo.runs.sweep import Sweep
from tests.runs.made_up import SATURDAY, make_run, table

HOSTILE = '</script><b>x</b><img src=//x.invalid>&lt;"'


def words(path):
    """The page's text, without the blocks that start hidden."""
    page = path.read_text(encoding="utf-8")
    body = page[page.index("<body>") : page.index('<script type="application/json"')]
    body = re.sub(r"<div [^>]* hidden>.*?</div>", "", body, flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", "", body)).split())


def embedded(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def without(run, rows):
    return replace(run, forecasts=run.forecasts.remove(rows), quantiles=run.quantiles.remove(rows))


def scaled_run(factors, origins=None):
    """Each model's errors are exactly `factors` times the baseline's: a number or an expression."""
    run = make_run({"naive": 20.0}, origins)
    truth = run.truth.rename({"date": "target_end_date", "value": "truth"})
    base = run.forecasts.join(truth, on=["location", "target_end_date"], maintain_order="left")
    error = pl.col("value") - pl.col("truth")
    models = [
        base.with_columns(model=pl.lit(name), value=pl.col("truth") + factor * error).drop("truth")
        for name, factor in factors.items()
    ]
    run.info["study"]["main_model"] = next(iter(factors), "naive")
    return replace(
        run, forecasts=pl.concat([run.forecasts, *models]), quantiles=run.quantiles.clear()
    )


def large_run(models, places, origins, horizons, days_apart=7, predictors=0):
    """A run of random forecasts, built quickly at any size. Location i has a population of i."""
    rng = np.random.default_rng(0)
    codes = [f"county {i}" for i in range(places)]
    days = [SATURDAY + timedelta(days_apart * i) for i in range(origins)]

    def crossed(**columns):
        first, *rest = (pl.DataFrame({name: values}) for name, values in columns.items())
        for frame in rest:
            first = first.join(frame, how="cross", maintain_order="left_right")
        return first

    def filled(name, keys, **columns):
        frame = keys.with_columns(value=rng.gamma(9, 10, len(keys)), **columns)
        return frame.select(*SCHEMAS[name]).cast(SCHEMAS[name])

    names = ["naive", *(f"model {i}" for i in range(1, models))]
    keys = crossed(model=names, location=codes, origin=days, horizon=range(1, horizons + 1))
    keys = keys.with_columns(target_end_date=pl.col("origin") + pl.duration(weeks="horizon"))
    used = crossed(
        model=names[-1:],
        location=codes,
        origin=days,
        predictor=pl.Series([f"term {i}" for i in range(predictors)], dtype=pl.String),
    )
    run = make_run(origins=days[:1], main_model=names[-1])
    return replace(
        run,
        forecasts=filled("forecasts", keys, sd=None, status=pl.lit("ok")),
        quantiles=run.quantiles.clear(),
        truth=filled(
            "truth", crossed(location=codes, date=keys["target_end_date"].unique().sort())
        ),
        places=table("places", [(c, c, "state", None, i, None) for i, c in enumerate(codes)]),
        coefficients=filled("coefficients", used),
    )


def make_sweep(model="argo", rule="min", error="The window is too long."):
    """A sweep where point n scores 10 + n, except point 1, which failed. The baseline scores 20."""
    vary = {"window": ["28", "56"], "decay": ["0.8", "1"], "rule": ["1se", rule]}
    points = [(n, *values) for n, values in enumerate(product(*vary.values()), 1)]
    figures = ["score", "ratio", "low", "high"]

    def frame(columns, rows):
        return pl.DataFrame(rows, schema=columns, orient="row")

    def table(name, columns, rows):
        given = frame(columns, rows).with_columns(model=pl.lit(model))
        return pl.concat([pl.DataFrame(schema=SWEEP_SCHEMAS[name]), given], how="diagonal")

    ratios = {n: (10 + n) / 14 for n in range(2, 9)}
    sweep = Sweep(
        points=frame(["point", *vary], points).with_columns(
            error=pl.when(point=1).then(pl.lit(error))
        ),
        scores=pl.DataFrame(),
        totals=frame(
            ["model", "point", "score"],
            [("naive", n, 20.0) for n in range(2, 9)] + [(model, n, 10.0 + n) for n in range(2, 9)],
        ),
        effects=frame(
            ["model", "setting", "value", *figures],
            [
                (model, "window", "28", 13.0, 1.0, 1.0, 1.0),
                (model, "window", "56", 17.0, 1.3, 1.1, 1.5),
                (model, "rule", "1se", 15.0, 1.0, 1.0, 1.0),
                (model, "rule", rule, 16.0, 1.07, None, None),
            ],
        ),
        selection=pl.DataFrame(),
        tuning=table(
            "tuning",
            ["chosen_by", "point", *figures],
            [
                ("hindsight", 2, 12.0, 0.6, 0.5, 0.7),
                ("past errors", 3, 17.0, 0.85, 0.7, 1.1),
                ("no tuning", 4, 14.0, 1.0, 1.0, 1.0),
            ],
        ),
        ranking=table(
            "ranking",
            ["season", "point", "score", "ratio", "in_best_set"],
            [(s, n, 10.0 + n, ratios[n], n < 4) for s in (None, "2023-24") for n in ratios],
        ),
        sensitivity=table(
            "sensitivity",
            [
                "setting",
                *(f"{i}{e}" for i in ("first_order", "total") for e in ("", "_low", "_high")),
            ],
            [(key, *[share] * 6) for key, share in zip(vary, (0.7, 0.01, 0.29), strict=True)],
        ),
        info={
            "name": "toy",
            "study": {"name": "toy"},
            "vary": vary,
            "ranges": {},
            "is_grid": True,
            "unchanged": {"point": 4},
            "tune_until": None,
            "judged": {
                model: {
                    "against": 4,
                    "has_unchanged": True,
                    "best": [2],
                    "seed_sd": None,
                    "seed_scores": [],
                },
            },
            "score": "mae",
            "main_model": model,
            "baseline": "naive",
            "levels": {"naive": "state", model: "state"},
            "counts": {"points": 8, "failed": 1, "shared_origins": 30, "fits": 0},
            "warnings": [],
        },
    )
    sweep.info["verdicts"] = verdicts(sweep)
    return sweep
