from datetime import timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fastargo.runs.run import losses_of
from fastargo.scoring import best_set_table, ratio_table, summary_table
from tests.runs.made_up import SATURDAY, make_run, weekly


def test_a_gain_is_told_from_noise_and_repeats():
    losses = losses_of(make_run({"good": 5.0, "same": 20.0, "naive": 20.0}, weekly(60)))
    losses = losses.filter((pl.col("location") != "GA") | (pl.col("origin") > weekly(30)[-1]))
    ratios = ratio_table(losses, [], "naive")
    good, same = (
        ratios.filter(level="state", model=m).row(0, named=True) for m in ("good", "same")
    )
    assert good["low"] < 0.25 < good["high"] < 1
    assert same["low"] < 1 < same["high"]
    summary = summary_table(losses, [], "naive")
    assert ratios["ratio"].to_list() == pytest.approx(summary["relative_mae"].to_list())
    assert_frame_equal(ratios, ratio_table(losses, [], "naive"))


def test_repeating_each_week_on_daily_origins_adds_no_certainty():
    losses = losses_of(make_run(origins=weekly(60)))
    daily = pl.concat(losses.with_columns(pl.col("origin") + timedelta(day)) for day in range(7))
    widths = [
        ratio_table(frame, [], "naive").select(pl.col("high") - pl.col("low")).sum().item()
        for frame in (losses, daily)
    ]
    assert widths[1] == pytest.approx(widths[0])


@pytest.mark.parametrize(
    "origins", [weekly(1), weekly(3), [SATURDAY + timedelta(day) for day in range(40)]]
)
def test_a_short_study_gets_a_ratio_but_no_interval(origins):
    losses = losses_of(make_run(origins=origins))
    ratios = ratio_table(losses, ["horizon"], "naive", "wis")
    assert ratios["ratio"].null_count() == 0
    assert ratios["low"].null_count() == ratios.height == 3 * 2 * 2
    assert best_set_table(losses, ["horizon"], "wis")["in_best_set"].to_list() == [None] * 12


def members(losses, score="mae", by=(), **where):
    table = best_set_table(losses, by, score).filter(level="state", **where)
    return dict(table["model", "in_best_set"].rows())


def test_the_best_set_is_judged_on_the_forecasts_that_all_made():
    losses = losses_of(make_run({"a": 5.0, "b": 5.0, "naive": 20.0}, weekly(40)))
    early = pl.col("origin") < weekly(40)[20]
    # Were these hard weeks counted, b would win by skipping them.
    losses = losses.with_columns(pl.col("absolute_error") + 1000 * early)
    assert members(losses.remove(early, model="b")) == {"a": True, "b": True, "naive": False}
    apart = losses.remove(early, model="b").remove(~early, model="a")
    assert members(apart) == {"a": None, "b": None, "naive": None}


def test_each_group_has_its_own_best_set_and_a_model_without_the_score_is_in_none():
    losses = losses_of(make_run({"a": 5.0, "b": 5.0, "naive": 20.0}, weekly(40)))
    spoilt = (pl.col("model") == "a") & (pl.col("horizon") == 2)
    losses = losses.with_columns(
        wis=pl.when(pl.col("model") != "naive").then(pl.col("wis") + 50 * spoilt)
    )
    assert members(losses, "wis", ["horizon"], horizon=1) == {"a": True, "b": True, "naive": None}
    assert members(losses, "wis", ["horizon"], horizon=2) == {"a": False, "b": True, "naive": None}
    assert best_set_table(losses.clear(), ["location"], "wis").is_empty()
