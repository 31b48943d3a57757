"""Small made-up runs."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl

from fastargo.runs.run import SCHEMAS, Run, empty_table

LEVELS = [0.01, 0.025, *(round(0.05 * i, 2) for i in range(1, 20)), 0.975, 0.99]
SATURDAY = date(2024, 6, 1)
PLACES = [
    ("US", "United States", "nation", None, 330e6, "US"),
    ("HHS4", "Region 4", "region", None, 67e6, None),
    ("AL", "Alabama", "state", "HHS4", 5e6, "01"),
    ("GA", "Georgia", "state", "HHS4", 11e6, "13"),
    ("NYC", "New York City", "state", "HHS2", 8e6, None),
]
FORECAST = ["model", "location", "origin", "horizon", "target_end_date"]


def table(name, rows):
    return pl.DataFrame(rows, schema=SCHEMAS[name], orient="row")


def weekly(count, first=SATURDAY):
    return [first + timedelta(weeks=week) for week in range(count)]


def make_run(noise=None, origins=None, first_lead=7, places=PLACES, seed=0, **study):
    """A run in which each model's forecasts are the truth plus normal errors with sd `noise`.

    Horizon 1 ends `first_lead` days after the origin. `first_lead` may instead be a function from
    the origin to that date.
    """
    noise = noise or {"argo": 5.0, "naive": 20.0}
    origins = origins or weekly(20)
    first_end = first_lead if callable(first_lead) else lambda day: day + timedelta(first_lead)
    rng = np.random.default_rng(seed)
    codes = [place[0] for place in places]
    rows, truth = [], {}
    for model, (i, code), origin, horizon in product(noise, enumerate(codes), origins, (1, 2)):
        end = first_end(origin) + timedelta(weeks=horizon - 1)
        truth[code, end] = float(round(200 + 30 * i + 80 * np.sin(end.toordinal() / 30)))
        value = truth[code, end] + rng.normal(0, noise[model])
        rows.append((model, code, origin, horizon, end, value, noise[model], "ok"))
    forecasts = table("forecasts", rows).sort(FORECAST)
    quantiles = (
        forecasts.join(pl.DataFrame({"quantile": LEVELS}), how="cross")
        .select(
            *FORECAST, "quantile", pl.col("value") + 4 * pl.col("sd") * (pl.col("quantile") - 0.5)
        )
        .sort(*FORECAST, "quantile")
    )
    settings = {
        "name": "toy",
        "main_model": next(iter(noise)),
        "baseline": "naive",
        "unit": "count",
        "hub_target": "wk inc flu hosp",
        "models": list(noise),
    }
    return Run(
        forecasts=forecasts,
        quantiles=quantiles,
        truth=table("truth", [(*key, value) for key, value in truth.items()]),
        places=table("places", places),
        terms=table("terms", [("cough", 4, 0.8)]),
        coefficients=empty_table("coefficients"),
        choices=empty_table("choices"),
        info={"study": settings | study, "warnings": [], "simulated": True},
    )
