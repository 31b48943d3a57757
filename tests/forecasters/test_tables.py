"""A table of past forecasts as a forecaster."""

import hashlib
import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from fastargo import backtest, compare, forecast, sweep
from fastargo.cli import app
from fastargo.support.errors import InputError
from fastargo.support.notes import Kind
from tests.scenarios import SCENARIOS

BASE = Path(__file__).parents[1] / "cases" / "base.csv"
WEEK = timedelta(weeks=1)
STUDY = {"models": "naive", "start": "2024-11-20", "end": "2024-12-18", "horizons": 2}
ORIGIN = date(2024, 12, 4)  # A Wednesday, whose newest week ends on 30 November.


def table(first=date(2024, 10, 2), weeks=14, dated="forecast_date", horizons=3):
    """Each value tells the day that its row is dated by: 1204 for 4 December."""
    rows = [
        (location, day, day + timedelta((5 - day.weekday()) % 7) + ahead * WEEK)
        for location in ("GA", "OH", "TX")
        for day in (first + week * WEEK for week in range(weeks))
        for ahead in range(horizons)
    ]
    frame = pl.DataFrame(rows, ["location", dated, "target_end_date"], orient="row")
    return frame.with_columns(value=pl.col(dated).dt.strftime("%m%d").cast(float))


def run_on(source, settings=None, cache=False, **own):
    forecasters, settings = {"x": {"table": source, **own}}, STUDY | (settings or {})
    return backtest(
        "weekly-counts",
        {"target": BASE},
        settings=settings,
        forecasters=forecasters,
        threads=1,
        cache=cache,
    )


def taken(run, origin=ORIGIN):
    rows = run.forecasts.filter(model="x", location="GA", origin=origin)
    return rows.select("value", "status").rows()


def notes(run):
    return " ".join(note for note in run.info["warnings"] if "table of 'x'" in note)


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (date(2024, 10, 2), (1204, "ok")),  # Wednesdays.
        (date(2024, 10, 3), (1128, "stale")),  # Tomorrow's forecast is not yet made.
        (date(2024, 10, 1), (1203, "stale")),  # Yesterday's lacked the week that came out today.
    ],
)
def test_each_origin_takes_the_newest_forecast_that_had_been_made(first, expected):
    run = run_on(table(first))
    assert taken(run) == [expected] * 2
    assert ("older forecast" in notes(run)) == (expected[1] == "stale")


def test_an_earlier_day_with_the_same_data_is_not_stale():
    run = run_on(table(), {"origins": "friday"})
    assert taken(run, date(2024, 12, 6)) == [(1204, "ok")] * 2
    assert not notes(run)


@pytest.mark.parametrize("horizon", [0, 1, 9])
def test_weeks_count_and_horizon_numbers_do_not(horizon):
    ahead = (pl.col("target_end_date") - pl.col("origin")).dt.total_days()
    run = run_on(table(dated="origin").with_columns(value=ahead, horizon=horizon))
    assert taken(run) == [(3, "ok"), (10, "ok")]


def test_a_hubs_forecast_waits_for_its_round_unless_the_user_knows_better():
    hub = table(date(2024, 10, 5), dated="reference_date")
    run = run_on(hub)
    assert taken(run) == [(1130, "stale")] * 2
    assert "forecasters.x.delay=-3" in notes(run)
    assert taken(run_on(hub, delay=-3)) == [(1207, "ok")] * 2
    assert taken(run_on(table(), delay=1)) == [(1127, "stale")] * 2


@pytest.mark.parametrize(("delay", "cutoff"), [(0, 1130), (4, 1130), (5, 1123), (12, 1116)])
@pytest.mark.parametrize("moved", [0, -6])
def test_a_cutoff_waits_for_the_targets_delay(delay, cutoff, moved):
    rows = table(date(2024, 10, 5), dated="cutoff").filter(
        pl.col("target_end_date") > pl.col("cutoff")
    )
    rows = rows.rename({"location": "unique_id", "target_end_date": "ds", "value": "ETS"})
    rows = rows.with_columns(pl.col("ds", "cutoff") + timedelta(moved), Other=1)
    run = run_on(rows, {"sources.target.delay": delay}, model="ETS")
    assert taken(run) == [(cutoff, "ok")] * 2


