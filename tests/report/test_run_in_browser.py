"""A run's report in Chromium: the pickers draw the run's own numbers."""

from dataclasses import replace
from datetime import timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fastargo.geography.us import us_geography
from fastargo.report import write_report
from fastargo.runs.run import places_table
from tests.report.made_up import HOSTILE, without
from tests.runs.made_up import SATURDAY, make_run, table, weekly

pytestmark = pytest.mark.long

# Ten weeks, a break, and ten more in the next season.
ORIGINS = weekly(10, SATURDAY - timedelta(weeks=10)) + weekly(10, SATURDAY + timedelta(weeks=20))


@pytest.fixture(scope="module")
def run():
    places = places_table(us_geography()).remove(level="region").head(16).rows()
    run = make_run({"argo": 5.0, "blend": 9.0, "naive": 20.0}, ORIGINS, places=places)
    run = without(run, (pl.col("model") == "blend") & (pl.col("location") == "US"))
    coefficients = [
        *(("argo", "GA", day, "own lag 1", 0.1 * (i + 1)) for i, day in enumerate(ORIGINS)),
        ("argo", "GA", ORIGINS[0], "search: cough", -4000.0),
        ("argo", "GA", ORIGINS[2], "search: cough", 1.0),
        *(("argo", "AL", ORIGINS[0], f"term {i}", 1.0) for i in range(213)),
    ]
    weights = {("GA", "argo"): 0.25, ("GA", "naive"): 0.75, ("AL", "argo"): 1.0}
    choices = [
        ("blend", place, day, 2, member, weight)
        for day, ((place, member), weight) in product(ORIGINS, weights.items())
    ]
    return replace(
        run, coefficients=table("coefficients", coefficients), choices=table("choices", choices)
    )


@pytest.fixture(scope="module")
def opened(open_report, run):
    return open_report(write_report, run)


@pytest.fixture
def report(opened):
    yield opened
    opened.assert_quiet()


def with_truth(run, name):
    truth = run.truth.rename({"date": "target_end_date", "value": "truth"})
    return getattr(run, name).join(truth, on=["location", "target_end_date"], maintain_order="left")


def mae_ratio(run, model, *conditions, **where):
    rows = with_truth(run, "forecasts").filter(*conditions, **where)
    own, base = (rows.filter(model=name) for name in (model, "naive"))
    return (own["value"] - own["truth"]).abs().mean() / (base["value"] - base["truth"]).abs().mean()


def test_the_first_screen_has_the_answer_and_its_chart(report, run):
    report.pick(level="States", score="MAE")
    report.page.evaluate("scrollTo(0, 0)")
    for selector in ("#verdict h2:visible", ".noise:visible", "#ranking"):
        box = report.page.locator(selector).bounding_box()
        assert box["y"] + box["height"] <= 720
    states = pl.col("location") != "US"
    assert report.rows_of("ranking") == ["argo", "blend"]
    expected = [mae_ratio(run, model, states) for model in ("argo", "blend")]
    assert report.traces("ranking")[-1]["x"] == approx(expected)

    report.pick(level="Nation")
    ratio = mae_ratio(run, "argo", location="US")
    assert report.traces("ranking")[-1]["x"] == approx([ratio])
    assert f"{1 - ratio:.0%} lower error" in report.shown("#verdict h2:visible")


def test_pickers_draw_that_forecast_its_bands_and_the_truth(report, run):
    report.pick(place="Georgia", model="blend", horizon="2", second="naive", scale="linear")
    where = {"location": "GA", "horizon": 2}
    for model in ("blend", "naive"):
        line, rows = report.trace("forecast", model), run.forecasts.filter(model=model, **where)
        assert (line["x"].pop(10), line["y"].pop(10)) == (None, None)  # The break.
        assert line["x"] == rows["target_end_date"].cast(pl.String).to_list()
        assert line["y"] == approx(rows["value"].to_list())
    for name, low, high in [("95% interval", 0.025, 0.975), ("50% interval", 0.25, 0.75)]:
        lower, upper = (
            run.quantiles.filter(model="blend", quantile=level, **where)["value"].to_list()[:10]
            for level in (low, high)
        )
        assert report.trace("forecast", name)["y"][:21] == approx([*upper, *lower[::-1], None])
    truth = report.trace("forecast", "truth")
    drawn = {day: value for day, value in zip(truth["x"], truth["y"], strict=True) if day}
    assert drawn == {str(day): value for _, day, value in run.truth.filter(location="GA").rows()}

    report.pick(scale="logarithmic", place="United States")
    assert report.page.evaluate("byId('forecast').layout.yaxis.type") == "log"
    assert report.options("model") == ["argo", "naive"]


