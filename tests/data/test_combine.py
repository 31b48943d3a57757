"""How days make weeks where they are not new counts."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import fastargo
from fastargo.data import Panel, Weeks
from fastargo.periods import DAILY

N = np.nan
ROLLING = Path(__file__).parents[1] / "cases" / "rolling-sum.csv"


def weeks(step, days):
    panel = Panel(np.array([[days]], float), ("a",), ("GA",), 0, DAILY)
    return step(panel, None).values[0, 0]


def test_samples_make_a_week_while_one_of_them_is_within_it():
    days = [2, N, N, 4, N, N, N, N, N, N, N]
    assert_array_equal(weeks(Weeks("mean", True), days), [2, 2, 2, 3, 3, 3, 3, 4, 4, 4, N])
    assert_array_equal(weeks(Weeks("last", True), days), [2, 2, 2, 4, 4, 4, 4, 4, 4, 4, N])
    assert np.isnan(weeks(Weeks("mean"), days)).all()
    assert_array_equal(weeks(Weeks("last"), days), days)


def test_a_daily_source_that_is_late_has_no_week_until_it_resumes():
    days = [1, 2, 3, 4, 5, 6, 7, N, N, 8]
    assert_array_equal(weeks(Weeks("mean", True), days)[6:], [4, N, N, 6])


@pytest.mark.parametrize("study", ["daily-counts", "weekly-counts"])
def test_a_rolling_sums_last_day_is_the_weeks_total(study):
    settings = {"models": "naive", "sources.target.combine": "last"}
    run = fastargo.forecast(study, {"target": ROLLING}, settings=settings)
    assert run.forecasts.filter(location="GA", horizon=1)["value"].item() == 443


@pytest.mark.parametrize("study", ["daily-counts", "weekly-counts"])
@pytest.mark.parametrize(("combine", "days_back"), [("last", 0), ("mean", 3)])
def test_patients_in_hospital_add_up_over_locations_and_not_over_days(study, combine, days_back):
    days = np.arange(700)
    dates = [date(2023, 1, 1) + timedelta(day) for day in days.tolist()]
    beds = pl.concat(
        pl.DataFrame({"date": dates, "location": place, "beds": size * (1000 + days)})
        for place, size in (("a", 1), ("b", 2), ("c", 5))
    )
    places = pl.DataFrame({"location": list("abc"), "population": [1e6, 2e6, 5e6]})
    settings = {"sources.target.combine": combine, "start": "2024-09-01", "end": "2024-09-20"}
    settings |= {"models": "ar,argo,pooled,adaptive", "quantiles.method": "none", "horizons": 2}
    run = fastargo.backtest(study, {"target": beds, "geography": places}, settings=settings)
    total = run.places.filter(level="nation")["location"].item()

    def expected(column):
        return 8 * (1000 - days_back + (pl.col(column) - dates[0]).dt.total_days())

    truth = run.truth.filter(location=total)
    assert truth.select((pl.col("value") == expected("date")).all()).item()
    ratios = run.forecasts.filter(location=total).select(
        pl.col("value") / expected("target_end_date")
    )["value"]
    assert len(ratios) >= 20
    assert ratios.is_between(0.985, 1.015).all()