def test_gaps_are_told_and_not_filled():
    rows = table(date(2024, 11, 27), horizons=1).filter(pl.col("location") != "TX")
    run = run_on(rows.remove(location="GA", forecast_date=ORIGIN))
    assert taken(run) == taken(run, date(2024, 11, 20)) == [(None, "no-data")] * 2
    assert taken(run, ORIGIN + WEEK) == [(1211, "ok"), (None, "no-data")]
    assert "1 origin (2024-11-20); 1 location (TX); 1 horizon (2); 1 other forecast" in notes(run)
    made = run.forecasts.filter(model="x").drop_nulls("value")
    assert len(run.quantiles.filter(model="x")) == 23 * len(made) == 23 * 7


def test_own_quantiles_are_kept_and_fewer_levels_are_replaced():
    source = backtest(
        "weekly-counts", {"target": BASE}, settings=STUDY | {"models": "pooled"}, threads=1
    )
    own = source.quantiles.filter(model="pooled")
    late = own.filter(pl.col("origin") >= ORIGIN)
    run = run_on(late.reverse(), {"models": "blend", "blend.members": "x,naive"})
    assert_frame_equal(run.quantiles.filter(model="x").drop("model"), late.drop("model"))
    assert run.quantiles.filter(model="blend")["value"].is_finite().sum() == len(own)
    run = run_on(own.filter(pl.col("quantile").is_in([0.25, 0.5, 0.75])))
    assert len(run.quantiles.filter(model="x")) == len(own)
    assert "from its past errors" in notes(run)
    with pytest.raises(InputError, match="1 forecast lack a quantile level"):
        run_on(own[1:])
    with pytest.raises(InputError, match="cross, first for GA"):
        run_on(own.with_columns(-pl.col("value")))


def test_the_caveat_travels():
    members = dict.fromkeys(("blend.members", "ensemble.members"), "x,naive")
    run = run_on(table(), {"models": "blend,ensemble,ar", **members})
    for view in (run, compare(run)):
        (caveat,) = (caveat for caveat in view.caveats if caveat.kind is Kind.UNSEEN_DATA)
        assert set(caveat.models) == {"x", "blend", "ensemble"}


def test_a_study_file_and_the_cache(tmp_path):
    file = tmp_path / "past.csv"
    (tmp_path / "study.toml").write_text(
        f'extends = "weekly-counts"\nsources.target.path = "{BASE.as_posix()}"\n'
        'start = 2024-11-20\nend = 2024-12-18\nmodels = ["blend"]\nblend.members = ["x", "naive"]\n'
        '[forecasters.x]\ntable = "past.csv"\n'
    )

    def run():
        arguments = ["backtest", tmp_path / "study.toml", "--out", tmp_path / "out", "--threads", 1]
        result = CliRunner().invoke(app, [*map(str, arguments), "--cache", str(tmp_path / "cache")])
        assert result.exit_code == 0, result.output
        blended = pl.read_parquet(tmp_path / "out/forecasts.parquet").filter(model="blend")
        return json.loads((tmp_path / "out/run.json").read_text()), blended["value"].sum()

    table().write_csv(file)
    (first, blended), (again, _) = run(), run()
    assert first["counts"]["chunks"] > again["counts"]["chunks"] == 0
    assert first["warnings"] == again["warnings"]
    table().with_columns(pl.col("value") + 1).write_csv(file)
    edited, changed = run()
    assert changed != blended
    before, after = (info["inputs"]["forecasters.x"] for info in (first, edited))
    assert before["content_sha256"] != after["content_sha256"]
    sha256 = hashlib.sha256(file.read_bytes()).hexdigest()
    assert after["files"] == [{"name": "past.csv", "sha256": sha256}]