def test_the_keyboard_works_pickers_and_tiles(report):
    report.pick(level="States", place="Alabama")
    report.picker("place").press("ArrowDown")
    assert set(report.texts("[data-pick=place] :checked")) == {"Alaska"}
    report.pick(mapped="blend")
    report.page.locator("#tiles button", has_text="CO").press("Enter")
    assert set(report.texts("[data-pick=place] :checked")) == {"Colorado"}
    assert report.trace("forecast", "blend")


def test_the_map_and_the_spread_have_each_states_ratio(report, run):
    report.pick(level="States", score="MAE", mapped="blend", span="2")
    codes = run.places.filter(level="state")["location"]
    ratios = {code: mae_ratio(run, "blend", location=code, horizon=2) for code in codes}
    tiles = dict(zip(report.texts("#tiles.map b"), report.texts("#tiles.map span"), strict=True))
    assert {code: float(text) for code, text in tiles.items()} == approx(ratios, abs=0.0051)
    assert report.trace("spread", "blend")["x"] == approx(list(ratios.values()), abs=1e-4)
    assert report.traces("spread")[0]["median"][1] == approx(
        np.median([*ratios.values()]), abs=1e-4
    )


def test_horizons_and_seasons(report, run):
    report.pick(level="Nation", score="MAE")
    early = pl.col("origin") < SATURDAY
    for chart, groups in [
        ("by-horizon", [pl.col("horizon") == 1, pl.col("horizon") == 2]),
        ("by-season", [early, ~early]),
    ]:
        expected = [f"{mae_ratio(run, 'argo', group, location='US'):.2f}" for group in groups]
        assert report.traces(chart)[0]["text"] == [expected]


def test_calibration_counts_the_truths_inside_each_interval(report, run):
    report.pick(level="States", span="1")
    rows = with_truth(run, "quantiles").filter(pl.col("location") != "US", model="argo", horizon=1)
    low, high = (rows.filter(quantile=level) for level in (0.1, 0.9))
    held = ((low["value"] <= low["truth"]) & (high["truth"] <= high["value"])).mean()
    line = report.trace("coverage", "argo")
    assert line["x"] == [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98]
    assert line["y"][7] == approx(100 * held - 80, abs=0.01)


def test_each_row_of_coefficients_has_its_own_scale(report):
    report.pick(place="Georgia", rows="up to 25")
    assert report.rows_of("coefficients") == ["own lag 1", "search: cough"]
    own, search = report.traces("coefficients")[0]["z"]
    assert own == [*range(5, 55, 5), None, *range(55, 105, 5)]
    assert search[:4] == [-100, None, 1, None]
    report.pick(place="Alabama")
    assert len(report.rows_of("coefficients")) == 25
    report.pick(rows="all")
    assert len(report.rows_of("coefficients")) == 213
    report.pick(place="Alaska")
    assert "no coefficients" in report.shown("#coefficients")


def test_fractional_weights_in_one_location_and_averaged_over_locations(report):
    report.pick(place="Georgia", horizon="2")
    assert report.rows_of("choices") == ["argo · 25%", "naive · 75%"]
    assert [line[0] for line in report.traces("all-choices")[0]["z"]] == [62.5, 37.5]
    report.pick(horizon="1")
    assert "no choice" in report.shown("#choices")


def test_a_narrow_window_needs_no_sideways_scrolling(report):
    report.page.set_viewport_size({"width": 380, "height": 720})
    fits = "() => document.documentElement.scrollWidth <= 380"
    for _ in range(100):  # The charts follow a resize after a pause.
        if report.page.evaluate(fits):
            break
        report.page.wait_for_timeout(100)
    assert report.page.evaluate(fits)
    report.page.set_viewport_size({"width": 1280, "height": 720})


