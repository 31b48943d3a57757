"""Tables of forecasts in each layout, against scores that are worked out here with NumPy."""

import json
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from fastargo import backtest, compare
from fastargo.cli import app
from fastargo.support.errors import InputError
from fastargo.support.notes import Kind, surprises

CASES = Path(__file__).parents[1] / "cases"
BASE = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
NIXTLA = pl.read_csv(CASES / "nixtla-cv.csv", try_parse_dates=True)
SCORINGUTILS = pl.read_csv(CASES / "scoringutils.csv", try_parse_dates=True)
WEEK = timedelta(weeks=1)
# Persistence, as statsforecast would lay it out.
PERSISTENCE = NIXTLA.drop("AutoETS").join(
    BASE.select(unique_id="location", cutoff="date", Last="value"), on=["unique_id", "cutoff"]
)


@cache
def run_with(origins="wednesday", delay=4, models="naive", score=None, out=None):
    settings = {"models": models, "origins": origins, "sources.target.delay": delay}
    settings |= {"start": "2024-11-16", "end": "2025-01-18"} | ({"score": score} if score else {})
    return backtest("weekly-counts", {"target": BASE}, out, settings=settings, threads=1)


def score(comparison, model, name="mae"):
    """The mean over all forecasts."""
    scores = comparison.scores.filter(model=model)
    return np.average(scores[name], weights=scores["n"])


def pinball_wis(truth, values, levels):
    error = np.asarray(truth)[:, None] - np.asarray(values)
    return 2 * np.maximum(np.array(levels) * error, (np.array(levels) - 1) * error).mean()


def models(comparison):
    return comparison.info["study"]["models"]


def with_intervals(table):
    point = pl.col("AutoETS")
    ends = {"lo-95": 0.5, "lo-50": 0.9, "hi-50": 1.1, "hi-95": 1.6}
    return table.with_columns((point * f).alias(f"AutoETS-{end}") for end, f in ends.items())


@pytest.mark.parametrize("truth", [None, CASES / "base.csv"])
def test_statsforecasts_table(truth):
    comparison = compare(CASES / "nixtla-cv.csv", truth=truth)
    assert comparison.info["comparison"]["scored"] == 72
    errors = (NIXTLA["y"] - NIXTLA["AutoETS"]).abs()
    assert score(comparison, "AutoETS") == pytest.approx(errors.mean())
    first = comparison.forecasts.filter(location="GA").row(0, named=True)
    assert (first["origin"], first["horizon"], first["value"]) == (date(2024, 11, 30), 1, 172)
    assert [caveat.kind for caveat in comparison.caveats] == [Kind.UNSEEN_DATA]
    assert not surprises(comparison.info["warnings"])


@pytest.mark.parametrize(
    ("columns", "levels"),
    [
        (["lo-95", "lo-50", "hi-50", "hi-95"], [0.025, 0.25, 0.5, 0.75, 0.975]),
        (["q-10", "q-30", "q-70", "q-90"], [0.1, 0.3, 0.5, 0.7, 0.9]),
        (["q-2", "q-25", "q-75", "q-97"], [0.025, 0.25, 0.5, 0.75, 0.975]),
        (["q-0.1", "q-0.3", "q-0.7", "q-0.9"], [0.1, 0.3, 0.5, 0.7, 0.9]),
    ],
)
def test_columns_of_intervals_and_quantiles(columns, levels):
    table = with_intervals(NIXTLA)
    table.columns = [*NIXTLA.columns, *(f"AutoETS-{name}" for name in columns)]
    comparison = compare(table.with_columns(Other=pl.col("AutoETS") + 1, note=pl.lit("text")))
    assert models(comparison) == ["AutoETS", "Other"]
    assert comparison.info["comparison"]["levels"] == levels
    values = NIXTLA["AutoETS"].to_numpy()[:, None] * [0.5, 0.9, 1, 1.1, 1.6]
    expected = pinball_wis(NIXTLA["y"], values, levels)
    assert score(comparison, "AutoETS", "wis") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("origins", "delay"), [("wednesday", 4), ("saturday", 0), ("friday", 2), ("wednesday", 11)]
)
def test_a_cutoff_meets_the_origin_that_had_that_week(origins, delay):
    comparison = compare([run_with(origins, delay), PERSISTENCE])
    assert comparison.info["comparison"]["scored"] == 72
    assert set(comparison.scores["relative_mae"]) == {1}
    assert {caveat.kind for caveat in comparison.caveats} == {Kind.UNVERSIONED, Kind.UNSEEN_DATA}


