"""Verdicts that depend on matching like with like, on one truth, in one unit."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import fastargo
from fastargo import InputError, compare, leaderboard
from fastargo.hubs import write_submissions
from tests.evaluation.leaderboard.made_up import (
    BASELINE,
    ROUNDS,
    make_teams,
    truth_frame,
    wednesday_run,
)
from tests.runs.made_up import SATURDAY, make_run, weekly

CASES = Path(__file__).parents[1] / "cases"
BASE = {"models": "naive", "sources.target.path": str(CASES / "base.csv")}


def backtest(**settings):
    return fastargo.backtest("weekly-counts", settings=BASE | settings, cache=False)


def sweep(vary, data=None, **settings):
    settings = {key: value for key, value in (BASE | settings).items() if key not in vary}
    return fastargo.sweep("weekly-counts", data, vary=vary, settings=settings, cache=False)


def table_of(teams, path, change=lambda rows: rows):
    rows = pl.concat(rows.with_columns(model=pl.lit(model)) for model, rows in teams.items())
    change(rows.drop("horizon", "output_type").rename({"output_type_id": "quantile"})).write_csv(
        path
    )
    return path


def note_on(result, words):
    (note,) = (note for note in result.info["warnings"] if words in note)
    return note


def test_the_same_forecasts_tie_on_monday_and_on_tuesday():
    period = {"sources.target.delay": 2, "start": "2024-06-01", "end": "2024-12-20"}
    both = compare([backtest(origins=day, **period) for day in ("monday", "tuesday")])
    assert set(both.scores["relative_mae"]) == {1}
    assert both.forecasts["origin"].min() == date(2024, 6, 8)


def test_an_origin_that_knew_the_rounds_week_gives_way_to_the_one_before(tmp_path):
    run = make_run(origins=weekly(6, SATURDAY - timedelta(7)))  # Saturdays, with no delay.
    both = compare([run, table_of(make_teams(), tmp_path / "t.csv")], models=["argo", BASELINE])
    ours = both.forecasts.filter(model="argo").remove(location="HHS4")
    expected = run.forecasts.filter(model="argo").with_columns(pl.col("origin") + timedelta(7))
    assert len(ours) == 3 * len(ROUNDS) * 2
    assert_frame_equal(ours, expected.join(ours, on=["location", "origin"], how="semi"))


def test_export_warns_of_an_origin_that_knew_the_rounds_week(tmp_path, caplog):
    write_submissions(wednesday_run(), tmp_path, "A-b")
    assert "already knew" not in caplog.text
    files = write_submissions(make_run(origins=ROUNDS), tmp_path, "A-c")
    assert [file.name for file in files] == [f"{day}-A-c.csv" for day in ROUNDS]
    assert "In 4 rounds (2024-06-01, " in caplog.text
    assert "already knew" in caplog.text


def test_a_runs_short_truth_does_not_shorten_the_season(tmp_path):
    teams = table_of(make_teams(weekly(12)), tmp_path / "t.csv")
    board = leaderboard([wednesday_run(weekly(4)), teams])
    assert board.table.filter("from_run").select("rank", "share").row(0) == (None, approx(4 / 12))
    assert "4 of 12 rounds" in note_on(board, "is not ranked")
    assert "give a --truth" in note_on(board, "have no truth")
    whole = leaderboard(teams, truth=truth_frame()).table
    assert dict(board.table.filter(~pl.col("from_run"))["model", "share"].rows()) == dict(
        whole["model", "share"].rows()
    )


def test_a_short_truth_of_the_first_run_limits_no_comparison():
    run = make_run(origins=weekly(6))
    short = replace(run, truth=run.truth.filter(pl.col("date") <= weekly(3)[2]))
    assert_frame_equal(compare([short, run]).scores, compare([run, short]).scores)


def test_proportions_are_scored_as_such_without_a_target_column(tmp_path):
    def proportions(rows):
        target = pl.lit("wk inc flu prop ed visits")
        return rows.with_columns(pl.col("value") / 1e4, target=target)

    truth = truth_frame().drop("target").with_columns(pl.col("observation") / 1e4)
    named = table_of(make_teams(), tmp_path / "a.csv", proportions)
    unnamed = table_of(make_teams(), tmp_path / "b.csv", lambda r: proportions(r).drop("target"))
    board = leaderboard(unnamed, truth=truth)
    assert_frame_equal(board.scores, leaderboard(named, truth=truth).scores)
    assert "taken for proportions" in note_on(board, "unit")
    assert compare(unnamed, truth=truth).info["study"]["unit"] == "proportion"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda run: make_run(hub_target="wk inc rsv hosp"),
            "'wk inc flu hosp', and .* 'wk inc rsv",
        ),
        (lambda run: replace(run, truth=run.truth.with_columns(pl.col("value") / 3)), "by 67%"),
        (lambda run: make_run(unit="rate"), "in counts, but .* in rates"),
    ],
)
def test_runs_of_different_things_are_not_compared(change, message):
    with pytest.raises(InputError, match=message):
        compare([run := make_run(), change(run)])


def test_a_table_in_another_unit_is_named(tmp_path):
    hundredths = table_of(
        make_teams(), tmp_path / "t.csv", lambda r: r.with_columns(pl.col("value") / 100)
    )
    both = compare([wednesday_run(), hundredths], models=["argo", "Good-model"])
    assert "times the forecasts of Good-model" in note_on(both, "one unit")


FAULTY = (pl.col("model") == "Bad-model") & (pl.col("reference_date") == ROUNDS[1])
LEVEL = pl.col("quantile").cast(pl.Float64)


def changed_value(where, value):
    return lambda rows: rows.with_columns(value=pl.when(where).then(value).otherwise("value"))


@pytest.mark.parametrize(
    ("damage", "words", "points"),
    [
        (changed_value(FAULTY & (LEVEL == 0.9), 0.0), "Bad-model has quantiles that fall", 4),
        (lambda rows: rows.remove(FAULTY & ~LEVEL.is_in([0.25, 0.5, 0.75])), "Bad-model lacks", 4),
        (changed_value(FAULTY, float("nan")), "Bad-model lacks 6", 3),
    ],
)
def test_one_models_faults_are_named_and_the_others_keep_their_levels(
    tmp_path, damage, words, points
):
    teams = make_teams()
    teams = {BASELINE: teams[BASELINE], "Bad-model": teams["Good-model"]}
    both = compare(table_of(teams, tmp_path / "a.csv", damage), truth=truth_frame())
    assert note_on(both, words)
    assert len(both.info["comparison"]["levels"]) == 23
    assert set(both.scores["n"]) == {points}
    sound = table_of(teams, tmp_path / "b.csv", lambda rows: rows.remove(reference_date=ROUNDS[1]))
    assert both.scores["wis"].to_list() == approx(compare(sound, truth=truth_frame()).scores["wis"])


def test_a_runs_missing_levels_and_values_are_treated_as_a_teams():
    run = make_run(origins=weekly(4))
    faulty = (pl.col("model") == "argo") & (pl.col("origin") == SATURDAY)
    cut = replace(run, quantiles=run.quantiles.remove(faulty & (pl.col("quantile") > 0.9)))
    assert "argo lacks quantile levels in 10 forecasts" in note_on(compare(cut), "argo")
    assert len(compare(cut).info["comparison"]["levels"]) == 23
    blank = replace(run, forecasts=changed_value(faulty, float("nan"))(run.forecasts))
    assert "Only 30 of 40 forecasts" in note_on(compare(blank), "argo lacks 10")


def test_a_model_with_few_levels_is_named(tmp_path):
    few = table_of(
        make_teams(), tmp_path / "t.csv", lambda r: r.filter(LEVEL.is_in([0.25, 0.5, 0.75]))
    )
    both = compare([wednesday_run(), few], models=["argo", "Good-model"])
    assert "on the 3 that all share: Good-model (3)." in note_on(both, "quantile levels")


def test_an_infinite_value_costs_a_team_only_that_round(tmp_path):
    teams = make_teams()
    teams["Bad-model"] = teams.pop("Good-model")
    one = (
        FAULTY
        & (LEVEL == 0.99)
        & (pl.col("location") == "13")
        & (pl.col("target_end_date") == ROUNDS[1])
    )
    table = table_of(teams, tmp_path / "t.csv", changed_value(one, float("inf")))
    board = leaderboard(table, truth=truth_frame())
    assert board.table.select("model", "rank", "share").row(0) == ("Bad-model", 1, 0.75)
    assert list(board.info["passed_over"]) == [f"Bad-model on {ROUNDS[1]}"]


def test_staler_data_forecast_the_same_weeks_worse():
    result = sweep({"sources.target.delay": [4, 11, 18]}, start="2024-10-01", end="2024-11-30")
    assert result.totals["score"].round().to_list() == [41, 59, 72]
    listed = result.scores.group_by("point", maintain_order=True).agg(pl.col("mae").mean())
    assert listed["mae"].to_list() == approx(result.totals["score"])


def test_a_point_gains_nothing_from_lacking_a_location():
    paths = [str(CASES / name) for name in ("base.csv", "late-texas.csv")]
    settings = {"sources.truth.path": paths[0], "start": "2024-09-01", "end": "2024-12-20"}
    result = sweep({"sources.target.path": paths}, **settings)
    assert result.totals["score"].n_unique() == 1
    assert result.scores.filter(point=1)["mae"].equals(result.scores.filter(point=2)["mae"])
    assert "point 2 lacks" in note_on(result, "made by all")


@pytest.mark.parametrize("order", [1, -1])
def test_the_points_of_a_sweep_have_one_truth(order):
    final = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
    first_reports = final.with_columns(pl.col("value") * 0.9, as_of=pl.col("date") + timedelta(4))
    versions = pl.concat(
        [
            first_reports,
            first_reports.with_columns(final["value"] * 1.0, pl.col("as_of") + timedelta(7)),
        ]
    )
    vary = {"truth_as_of": ["2024-10-15", "2025-01-31"][::order]}
    result = sweep(vary, {"target": versions}, start="2024-09-01", end="2024-12-20")
    assert result.totals["score"].n_unique() == 1
    assert result.scores["n"].n_unique() == 1
    assert note_on(result, "truths of point 1 and point 2 differ")


def test_points_of_different_targets_are_not_ranked():
    both = pl.read_csv(CASES / "base.csv").with_columns(tenth=pl.col("value") / 10)
    result = sweep(
        {"sources.target.variables": ["value", "tenth"]}, {"target": both}, start="2024-11-01"
    )
    assert result.totals.is_empty()
    assert note_on(result, "not compared")
    whole, tenth = (result.scores.filter(point=point)["mae"] for point in (1, 2))
    assert tenth.to_list() == approx(whole / 10)


@pytest.fixture(scope="module")
def weekly_folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("weekly")
    data = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
    for day in weekly(3, date(2024, 11, 6)):
        known = {"target": data.filter(pl.col("date") < day)}
        for name, window in (("a", 10), ("b", 20)):
            settings = {"models": "naive", "quantiles.window": window}
            out = root / name / str(day)
            fastargo.forecast(
                "weekly-counts", known, out, as_of=day, settings=settings, cache=False
            )
    return root


def test_weekly_forecast_folders_are_one_entrant(weekly_folders):
    folders = sorted((weekly_folders / "a").iterdir())
    run = backtest(start="2024-11-06", end="2024-11-20", **{"quantiles.window": 10})
    both = compare([*reversed(folders), run])
    assert both.info["study"]["models"] == ["naive (a)", "naive (weekly-counts)"]
    assert_frame_equal(
        both.scores.filter(model="naive (a)").drop("model", "caveats"),
        run.scores.drop("model", "caveats"),
    )
    # Each week's forecast had only that day's file, so only the backtest saw revisions.
    assert [caveat.models for caveat in both.caveats] == [["naive (weekly-counts)"]]
    assert_frame_equal(compare([weekly_folders / "a", run]).scores, both.scores)
    assert "3 forecasts as of 2024-11-06 to 2024-11-20" in both.info["warnings"][0]


def test_two_seasons_of_weekly_folders_stay_two_entrants(weekly_folders):
    both = compare(sorted(weekly_folders.glob("*/*"), key=lambda path: (path.name, path)))
    assert both.info["study"]["models"] == ["naive (a)", "naive (b)"]
    folders = list((weekly_folders / "a").iterdir())
    with pytest.raises(InputError, match="unclear which are one entrant's"):
        compare(folders * 2)


def single_forecasts(*days, **study):
    """Made-up runs of one origin each, on the days that many after a Saturday."""
    return [
        make_run(origins=[SATURDAY + timedelta(d)], first_lead=7 - d % 7, **study) for d in days
    ]


def test_a_rerun_or_another_weekday_does_not_split_a_season():
    season = single_forecasts(4, 11, 12, 20, 25)
    both = compare(season, models="argo")
    assert both.info["study"]["models"] == ["argo"]
    assert both.forecasts["origin"].n_unique() == 4
    assert len(compare(single_forecasts(2, 9, 3, 10)).info["study"]["models"]) == 4


def test_weekly_forecasts_of_different_things_are_not_joined():
    (flu,), (rsv,) = single_forecasts(4), single_forecasts(11, hub_target="wk inc rsv hosp")
    with pytest.raises(InputError, match="wk inc rsv hosp"):
        compare([flu, rsv])
    (later,) = single_forecasts(11)
    with pytest.raises(InputError, match="differ from the truth"):
        compare([flu, replace(later, truth=later.truth.with_columns(pl.col("value") * 10))])


def test_a_run_with_older_data_in_the_same_round_is_named():
    saturdays = make_run(origins=weekly(4), name="saturday")
    mondays = make_run(origins=weekly(4, SATURDAY + timedelta(2)), first_lead=5, name="monday")
    assert "the data of argo (monday), naive (monday) ended" in note_on(
        compare([saturdays, mondays]), "In 3 rounds"
    )
    result = sweep({"sources.target.delay": [4, 11]}, start="2024-11-01")
    assert note_on(result, "the data of naive at point 2 ended")


def test_a_sweep_of_the_end_matches_equal_origins():
    result = sweep({"end": ["2024-11-25", "2024-11-30"]}, start="2024-11-01", origins="daily")
    assert result.totals["score"].n_unique() == 1


def test_one_stray_row_does_not_move_a_teams_rounds(tmp_path):
    run = make_run(origins=weekly(4), hub_target=None)
    rows = run.quantiles.filter(model="argo").drop("model", "horizon")
    stray = rows.head(23).with_columns(target_end_date="origin")
    pl.concat([rows, stray]).rename({"origin": "forecast_date"}).write_csv(tmp_path / "copy.csv")
    both = compare([run, tmp_path / "copy.csv"], models=["copy"], baseline="argo")
    assert both.scores["relative_mae"].to_list() == approx([1] * len(both.scores))


def test_a_comparison_keeps_its_target(tmp_path):
    covid = pl.lit("wk inc covid hosp")
    table = table_of(make_teams(), tmp_path / "t.csv", lambda rows: rows.with_columns(target=covid))
    with pytest.raises(InputError, match="no forecasts of 'wk inc flu hosp'"):
        compare([compare(wednesday_run()), table])


@pytest.mark.parametrize("moved", [pl.col("model") == "Bad-model", FAULTY])
def test_a_team_may_date_its_rounds_by_an_earlier_weekday(tmp_path, moved):
    teams = {BASELINE: make_teams()[BASELINE].remove(horizon=-1)}
    teams["Bad-model"] = teams[BASELINE]
    day = pl.col("reference_date")
    earlier = pl.when(moved).then(day - timedelta(3)).otherwise(day)
    table = table_of(teams, tmp_path / "t.csv", lambda rows: rows.with_columns(earlier))
    assert set(compare([wednesday_run(), table]).scores["n"]) == {4}
    assert leaderboard(table, truth=truth_frame()).table["rank", "n"].rows() == [(1, 16)] * 2


def test_a_leaderboard_names_blank_forecasts_and_locations(tmp_path):
    teams = make_teams()
    teams["Bad-model"] = teams.pop("Good-model")
    blank = table_of(teams, tmp_path / "a.csv", changed_value(FAULTY, float("nan")))
    assert "in 4 forecast(s)" in note_on(leaderboard(blank, truth=truth_frame()), "Bad-model lacks")
    place = pl.when(~(FAULTY & (LEVEL == 0.5))).then("location")
    placeless = table_of(teams, tmp_path / "b.csv", lambda rows: rows.with_columns(place))
    board = leaderboard(placeless, truth=truth_frame())
    assert board.table.filter(model="Bad-model")["share"].item() == 0.75


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_weekly_tables_of_several_models_may_be_named_by_their_dates(tmp_path, suffix):
    table = table_of(make_teams(), tmp_path / "t.csv")
    files = [tmp_path / f"{day}-all.{suffix}" for day in ROUNDS]
    for day, file in zip(ROUNDS, files, strict=True):
        rows = pl.read_csv(table, infer_schema=False).filter(reference_date=str(day))
        getattr(rows, f"write_{suffix}")(file)
    expected = compare(table, truth=truth_frame()).scores
    assert_frame_equal(compare(files, truth=truth_frame()).scores, expected)
