"""The report's section on sources."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import fastargo
from fastargo.report import write_report
from tests.report.browser import Report
from tests.report.made_up import large_run
from tests.runs.made_up import make_run
from tests.runs.test_as_read import WITH_X
from tests.runs.test_caveats import BASE, backtest, versions

CASES = Path(__file__).parents[1] / "cases"


def drawn(trace):
    points = zip(trace["x"], trace["y"], strict=True)
    return {day: value for day, value in points if value is not None}


def values(frame, location):
    return {str(d): v for d, v in frame.filter(location=location).select("date", "value").rows()}


@pytest.fixture(scope="module")
def run():
    return backtest({"target": versions(0.9), "x": BASE, "spare": BASE}, **WITH_X)


def test_the_table_and_the_series_are_those_of_the_files(run, open_report):
    report = open_report(write_report, run)
    rows = [report.shown(f"#accounts tbody tr:nth-child({n})") for n in (1, 2, 3)]
    read = "483 weekly values in 3 locations, 2022-01-01 to 2025-01-25"
    assert rows == [
        f"target {read} 162 4 days usual in its versions 100.0%: naive, pooled",
        f"x {read} none 11 days as set 100.0%: pooled",
        "spare No model reads it",
    ]
    assert report.options("read0") == ["TX", "OH", "GA"]
    for location in ("GA", "TX"):
        report.pick(read0=location)
        (line,) = report.traces("read0")
        assert drawn(line) == values(BASE, location)
    report.page.set_viewport_size({"width": 390, "height": 800})
    box = report.page.locator("#accounts").bounding_box()
    assert box["x"] + box["width"] <= 390
    report.assert_quiet()


def test_shares_that_look_alike_share_a_line(run, open_report):
    used = {"used_by": {"a": 0.3336, "b": 0.09, "c": 0.3341, "d": 1.0}}
    sources = {"target": run.info["sources"]["target"] | used, "x": run.info["sources"]["x"]}
    report = open_report(write_report, replace(run, info=run.info | {"sources": sources}))
    assert report.shown("#accounts tbody tr:first-child td:last-child") == (
        "100.0%: d 33.4%: c, a 9.0%: b"
    )


def test_rings_mark_a_locations_own_gaps(open_report):
    report = open_report(write_report, backtest({"target": CASES / "rare-no-zero-rows.csv"}))
    for location in report.options("read0"):
        report.pick(read0=location)
        line, rings = report.traces("read0")
        assert rings["name"] == "doubted: no-zeros"
        assert rings["x"] == [day for day in line["x"] if day not in drawn(line)]


def test_a_doubt_without_dates_marks_the_whole_series(open_report):
    report = open_report(write_report, backtest({"target": CASES / "city-apart.csv"}))
    assert [trace["name"] for trace in report.traces("read0")] == ["doubted: part-above-whole"]
    report.pick(read0="NJ")
    assert [trace["name"] for trace in report.traces("read0")] == ["read"]


def test_a_single_forecast_draws_what_was_known_on_its_day(open_report):
    data = {"target": versions(0.9), "x": BASE.filter(pl.col("date") > date(2024, 12, 1))}
    run = fastargo.forecast("weekly-counts", data, as_of="2024-11-06", settings=WITH_X, threads=1)
    report = open_report(write_report, run)
    known = values(BASE.filter(pl.col("date") <= date(2024, 11, 2)), "TX")
    known["2024-11-02"] = round(0.9 * known["2024-11-02"])
    assert drawn(report.trace("read0", "read")) == known
    assert report.texts("#sources h3") == ["target, as known on the forecast date"]
    assert report.shown("#as-known").endswith("on the forecast date: nothing of x.")


def test_hostile_names_stay_text(run, open_report):
    source, variable, place = (
        f'</script><img src=x onerror="console.log({n})">{{{{7*7}}}}' for n in range(3)
    )
    rows = run.as_read.filter(source="x").with_columns(
        source=pl.lit(source),
        variable=pl.when(location="GA").then(pl.lit(variable)).otherwise(pl.lit("b")),
        location=pl.col("location").replace({"GA": place}),
    )
    account = run.info["sources"]["x"] | {"notes": [place], "used_by": {variable: 1.0}}
    doubt = {"check": "jump", "variable": variable, "locations": [place], "dates": ["2024-11-02"]}
    doubt["cells"] = [[place, "2024-11-02"]]
    info = run.info | {"sources": {source: account}, "inputs": {source: {"doubts": [doubt]}}}
    report = open_report(write_report, replace(run, as_read=rows, info=info))
    report.pick(read0=f"{place}: {variable}")
    assert report.trace("read0", "doubted: jump")["x"] == ["2024-11-02"]
    assert report.texts("#sources h3") == [f"{source}, as read"]
    assert all(name in report.shown("#accounts") for name in (source, variable, place))
    assert not report.page.locator("#sources img").count()
    report.assert_quiet()


def test_the_fullest_page_stays_under_15_mb_with_its_sources(run, tmp_path):
    days = pl.date_range(date(2020, 1, 1), date(2020, 7, 18), eager=True).to_frame("date")
    names = pl.DataFrame({"variable": [f"a long search term, number {n}" for n in range(500)]})
    rows = names.join(days, how="cross", maintain_order="left").with_columns(
        source=pl.lit("x"), location=pl.lit("GA"), value=1.5
    )
    large = large_run(models=9, places=52, origins=88, horizons=4, predictors=140)
    info = large.info | {name: run.info[name] for name in ("sources", "inputs")}
    write_report(replace(large, as_read=rows, info=info), path := tmp_path / "report.html")
    assert len(rows) == 100_000
    assert path.stat().st_size < 15e6


def test_older_folders_and_comparisons_have_no_such_section(run, open_report, browser, tmp_path):
    fastargo.compare(run, out=tmp_path)
    for report in (
        open_report(write_report, make_run()),
        Report(browser, tmp_path / "report.html"),
    ):
        assert "Sources" not in report.texts("nav a")
        assert not report.page.locator("#sources").count()
        report.assert_quiet()


def test_rings_mark_each_locations_own_dates(open_report):
    spikes = {"GA": date(2023, 6, 3), "TX": date(2024, 6, 1)}
    is_spike = pl.col("date") == pl.col("location").replace_strict(spikes, default=None)
    target = BASE.with_columns(value=pl.col("value") * pl.when(is_spike).then(1000).otherwise(1))
    report = open_report(write_report, backtest({"target": target}))
    for location, day in spikes.items():
        report.pick(read0=location)
        days = [date.fromisoformat(x) for x in report.trace("read0", "doubted: jump")["x"]]
        assert day in days
        assert all(abs((other - day).days) <= 7 for other in days)