def test_a_cutoff_meets_the_teams_that_had_that_week():
    team = PERSISTENCE.select(
        location="unique_id",
        reference_date=pl.col("cutoff") + WEEK,
        target_end_date="ds",
        value="Last",
    )
    comparison = compare({"team": team, "ours": PERSISTENCE})
    assert comparison.info["comparison"]["scored"] == 72
    assert set(comparison.scores["relative_mae"]) == {1}
    assert not surprises(comparison.info["warnings"])


def moved(days):
    return PERSISTENCE.with_columns(pl.col("ds", "cutoff") + timedelta(days))


def test_weeks_that_end_on_sunday():
    truth = BASE.with_columns(pl.col("date") + timedelta(1))
    expected = (PERSISTENCE["y"] - PERSISTENCE["Last"]).abs().mean()
    for comparison in (compare(moved(1)), compare(moved(1), truth=truth), compare(moved(-5))):
        assert score(comparison, "Last") == pytest.approx(expected)
        assert comparison.forecasts["target_end_date"].min() == date(2024, 12, 1)


def test_sundays_beside_weeks_that_end_on_saturday_are_first_days_unless_y_says_otherwise():
    comparison = compare([run_with(), moved(-6)])
    assert set(comparison.scores["relative_mae"]) == {1}
    assert "first days of their weeks" in " ".join(comparison.info["warnings"])
    with pytest.raises(InputError, match="for the week before"):
        compare([run_with(), moved(1)])


def test_days_are_summed_to_the_weeks_after_their_cutoff():
    cutoff = date(2024, 1, 3)
    days = pl.date_range(cutoff + timedelta(1), cutoff + timedelta(16), eager=True)
    table = pl.DataFrame({"unique_id": "shop", "ds": days, "cutoff": cutoff, "y": range(16)})
    scores = compare(table.with_columns(Two=2)).scores
    assert scores.select("location", "horizon", "mae").rows() == [("shop", 1, 7), ("shop", 2, 56)]


@pytest.mark.long
def test_what_statsforecast_really_returns(tmp_path):
    from statsforecast import StatsForecast
    from statsforecast.models import Naive, WindowAverage

    series = BASE.select(unique_id="location", ds="date", y=pl.col("value").cast(float))
    series = series.filter(pl.col("ds") <= date(2025, 1, 25))
    import pandas as pd

    frame = pd.DataFrame(series.to_dict(as_series=False)).astype({"ds": "datetime64[ns]"})
    table = StatsForecast([Naive()], "W-SAT").cross_validation(4, frame, 5, level=[50, 95])
    names = ["Naive-lo-95", "Naive-lo-50", "Naive", "Naive-hi-50", "Naive-hi-95"]
    expected = pinball_wis(table["y"], table[names], [0.025, 0.25, 0.5, 0.75, 0.975])
    table.to_csv(tmp_path / "cv.csv")
    for source in (table, table.set_index(["unique_id", "ds"]), tmp_path / "cv.csv"):
        comparison = compare([run_with(), source])
        assert score(comparison, "Naive", "wis") == pytest.approx(expected)
        assert comparison.scores["relative_mae"].to_list() == pytest.approx([1] * 24)
    table = StatsForecast([WindowAverage(3), Naive()], "1w").cross_validation(2, series, 5)
    assert compare(table).info["study"]["baseline"] == "Naive"


def test_scoringutils_quantiles():
    comparison = compare(CASES / "scoringutils.csv")
    values = SCORINGUTILS["predicted"].to_numpy().reshape(-1, 3)
    truth = SCORINGUTILS["observed"].gather_every(3)
    expected = pinball_wis(truth, values, [0.25, 0.5, 0.75])
    assert score(comparison, "m", "wis") == pytest.approx(expected)
    assert score(comparison, "m") == pytest.approx(np.abs(values[:, 1] - truth.to_numpy()).mean())