def test_one_forecast_and_a_sweep():
    options = {"forecasters": {"x": table().lazy()}, "threads": 1, "cache": False}
    study, data = "weekly-counts", {"target": BASE}
    one = forecast(
        study, data, as_of=ORIGIN, settings={"models": "naive", "horizons": 2}, **options
    )
    assert taken(one) == [(1204, "ok")] * 2
    swept = sweep(study, data, vary={"forecasters.x.delay": [0, 7]}, settings=STUDY, **options)
    assert swept.totals.filter(model="x")["score"].n_unique() == 2


@pytest.mark.parametrize(
    ("source", "own", "message"),
    [
        (table().with_columns(model="location"), {}, "forecasters.x.model. The choices are: GA"),
        (table().with_columns(model=pl.lit("ETS")), {"model": "ets"}, "Did you mean 'ETS'"),
        (table().with_columns(target="location"), {}, "Choose with forecasters.x.target"),
        (table().with_columns(pl.col("target_end_date") + timedelta(1)), {}, "end on Sunday"),
        (table().with_columns(pl.col("location") + "Z"), {}, "Its locations are GAZ"),
        (table().filter(location="GA").with_columns(location=pl.lit("AL")), {}, "but AL"),
        (table(date(2025, 1, 1)), {}, "no forecast for the origins from 2024-11-20"),
        (table(), {"delay": -3}, "before their origins"),
        (table(), {"options": {"a": 1}}, "only for a function"),
        (table(), {"command": ["R"]}, "only one"),
        (BASE, {}, "not a table of forecasts"),
        ("absent.csv", {}, "forecasters.x.table"),
        ([1, 2], {}, "not a list"),
    ],
)
def test_faults(source, own, message):
    with pytest.raises(InputError, match=message):
        run_on(source, **own)


@pytest.mark.parametrize(
    ("name", "start", "earlier"),
    [
        ("weekly", "2022-05-14", {"start": "2022-01-01"}),
        pytest.param(
            "daily",
            "2021-06-05",
            {"start": "2021-03-08", "origins": "daily"},
            marks=pytest.mark.long,
        ),
    ],
)
def test_argox_on_a_table_of_argo_searchs_forecasts_is_argox(name, start, earlier):
    scenario = SCENARIOS[name]()
    if name == "daily":  # No run reports an origin before its terms are chosen.
        scenario = replace(
            scenario, settings=scenario.settings | {"search.selection_end": "2021-03-05"}
        )
    past = scenario.run({"models": "argo-search", **earlier}, threads=1).forecasts
    # A table stands in for itself, where argo would for argo-search.
    settings = {"models": "argox", "start": start, "second_step.stand_in": "argo-search"}
    settings["locations"] = "states"
    expected = scenario.run(settings, threads=1)

    def on_table(rows):
        forecasters = {"x": {"table": rows, "model": "argo-search"}}
        return scenario.run(
            settings | {"second_step.local": "x"}, forecasters=forecasters, threads=2
        )

    run = on_table(past)
    assert expected.forecasts.filter(model="argox", status="ok").height > 20
    for frame in ("forecasts", "quantiles"):
        ours, theirs = (getattr(each, frame).filter(model="argox") for each in (run, expected))
        assert_frame_equal(ours, theirs, check_exact=True)
    assert not notes(run)
    short = on_table(past.filter(pl.col("origin") >= date.fromisoformat(start)))
    assert "argox would train on origins from" in notes(short)


def test_a_few_states_are_never_made_to_add_up_to_the_whole_country():
    states = table()
    nation = states.filter(location="GA").with_columns(location=pl.lit("US"), value=1e6)
    pooling = {"second_step.local": "x", "second_step.national": "x"}
    with pytest.raises(InputError, match="which makes none"):
        run_on(pl.concat([states, nation]), pooling | {"models": "argox-national"})
    assert "forecasts US, which is left out" in notes(
        run_on(pl.concat([states, nation]), pooling | {"models": "argox"})
    )


def test_a_table_with_two_dates_for_a_forecast_is_refused():
    both = table().with_columns(reference_date=pl.col("forecast_date") - WEEK)
    with pytest.raises(InputError, match="both reference_date and forecast_date"):
        run_on(both)


def test_negative_forecasts_are_told():
    assert "126 negative forecasts" in notes(run_on(table().with_columns(-pl.col("value"))))
