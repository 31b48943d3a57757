"""`run.summary()` and `run.losses`."""

import doctest
import inspect
import re
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.scoring import ratio_interval
from tests.runs.made_up import make_run, weekly

RUN = make_run({"naive": 20.0, "quick": 5.0, "twin": 5.0}, origins=weekly(40))
STATES = ["AL", "GA", "NYC"]
RELEASES = Path(__file__).parents[1] / "releases"


def errors_of(run, model):
    both = run.forecasts.filter(model=model).join(
        run.truth, left_on=["location", "target_end_date"], right_on=["location", "date"]
    )
    return both.with_columns(error=(pl.col("value") - pl.col("value_right")).abs())


def test_states_weigh_the_same_and_the_nation_is_apart():
    is_late = (pl.col("location") == "AL") & (pl.col("origin") < weekly(40)[30])
    run = replace(RUN, forecasts=RUN.forecasts.filter(~is_late))
    errors = errors_of(run, "quick")
    means = {code: rows["error"].mean() for (code,), rows in errors.group_by("location")}
    summary = run.summary()
    assert summary.columns[:2] == ["model", "level"]
    assert set(run.scores.columns) - set(summary.columns) == {"location", "horizon"}
    assert summary["level"].to_list() == ["state"] * 3 + ["region"] * 3 + ["nation"] * 3
    assert summary.filter(level="state")["mae"].is_sorted()
    assert summary.filter(model="quick")["mae"].to_list() == pytest.approx(
        [np.mean([means[code] for code in STATES]), means["HHS4"], means["US"]]
    )


def test_each_row_has_the_interval_of_its_own_forecasts():
    own, base = (
        errors_of(RUN, model)
        .filter(pl.col("location").is_in(STATES), horizon=2)
        .group_by("origin")
        .agg(pl.col("error").sum())
        .sort("origin")
        for model in ("naive", "twin")
    )
    days = own["origin"].to_physical().to_numpy()
    low, high = ratio_interval(own["error"].to_numpy(), base["error"].to_numpy(), days)
    row = RUN.summary("horizon", baseline="twin").filter(model="naive", level="state", horizon=2)
    assert row.select("^relative_mae.*$").row(0) == pytest.approx(
        (own["error"].sum() / base["error"].sum(), low, high)
    )
    assert RUN.summary("horizon").filter(model="naive")["relative_mae"].unique().to_list() == [1]


def test_the_best_set_has_the_equal_models_and_not_the_poor_one():
    best = RUN.summary().filter("in_best_set", level="state")
    assert set(best["model"]) == {"quick", "twin"}
    short = make_run(origins=weekly(5)).summary()
    assert short["in_best_set"].count() == short["relative_wis_low"].count() == 0


def test_by_location_and_horizon_it_is_the_table_of_scores():
    summary = RUN.summary(["location", "horizon"]).sort("model", "location", "horizon")
    assert summary.select(RUN.scores.columns).equals(RUN.scores)
    assert RUN.summary(("season", "level", "season")).columns[:4] == [
        *("model", "level", "season", "locations")
    ]


def test_a_changed_summary_does_not_change_the_next():
    RUN.summary().drop_in_place("mae")
    assert "mae" in RUN.summary()


def test_without_a_truth_the_frames_are_empty():
    run = replace(RUN, truth=RUN.truth.clear())
    assert run.summary("season").schema == RUN.summary("season").schema
    assert run.summary().is_empty()
    assert run.losses.is_empty()


def test_losses_are_a_plain_frame():
    losses = RUN.losses.filter(model="quick")
    assert pl.Categorical not in losses.dtypes
    assert sorted(losses["absolute_error"]) == sorted(errors_of(RUN, "quick")["error"])
    assert set(losses["season"]) == {"2023-24", "2024-25"}
    assert set(losses.filter(level="state")["location"]) == set(STATES)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"by": "seasons"}, "Did you mean 'season'"), ({"baseline": "quik"}, "Did you mean 'quick'")],
)
def test_mistakes(options, message):
    with pytest.raises(fastargo.InputError, match=message):
        RUN.summary(**options)


@pytest.mark.parametrize("release", ["format_1", "release_2"])
@pytest.mark.parametrize("kind", ["run", "comparison"])
def test_old_folders(release, kind):
    run = fastargo.load_run(RELEASES / release / kind)
    saved = pl.read_csv(RELEASES / release / kind / "scores-by-season.csv")
    keys = ["level", "model", "season", "horizon"]
    summary = run.summary(["season", "horizon"]).sort(keys)
    assert summary["mae"].to_list() == pytest.approx(saved.sort(keys)["mae"].to_list())
    assert run.plot().axes[0].lines
    if kind == "run":
        assert run.samples(3)["sample"].max() == 3


@pytest.mark.parametrize("name", ["Run.summary", "Run.plot", "Run.samples", "Leaderboard.plot"])
def test_the_docstrings_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(attrgetter(name)(fastargo))
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_the_guides_examples_run(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    part = page[page.index("## Summaries") : page.index("## Comparing forecasts")]
    part = part.replace("Texas", "Alabama").replace("horizon=4", "horizon=2")
    monkeypatch.chdir(tmp_path)
    names = {"fastargo": fastargo, "run": make_run({"pooled": 5.0, "ar": 9.0, "naive": 20.0})}
    for block in re.findall(r"```python\n(.*?)```", part, re.DOTALL):
        exec(block, names)
    assert names["table"].shape == (3, 5)
    assert len([*tmp_path.glob("*.pdf"), *tmp_path.glob("*.svg")]) == 3