def test_scoringutils_points_with_other_places_targets_and_weeks_without_forecasts():
    points = SCORINGUTILS.filter(quantile_level=0.25).drop("quantile_level")
    points = points.with_columns(pl.col("location").replace({"GA": "DE", "OH": "FR", "TX": "GB"}))
    unforecast = points.head(1).select("location", "target_end_date", "observed")
    deaths = points.with_columns(
        pl.col("predicted", "observed") // 10, target_type=pl.lit("Deaths")
    )
    cases = points.with_columns(target_type=pl.lit("Cases"))
    table = pl.concat([unforecast, deaths, cases], how="diagonal")
    with pytest.raises(InputError, match="Cases, Deaths"):
        compare(table)
    comparison = compare(table, target="Cases")
    assert score(comparison, "m") == pytest.approx(
        (points["predicted"] - points["observed"]).abs().mean()
    )
    assert not comparison.info["warnings"]


def test_scoringutils_samples():
    forecasts = SCORINGUTILS.filter(quantile_level=0.5).drop("quantile_level")
    draws = np.random.default_rng(1).gamma(9, 40, (len(forecasts), 50))
    table = forecasts.with_columns(predicted=pl.Series(draws.tolist()), sample_id=list(range(50)))
    table = table.explode("predicted", "sample_id")
    comparison = compare(table)
    levels = comparison.info["comparison"]["levels"]
    expected = pinball_wis(forecasts["observed"], np.quantile(draws, levels, axis=1).T, levels)
    assert len(levels) == 23
    assert score(comparison, "m", "wis") == pytest.approx(expected)
    with pytest.raises(InputError, match="one sample twice"):
        compare(pl.concat([table.with_columns(age=age) for age in (1, 2)]))


@pytest.mark.parametrize(("origins", "delay"), [("saturday", 0), ("wednesday", 11)])
def test_our_own_tables_score_as_their_run(tmp_path, origins, delay):
    run = run_with(origins, delay, "pooled", out=tmp_path / "run")
    expected = compare(run).scores
    keys = ["model", "location", "horizon", "n"]
    for source in (run.forecasts, run.forecasts.lazy(), tmp_path / "run/forecasts.parquet"):
        scores = compare(source, truth=BASE).scores
        assert_frame_equal(*(s.select(*keys, "relative_mae", "mse") for s in (scores, expected)))
    for source in (run.quantiles, tmp_path / "run/quantiles.parquet"):
        scores = compare(source, truth=BASE).scores
        assert_frame_equal(*(s.select(*keys, "wis", "relative_wis") for s in (scores, expected)))
    both = compare([run, run.quantiles])
    assert score(both, "pooled", "wis") == score(both, "pooled (weekly-counts)", "wis")


def test_a_table_with_older_data_is_named_and_failures_are_counted():
    late = run_with(delay=11).forecasts.with_columns(status=pl.lit("failed"))
    caveats = compare({"run": run_with(), "late": late}).caveats
    told = {caveat.kind: caveat.models for caveat in caveats}
    assert told[Kind.OLDER_DATA] == told[Kind.FAILED] == ["late"]


