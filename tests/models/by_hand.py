"""Series as dictionaries by date, for writing a model out the slow and obvious way."""

from datetime import timedelta

import numpy as np
import polars as pl

import fastargo
from fastargo_kernels.lasso import make_folds


def days(count):
    return timedelta(days=int(count))


def series(frame, column, *locations):
    """The sum over these locations, or over all."""
    rows = frame.filter(pl.col("location").is_in(locations)) if locations else frame
    return dict(rows.group_by("date").agg(pl.col(column).sum()).iter_rows())


def week(daily, end):
    return sum(daily[end - days(k)] for k in range(7))


def lasso(row, target, dates, decay=1.0, dropped=0, **options):
    """The intercept and coefficients of `target` on `row(date)` over `dates`, oldest first."""
    fit = fastargo.cv_lasso(
        np.array([row(date) for date in dates], float),
        np.array([target(date) for date in dates], float),
        weights=decay ** np.arange(len(dates) - 1, -1, -1),
        folds=make_folds(dropped + len(dates), 10, 0)[dropped:],
        **options,
    )
    return np.append(fit.intercept, fit.coef)


def value_of(run, model, location, origin, horizon=1, column="value"):
    rows = run.forecasts.filter(model=model, location=location, origin=origin, horizon=horizon)
    return rows[column].item()
