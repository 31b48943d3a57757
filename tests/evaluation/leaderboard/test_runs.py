"""How runs enter a leaderboard: their models, rounds, locations and units."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fastargo import InputError, compare, leaderboard
from fastargo.hubs import origins_in_rounds, timing_notes
from tests.evaluation.leaderboard.made_up import (
    FIPS,
    ROUNDS,
    TARGET,
    wednesday_run,
    write_tasks,
    write_teams,
)
from tests.runs.made_up import PLACES, make_run, weekly

RUN = wednesday_run()


def as_team(run, model, codes):
    """A run's forecasts as a team would have sent them on the day."""
    return run.quantiles.filter(pl.col("location").is_in(list(codes)), model=model).select(
        "target_end_date",
        "quantile",
        "value",
        pl.col("location").replace(codes),
        reference_date=pl.col("origin") + timedelta(3),
        target=pl.lit(TARGET),
    )


def test_a_run_scores_as_a_team_with_the_same_forecasts_does(own_hub):
    write_teams(own_hub, {"Lab-twin": as_team(RUN, "argo", FIPS)})
    table = leaderboard([RUN, own_hub]).table.drop("from_run")
    ours, twin = (table.filter(model=model).drop("model") for model in ("argo", "Lab-twin"))
    assert_frame_equal(ours, twin)
    assert "naive" not in table["model"]


def test_runs_change_no_teams_score(hub, board):
    other = wednesday_run(noise={"argo": 0.1, "best": 0.01})
    table = leaderboard([RUN, other, hub], models="all").table
    teams = table.filter(~pl.col("from_run"))
    assert_frame_equal(teams.drop("rank"), board.table.drop("rank"))
    assert table.select("model", "rank", "rank_among_teams").rows()[:2] == [
        ("best", 1, 1),
        ("argo (toy #2)", 2, 1),
    ]


@pytest.mark.parametrize(
    ("origins", "taken", "note"),
    [
        # Days from Saturday's round to each origin, and to the end of the newest week it knew.
        ({-10: -14, -3: -7, 4: 0}, -3, ""),
        ({-4: -7, -3: -7, -1: -7}, -3, ""),  # Friday's revisions came after the deadline.
        ({-3: -14, -2: -7, -1: -7}, -2, "after the usual deadline"),
        ({-7: -7, 0: 0}, -7, ""),  # With no delay, Saturday's origin knew the week to forecast.
        ({-7: -7, -6: -6, -3: -3}, -7, ""),  # Daily origins.
        ({-5: -14}, -5, "lacked the newest week"),
        ({-10: -14, 0: 0, 2: -7}, None, ""),
    ],
)
def test_the_origin_that_stands_for_a_round(origins, taken, note):
    def day(days):
        return date(2024, 6, 1) + timedelta(days)

    rows = [(day(origin), 2, day(known + 14)) for origin, known in origins.items()]
    forecasts = pl.DataFrame(rows, ["origin", "horizon", "target_end_date"], orient="row")
    rounds = pl.DataFrame({"round": day(0), "deadline": day(-3), "first_week": day(0)})
    chosen = origins_in_rounds(forecasts, rounds)
    assert chosen["origin"].to_list() == ([] if taken is None else [day(taken)])
    notes = timing_notes("run", chosen)
    assert [note in text for text in notes] == [True] * bool(note)


def test_a_run_with_few_rounds_is_not_ranked_on_those_alone(hub):
    found = leaderboard([wednesday_run(ROUNDS[2:]), hub])
    assert found.table.filter("from_run").select("rank", "share").row(0) == (None, 0.5)
    assert "2 of 4 rounds" in found.info["warnings"][-1]


def test_advantages_are_named(hub):
    late = make_run(origins=ROUNDS, first_lead=0, versions="final")
    revisions, deadline = leaderboard([late, hub]).info["advantages"]
    assert "saw revisions" in revisions
    assert "In 4 of 4 rounds" in deadline


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (wednesday_run(hub_target="wk inc covid hosp"), "forecasts 'wk inc covid hosp', not"),
        (wednesday_run(unit="rate"), "is in rates per 100,000, but 'wk inc flu hosp' in counts"),
        (replace(RUN, truth=RUN.truth.with_columns(pl.col("value") / 3)), "differ from the truth"),
        (make_run(origins=ROUNDS, first_lead=1), "weeks that end on Sunday"),
        (wednesday_run(weekly(2, date(2020, 1, 4))), "runs that have origins then"),
    ],
)
def test_a_run_of_something_else_is_refused(hub, run, message):
    with pytest.raises(InputError, match=message):
        leaderboard([run, hub], target=TARGET)


def test_a_run_of_another_hub_and_year_is_told_this_hubs_targets(hub):
    run = wednesday_run(weekly(2, date(2020, 1, 4)), hub_target="ILI incidence")
    with pytest.raises(
        InputError, match=r"which the run forecasts\. Their targets are: wk inc flu"
    ):
        leaderboard([run, hub])


def test_wrong_sources_and_models(hub):
    with pytest.raises(InputError, match="needs other teams"):
        leaderboard(RUN)
    with pytest.raises(InputError, match="is a comparison"):
        leaderboard([compare(RUN), hub])
    with pytest.raises(InputError, match="chooses among the runs' models"):
        leaderboard([RUN, hub], models=["Good-model"])


def test_a_hub_of_other_countries_weeks_and_levels(tmp_path):
    """As RespiCast: the round is a Wednesday, whose horizon 1 ended on the Sunday before."""
    rounds = weekly(3, date(2024, 6, 5))
    places = [(c, n, "state", None, 1e6, None) for c, n in [("DE", "Germany"), ("MT", "Malta")]]
    places.append(("TOTAL", "TOTAL", "nation", None, 2e6, None))
    run = make_run(None, rounds, -3, places, unit="rate", hub_target="ILI incidence")
    rows = run.quantiles.filter(pl.col("location") != "TOTAL", model="naive").drop("model")
    rows = rows.rename({"origin": "origin_date"}).with_columns(target=pl.lit("ILI incidence"))
    write_teams(tmp_path, {"hub-quantileBaseline": rows}, "origin_date")
    rules = ("ILI incidence", "cases per 100,000", ["DE", "MT", "FR"], [0.25, 0.5, 0.75])
    write_tasks(tmp_path, "origin_date", rounds, *rules, due=0)

    found = leaderboard([run, tmp_path], models="naive")
    assert found.table.select("n", "relative_wis", "coverage_95").rows() == [(12, 1, None)] * 2
    assert (found.info["horizons"], found.info["levels"]) == ([1, 2], [0.25, 0.5, 0.75])
    assert found.info["warnings"] == []

    delaware = [PLACES[0], ("DE", "Delaware", "state", "HHS3", 1e6, "10")]
    american = make_run(None, rounds, -3, delaware, unit="rate", hub_target=None)
    with pytest.raises(InputError, match="made none of the hub's forecasts"):
        leaderboard([american, tmp_path], truth=run.truth)