def test_another_truth_is_told():
    revised = NIXTLA.with_columns(pl.col("y") + 10 * (pl.col("ds") == date(2024, 11, 30)))
    expected = (NIXTLA["y"] - NIXTLA["AutoETS"]).abs().mean()
    for comparison in (compare(revised, truth=BASE), compare([run_with(), revised])):
        assert score(comparison, "AutoETS") == pytest.approx(expected)
        assert "differ from the truth in 3 of 27 weeks" in " ".join(comparison.info["warnings"])
    with pytest.raises(InputError, match="one target"):
        compare([run_with(), NIXTLA.with_columns(pl.col("y", "AutoETS") * 9)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (NIXTLA.drop("cutoff"), "Add the column cutoff"),
        (NIXTLA.drop("AutoETS"), "not a table of forecasts"),
        (NIXTLA.drop("y"), "Give --truth"),
        (NIXTLA.clear(), "no rows"),
        (NIXTLA.with_columns(ds=pl.col("cutoff")).unique("cutoff"), "follow a cutoff"),
        (NIXTLA.with_columns(ds=3, cutoff=2), "needs a date"),
        (NIXTLA.with_columns(y=pl.int_range(pl.len())), "two observed values"),
        (NIXTLA.with_columns(AutoETS=float("inf")), "row 1, column 'AutoETS'"),
        (pl.concat([NIXTLA, NIXTLA.with_columns(pl.col("AutoETS") + 1)]), "two values for GA"),
        (NIXTLA.with_columns(pl.col("unique_id").shift()), "without its location"),
        (NIXTLA.with_columns(pl.col("cutoff").shift()), "without its date"),
        ({"a": [NIXTLA]}, "not a list"),
        ({" ": NIXTLA}, "label must be some text"),
        ([{"a": NIXTLA}, {"a": NIXTLA}], "Two sources have the label"),
        ([{"m": NIXTLA}, SCORINGUTILS], "Two models would be called 'm'"),
    ],
)
def test_faults(source, message):
    with pytest.raises(InputError, match=message):
        compare(source)


def test_horizons_that_are_not_ours_are_refused():
    table = run_with().forecasts.with_columns(pl.col("horizon") - 1)
    with pytest.raises(InputError, match="remove the column horizon"):
        compare([run_with(), table])
    assert set(compare([run_with(), table.drop("horizon")]).scores["relative_mae"]) == {1}


def test_labels():
    two = NIXTLA.with_columns(Other=pl.col("AutoETS") + 1)
    sources = {"old": run_with(models="pooled"), "plain": run_with(), "one": NIXTLA, "two": two}
    assert models(compare(sources)) == [
        "naive (old)", "pooled (old)", "plain", "one", "AutoETS (two)", "Other (two)"
    ]  # fmt: skip
    chosen = compare(sources, models=["two"], baseline="old")
    assert chosen.info["study"]["baseline"] == "pooled (old)"
    assert set(models(chosen)) == {"naive (old)", "pooled (old)", "AutoETS (two)", "Other (two)"}
    assert models(compare([NIXTLA, two])) == ["AutoETS (frame 1)", "AutoETS (frame 2)", "Other"]


def test_labels_on_the_command_line_beside_paths_with_equals_signs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("h=4.csv", "4.csv", "2025-01-10-cv.csv"):
        NIXTLA.write_csv(name)
    SCORINGUTILS.write_csv("h=4.csv")
    arguments = ["h=4.csv", "a=h=4.csv", "k=2=4.csv", "2025-01-10-cv.csv", "--score", "mse"]
    result = CliRunner().invoke(app, ["compare", *arguments, "--out", "out"])
    assert result.exit_code == 0, result.output
    study = json.loads(Path("out/run.json").read_text())["study"]
    assert (study["models"], study["score"]) == (
        ["m", "a", "k=2", "AutoETS"],
        "mse",
    )


def test_the_score():
    run = run_with(score="wis")
    assert compare(run).info["study"]["score"] == "wis"
    assert compare(run, score="mse").info["study"]["score"] == "mse"
    assert compare([run, NIXTLA]).info["study"]["score"] is None
    with pytest.raises(InputError, match="no quantile scores of AutoETS"):
        compare([run, NIXTLA], score="log_wis")
    with pytest.raises(InputError, match="Did you mean 'log_wis'"):
        compare(run, score="logwis")


def test_a_file_as_a_german_spreadsheet_saves_it(tmp_path):
    table = with_intervals(NIXTLA)
    text = table.write_csv(separator=";", decimal_comma=True, date_format="%d.%m.%Y")
    (tmp_path / "cv.csv").write_text(f"Prognosen\r\n\r\n{text}", encoding="utf-16")
    assert_frame_equal(compare(tmp_path / "cv.csv").scores, compare(table).scores)
