"""A forecaster's faults are the user's to see."""

import os
import time
from datetime import date

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo import InputError
from fastargo.forecasters import Known, Request
from fastargo.forecasters.adapter import forecast_frame
from fastargo.forecasters.answers import ForecasterError, check_answer
from fastargo.geography import us_geography
from fastargo.study import HUB_LEVELS
from tests.forecasters.helpers import (
    RELEASES,
    backtest,
    notes,
    persistence,
    table_of,
    with_quantiles,
    write_study,
)

BAD_DAY = RELEASES[7]
PLACES = tuple(us_geography()[code] for code in ("AL", "GA"))
DAYS = (date(2024, 1, 6), date(2024, 1, 13))
REQUEST = Request(date(2024, 1, 3), PLACES, DAYS, HUB_LEVELS, ("target",), "count", 0)
ROWS = forecast_frame(Known(REQUEST, None), np.ones((2, 2)), np.tile(np.arange(23.0), (2, 2, 1)))
POINTS = ROWS.filter(pl.col("quantile").is_null()).drop("quantile")
QUANTILES = ROWS.drop_nulls()


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "returned NoneType"),
        (POINTS.head(3), "1 rows are missing, the first for location GA, horizon 2"),
        (POINTS.clear(), "4 rows are missing"),
        (pl.concat([POINTS, POINTS.head(1)]), "more than one row.*location AL, horizon 1"),
        (POINTS.with_columns(pl.col("location").replace("GA", "OH")), "location OH"),
        (POINTS.with_columns(pl.col("horizon") - 1), "Horizons run from 1 to 2"),
        (POINTS.with_columns(horizon=1.5), "a horizon that was not asked for"),
        (POINTS.with_columns(value=np.nan), "NaN"),
        (POINTS.with_columns(value=None), "NaN"),
        (POINTS.with_columns(value=np.inf), "not a finite number"),
        (POINTS.with_columns(value=pl.lit("many")), "value many"),
        (POINTS.rename({"value": "mean"}), "lacks the column 'value' and has the unknown.*'mean'"),
        (POINTS.with_columns(target_end_date=DAYS[0]), "not its horizon's"),
        (QUANTILES.filter(pl.col("quantile") != 0.99), "horizon 1, quantile 0.99"),
        (QUANTILES.with_columns(pl.col("quantile") * 100), "level that was not asked for"),
        (QUANTILES.with_columns(-pl.col("value")), "quantiles cross.*quantile 0.025"),
    ],
)
def test_a_wrong_table_is_refused_with_its_cause(result, message):
    with pytest.raises(ForecasterError, match=message):
        check_answer(result, REQUEST)


def test_the_median_is_the_point_forecast_unless_there_is_a_row_with_no_level():
    rounded = QUANTILES.reverse().cast({"quantile": pl.Float32})
    assert (check_answer(rounded, REQUEST).points == 11).all()
    assert (check_answer(ROWS.cast(pl.String), REQUEST).points == 1).all()


def divide(known):
    return 1 / 0


def failing(fault, otherwise=persistence):
    return lambda known: fault(known) if known.origin == BAD_DAY else otherwise(known)


def test_an_exception_shows_the_users_traceback_and_finished_work_is_kept(tmp_path):
    broken = tmp_path / "broken"
    broken.mkdir()  # Naming a file would stop the caching.
    forecaster = failing(
        lambda k: divide(k) if broken.exists() else with_quantiles(k), with_quantiles
    )
    with pytest.raises(InputError) as caught:
        backtest(forecaster, cache=tmp_path)
    message = str(caught.value)
    assert f"'mine' failed at origin {BAD_DAY}" in message
    assert "in divide\n    return 1 / 0" in message
    assert message.endswith("ZeroDivisionError: division by zero")
    assert "worker.py" not in message
    broken.rmdir()
    assert backtest(forecaster, cache=tmp_path).info["counts"]["fits"] == 3


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda known: time.sleep(600), "time limit of 2 seconds"),
        (lambda k: os._exit(7), "status 7"),
    ],
)
def test_a_hang_or_a_crash_is_reported(fault, message):
    with pytest.raises(InputError, match=f"origin {BAD_DAY}: .*{message}"):
        backtest({"function": failing(fault, with_quantiles), "timeout": 2})


@pytest.mark.long
@pytest.mark.parametrize("otherwise", [persistence, with_quantiles])
def test_a_fault_can_fall_back_to_naive_and_is_tried_again(otherwise, tmp_path):
    forecaster = {"function": failing(divide, otherwise), "on_error": "naive"}
    run = backtest(forecaster, cache=tmp_path)
    mine = table_of(run, "mine")
    assert (mine["status"] == "failed").equals(mine["origin"] == BAD_DAY, check_names=False)
    assert mine["value"].equals(table_of(run, "naive")["value"])
    quantiles = table_of(run, "mine", "quantiles").filter(origin=BAD_DAY)
    assert len(quantiles) == 3 * 2 * 23
    assert quantiles["value"].n_unique() > 100
    again = backtest(forecaster, cache=tmp_path)
    assert again.info["counts"]["fits"] == 1
    assert "it fails: at 1 origin," in notes(again)
    assert "ZeroDivisionError" in notes(again)


def test_quantiles_at_only_some_origins_are_refused():
    with pytest.raises(InputError, match="at some origins and not at others"):
        backtest(failing(with_quantiles))


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        ('function = "absent.py:f"', "there is no file"),
        ('function = "mine.py"', "name its file or module"),
        ('function = "mine.py:absent"\non_error = "naive"', "has no function 'absent'"),
        ('function = "broken.py:f"', r"cannot be loaded(.|\n)*SyntaxError"),
        ('command = "Rscript model.R"', "its own item of the list"),
        ("options = { a = 1 }", "either a function or a command"),
        ('function = "mine.py:f"\nsources = ["serch"]', "no such source"),
        ('function = "mine.py:f"\n[forecasters.argo]\nfunction = "mine.py:f"', "named 'argo'"),
    ],
)
def test_a_forecaster_that_cannot_run_is_explained(forecaster, message, tmp_path):
    (tmp_path / "mine.py").write_text("def f(known): pass")
    (tmp_path / "broken.py").write_text("def f(:")
    with pytest.raises(InputError, match=message):
        fastargo.backtest(write_study(tmp_path, forecaster))


def test_of_the_first_origins_faults_the_earliest_is_reported(tmp_path):
    def slow_to_fail(known):
        while known.origin == RELEASES[5] and not (tmp_path / "failed").exists():
            time.sleep(0.01)
        time.sleep(0.3 * (known.origin == RELEASES[5]))
        (tmp_path / "failed").touch()
        return 1 / 0

    with pytest.raises(InputError, match=f"failed at origin {RELEASES[5]}"):
        backtest({"function": slow_to_fail, "timeout": 60}, threads=2)