def test_a_forecast_with_no_truth_yet(open_report):
    run = make_run(origins=[SATURDAY])
    run = replace(
        run,
        truth=table("truth", [("GA", SATURDAY, 123.0)]),
        coefficients=table("coefficients", [("argo", "GA", SATURDAY, "own lag 1", -0.375)]),
    )
    report = open_report(write_report, run)
    report.pick(place="Georgia")
    values = run.forecasts.filter(model="argo", location="GA")["value"]
    assert report.trace("forecast", "argo")["y"] == approx(values.to_list())
    assert report.shown("#outlook") == (
        f"argo expects {values[0]:.0f} for Georgia in the week to 8 Jun 2024 "
        f"(95% interval {values[0] - 9.5:.0f} to {values[0] + 9.5:.0f})"
    )
    assert report.texts("#outlook-table td:nth-child(3)") == [f"{v:.0f}" for v in values]
    assert f"Georgia 123 {values[0]:.0f} (" in report.shown("#everywhere-table")
    assert report.traces("coefficients")[0]["text"] == [["-0.375"]]
    assert "nothing is scored" in report.shown("#unscored")
    assert report.texts("#verdict") == []
    report.assert_quiet()


def test_a_forecast_shows_what_was_known_on_its_day_beside_the_revised_truth(open_report):
    run = replace(
        make_run(origins=[SATURDAY]),
        truth=table("truth", [("GA", SATURDAY, 123.0)]),
        known_target=table("truth", [("GA", SATURDAY, 101.0)]),
    )
    report = open_report(write_report, run)
    report.pick(place="Georgia")
    assert report.trace("forecast", "known on 1 Jun 2024")["y"] == [101]
    assert report.trace("forecast", "truth, as revised")["y"] == [123]
    table_text = report.shown("#everywhere-table")
    assert "1 Jun 2024, as known on 1 Jun 2024 Truth, 1 Jun 2024" in table_text
    assert "Georgia 101 123 " in table_text
    report.assert_quiet()


def test_hostile_names_stay_text(open_report):
    model, baseline, place = "<b>m</b>%{x}$a$", "<i>n</i>&amp;", f"p{HOSTILE}"
    places = [(place, place, "state", None, 9.0, None), ("AL", "Elsewhere", "state", None, 1, None)]
    run = make_run(
        {model: 5.0, baseline: 20.0},
        places=places,
        baseline=baseline,
        name=HOSTILE,
        description=f"<!--<script>{HOSTILE}",
        **{HOSTILE: HOSTILE},
    )
    run.info["warnings"] = [HOSTILE]
    link = '<a href="//x.invalid">t</a>'
    run = replace(
        run,
        forecasts=run.forecasts.with_columns(status=pl.lit(HOSTILE)),
        terms=table("terms", [(HOSTILE, 1, 0.5)]),
        coefficients=table("coefficients", [(model, place, SATURDAY, link, 1.0)]),
        choices=table("choices", [(model, place, SATURDAY, 1, link, 1.0)]),
    )
    report = open_report(write_report, run)
    assert report.texts("h1")[0].strip() == HOSTILE
    warning, caveat = report.texts(".warnings li")
    assert [warning] == report.texts("#terms tbody th") == [HOSTILE]
    assert all(name in caveat for name in (model, baseline, HOSTILE))
    assert HOSTILE in report.texts("dt") and HOSTILE in report.texts("dd")
    assert place in report.options("place")
    assert place in report.texts("#tiles:not(.map) b")  # No map: these are not the United States.
    for chart in ("ranking", "spread", "by-horizon"):
        assert report.rows_of(chart) == [model]
    assert baseline in report.texts("#ranking .xtitle")[0]
    assert report.rows_of("coefficients") == [link]
    assert report.rows_of("choices") == [f"{link} · 100%"]
    assert model in report.texts("#forecast .legendtext")
    assert set(report.texts("#coverage .legendtext")) == {model, baseline}
    for chart, curve, text in [
        ("spread", 1, place),
        ("forecast", 3, HOSTILE),
        ("coverage", 0, model),
    ]:
        point = {"curveNumber": curve, "pointNumber": 0}
        report.page.evaluate("([id, point]) => Plotly.Fx.hover(id, [point])", [chart, point])
        assert text in "".join(report.texts(f"#{chart} .hoverlayer"))
    assert report.page.locator("img, svg a, b:text-is('x')").count() == 0
    assert report.page.locator("script").count() == 3
    report.assert_quiet()
