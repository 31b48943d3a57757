from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from fastargo.scoring.bootstrap import ratio_interval, ratio_table, stationary_indices
from polars.testing import assert_frame_equal

from fastargo.runs.run import losses_of
from fastargo.scoring.summaries import summary_table
from tests.runs.made_up import SATURDAY, make_run, weekly


def test_blocks_have_the_asked_mean_length_and_favour_no_origin():
    picks = stationary_indices(200, 8, 1000, np.random.default_rng(0))
    assert np.mean(np.diff(picks) % 200 != 1) == pytest.approx(1 / 8, rel=0.03)
    assert np.bincount(picks.ravel()) == pytest.approx(1000, rel=0.15)


def test_blocks_of_one_agree_with_the_normal_interval():
    own = np.random.default_rng(1).normal(10, 1, 400)
    low, high = ratio_interval(own, np.ones(400), block=1)
    half = 1.96 * own.std() / 20
    assert (low, high) == pytest.approx((own.mean() - half, own.mean() + half), abs=0.1 * half)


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
    assert not ratios.equals(ratio_table(losses, [], "naive", seed=1))


def test_repeating_each_week_on_daily_origins_adds_no_certainty():
    losses = losses_of(make_run(origins=weekly(60)))
    daily = pl.concat(losses.with_columns(pl.col("origin") + timedelta(day)) for day in range(7))
    widths = [
        ratio_table(frame, [], "naive").select(pl.col("high") - pl.col("low")).sum().item()
        for frame in (losses, daily)
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.15)


@pytest.mark.parametrize("origins", [weekly(1), [SATURDAY + timedelta(day) for day in range(40)]])
def test_a_short_study_gets_a_ratio_but_no_interval(origins):
    ratios = ratio_table(losses_of(make_run(origins=origins)), ["horizon"], "naive", "wis")
    assert ratios["ratio"].null_count() == 0
    assert ratios["low"].null_count() == ratios.height == 3 * 2 * 2
