"""How a missed report is written does not matter, and a value in doubt gets a note."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from random import Random

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.hubs.submitting.rate_changes import rate_changes
from fastargo.hubs.submitting.trajectories import trajectories
from fastargo.models.panel.missed import missed_counts, missed_periods, missed_rates
from fastargo.models.registry import MODELS
from fastargo.support.notes import Routine, for_terminal
from tests.invariances.side_studies import LAST_DAY, PANEL, differing, run, side_study
from tests.scenarios import with_versions

CASES = Path(__file__).parents[1] / "cases"
DAY, PLACE = pl.col("date"), pl.col("location")


def lapses(seed, daily):
    """One state misses its newest reports and an older one. Another misses some before those."""
    rng = Random(seed)
    first, second = rng.sample(["Alder", "Birch", "Cedar", "Elm", "Fir"], 2)

    def lapse(place, weeks_ago, weeks):
        """It begins with a week. A shorter one, at an earlier origin, would be believed there."""
        first = LAST_DAY - timedelta(weeks=weeks_ago + weeks, days=-1)
        days = 7 * weeks + (rng.randrange(7) if daily else 0)
        return (place == PLACE) & DAY.is_between(first, first + timedelta(days - 1))

    newest = lapse(first, 0, rng.choice([1, 2, 3]))
    return newest | lapse(first, rng.randrange(9, 14), 1) | lapse(second, rng.randrange(1, 6), 2)


def written(frame, missed, as_value):
    return frame.with_columns(value=pl.when(missed).then(as_value).otherwise("value"))


def three_ways(study, missed, settings, source="target"):
    """The runs with no row, with a blank, and with a zero."""
    frame = study.data[source]
    # A rate's zero in a deep trough is believed.
    frame = frame.with_columns(pl.col("value") + pl.max("value").over("location") / 5)
    frames = frame.remove(missed), written(frame, missed, None), written(frame, missed, 0.0)
    return [run(study.with_data(**{source: frame}), settings) for frame in frames]


def drawn(result, model):
    people = dict(result.places.select("location", "population").iter_rows())
    rounds = {LAST_DAY: LAST_DAY + timedelta(weeks=1)}
    return trajectories(result, model, 20), rate_changes(result, model, rounds, people)


@pytest.mark.parametrize(
    ("seed", "daily", "unit"),
    [
        (0, False, "count"),
        (1, True, "count"),
        (2, False, "rate"),
        (3, True, "rate"),
        (4, False, "proportion"),
    ],
)
def test_no_row_a_blank_and_a_discarded_zero_are_the_same(seed, daily, unit):
    discarding = PANEL if unit == "count" else ["adaptive"]
    study, settings = side_study(seed, daily=daily, unit=unit), {"blend.members": discarding}
    absent, blank, zero = three_ways(study, lapses(seed, daily), settings)
    assert differing(blank, absent, 0) == set()
    assert differing(zero, absent, 0) == set(MODELS) - {*discarding, "blend"}
    for model in (*discarding, "blend"):
        for ours, theirs in zip(drawn(zero, model), drawn(absent, model), strict=True):
            assert len(ours)
            assert ours.equals(theirs)


@pytest.mark.parametrize("unit", ["count", "rate"])
def test_so_they_are_in_first_reports_that_later_versions_fill_in(unit):
    study = side_study(5, unit=unit)
    releases = [LAST_DAY - timedelta(weeks=back) for back in range(12)]
    versions = with_versions(study.data["target"], "value", releases, late=0, whole=unit == "count")
    missed = (PLACE == "Elm") & (pl.col("as_of") == DAY) & DAY.is_in(releases[::5])
    settings = {"models": "adaptive", "sources.target.as_of_shift": 0}
    absent, blank, zero = three_ways(study.with_data(target=versions), missed, settings)
    assert differing(blank, absent, 0) == set()
    assert differing(zero, absent, 0) == {"naive"}
    zeros = study.with_data(target=written(versions, missed, 0.0))
    (note,) = notes(run(zeros, settings | {"start": releases[-1]}), "missed reports")
    assert "Elm (week to 2021-11-06), and in 2 earlier weeks" in note


@pytest.mark.parametrize("own_total", [False, True])
def test_so_they_are_when_a_whole_region_or_the_nation_misses_a_report(own_total):
    study = side_study(6)
    frame, missed = study.data["target"], PLACE.is_in(["Alder", "Birch", "SIM"]) & (DAY == LAST_DAY)
    if own_total:
        total = frame.group_by("date").agg(location=pl.lit("SIM"), value=pl.sum("value") + 50)
        study = study.with_data(target=pl.concat([frame, total], how="diagonal"))
    absent, _, zero = three_ways(study, missed, {"models": PANEL})
    assert differing(zero, absent, 0) == {"naive"}


@pytest.mark.parametrize(
    ("source", "daily", "combine"),
    [
        ("lead", False, "sum"),
        ("lead", True, "sum"),
        ("lead", False, "mean"),
        ("past", False, "sum"),
    ],
)
def test_so_they_are_in_a_side_source(source, daily, combine):
    missed = lapses(7, daily) | ((PLACE == "Elm") & (DAY == date(2019, 6, 1)))  # noqa: SIM300
    settings = {"models": PANEL if combine == "sum" else "adaptive"}
    settings[f"sources.{source}.combine"] = combine
    absent, blank, zero = three_ways(side_study(7, daily=daily), missed, settings, source)
    assert differing(blank, absent, 0) | differing(zero, absent, 0) == set()


@pytest.mark.parametrize("frequency", ["daily", "weekly"])
def test_a_large_sources_own_way_through_the_steps_gives_the_same(frequency, monkeypatch):
    study = side_study(8, daily=True)
    zeros = {name: written(study.data[name], lapses(8, True), 0.0) for name in ("target", "lead")}
    study = replace(study.with_data(**zeros), preset=f"{frequency}-counts")
    settings = {"models": PANEL, "origins": "daily", "start": LAST_DAY - timedelta(2)}
    usual = run(study, settings)
    monkeypatch.setattr("fastargo.models.panel.screen._LARGE", 0)
    assert differing(run(study, settings), usual, 0) == set()


def test_only_an_unlikely_zero_count_is_a_lapse():
    weeks = np.array([[40, 3], [40, 3], [0, 0], [40, 3]], float)
    assert np.argwhere(missed_counts(weeks)).tolist() == [[2, 0]]


@pytest.mark.parametrize(("cases", "most"), [(0.5, 0.01), (2, 0.04), (200, 0)])
def test_a_rates_chance_zeros_are_believed_and_its_repeated_lapses_are_not(cases, most):
    rng = np.random.default_rng(0)
    rates = rng.poisson(cases, (200, 300)) / rng.uniform(900, 1100, (200, 300))
    assert missed_rates(rates, 104)[30:].sum() <= most * (rates[30:] == 0).sum()
    rates[[150, 160, 170]] = 0
    assert missed_rates(rates, 104)[170].all() == (cases == 200)


def test_the_days_between_weekly_reports_are_not_missed():
    weekly, daily = [*[0, 0, 0, 700, 0, 0, 0] * 6, *[0] * 7], [*[100] * 39, *[0] * 10]
    missed = missed_periods(np.array([weekly, daily], float).T, 7, None)
    assert [np.flatnonzero(days).tolist() for days in missed.T] == [
        list(range(42, 49)),
        list(range(39, 49)),
    ]


def notes(result, words):
    return [note for note in result.info["warnings"] if words in note]


def case(name, as_of=None, **settings):
    target = CASES / name if isinstance(name, str) else name
    settings = {"models": "adaptive", **settings}
    return fastargo.forecast("weekly-counts", {"target": target}, as_of=as_of, settings=settings)


def test_georgias_three_zeros_give_the_wide_interval_of_a_silent_state():
    result = case("missed-reports.csv", "2024-12-04")
    rows = result.quantiles.filter(model="adaptive", location="GA", horizon=1)
    interval = rows.filter(pl.col("quantile").round(3).is_in([0.025, 0.975]))["value"]
    assert interval.to_list() == pytest.approx([60, 331], rel=0.02)
    assert any("GA (3 weeks to 2024-11-30)" in n for n in for_terminal(result.info["warnings"]))


def test_a_zero_in_the_starting_week_gives_no_rate_change():
    result = case("missed-reports.csv", hub_rate_change=True)
    rounds = {date(2025, 1, 29): date(2025, 2, 1)}
    chances = rate_changes(result, "adaptive", rounds, {"TX": 3e7, "GA": 1e7})
    assert set(chances["location"]) == {"GA"}


def test_zeros_that_outlast_the_models_patience_are_still_named():
    table = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
    zeros = written(table, (PLACE == "OH") & (date(2024, 11, 1) < DAY), 0)
    (note,) = notes(case(zeros), "missed reports")
    assert "OH (13 weeks to 2025-01-25)" in note
    assert not isinstance(note, Routine)


def test_a_backlog_is_named_on_the_terminal_and_again_from_the_cache(tmp_path, capsys):
    for _ in range(2):
        result = fastargo.forecast(
            "weekly-counts",
            {"target": CASES / "dump.csv"},
            as_of="2024-10-30",
            settings={"models": "adaptive"},
            cache=tmp_path,
            progress=True,
        )
        assert "backlog, for GA (week to 2024-10-26)." in capsys.readouterr().err
    assert result.info["counts"]["fits"] == 0


@pytest.mark.parametrize(
    ("name", "words", "named", "end"),
    [
        ("dump.csv", "backlog", "GA (week to 2024-10-26)", "2024-10-30"),
        ("missed-reports.csv", "missed reports", "GA (3 weeks to 2024-11-30)", "2024-12-04"),
    ],
)
def test_a_backtests_one_note_is_routine_unless_it_concerns_the_end(name, words, named, end):
    for last, is_routine in ((end, False), ("2025-01-15", True)):
        settings = {"models": "pooled", "start": "2024-10-01", "end": last}
        result = fastargo.backtest("weekly-counts", {"target": CASES / name}, settings=settings)
        (note,) = notes(result, words)
        assert named in note
        assert isinstance(note, Routine) == is_routine


@pytest.mark.parametrize("unit", ["count", "rate"])
def test_a_few_days_of_zeros_at_the_end_are_named_and_a_usual_weekend_is_not(unit):
    study = side_study(0, daily=True, unit=unit)
    ending = (PLACE == "Elm") & (LAST_DAY - timedelta(3) < DAY)
    weekends = (PLACE == "Fir") & (DAY.dt.weekday() >= 6)
    frame = written(study.data["target"], ending | weekends, 0.0)
    (note,) = notes(run(study.with_data(target=frame), {"models": "pooled"}), "missed reports")
    assert "for Elm (3 days to 2021-11-06)." in note


def test_widespread_old_lapses_are_not_routine():
    table = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
    zeros = written(table, (DAY.dt.week() % 10 == 0) & (date(2024, 12, 1) > DAY), 0)
    (note,) = notes(case(zeros), "missed reports")
    assert not isinstance(note, Routine)


@pytest.mark.parametrize(
    ("daily", "unit", "factor"), [(False, "count", 5), (False, "rate", 8), (True, "count", 12)]
)
def test_a_backlog_is_found_and_clean_data_raise_no_doubt(daily, unit, factor):
    settings = {"models": "naive", "start": "2021-04-01", "hub_samples": 0}
    for seed in range(8):
        study = side_study(seed, daily=daily, unit=unit)
        clean = study.plan(settings).warnings
        assert not [note for note in clean if "backlog" in note or "missed" in note]
        dump = (PLACE == "Elm") & (DAY == LAST_DAY - timedelta(2 * daily))  # noqa: SIM300
        frame = written(study.data["target"], dump, pl.col("value") * factor)
        found = study.with_data(target=frame).plan(settings).warnings
        assert any("backlog, for Elm (week to 2021-11-06)." in note for note in found), seed


def test_a_surge_in_every_location_is_no_backlog():
    table = pl.read_csv(CASES / "base.csv", try_parse_dates=True)
    assert not notes(case(written(table, DAY == DAY.max(), pl.col("value") * 4)), "backlog")  # noqa: SIM300


@pytest.mark.parametrize("preset", ["hub-flu", "hub-covid"])
def test_the_real_backtests_have_only_routine_doubts(shared, preset):
    result = fastargo.backtest(preset, shared / "data", settings={"models": "naive"}, cache=False)
    doubts = notes(result, "backlog") + notes(result, "missed reports")
    assert doubts
    assert all(isinstance(note, Routine) for note in doubts)
