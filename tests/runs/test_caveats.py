"""Each kind of caveat is raised where it holds, for the models that it concerns, and only there."""

import json
import pickle
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest

import fastargo
from fastargo.support.notes import Caveat, Finding, Kind, Routine, RoutineCaveat, surprises
from tests.runs.made_up import make_run, weekly

TESTS = Path(__file__).parents[1]
BASE = pl.read_csv(TESTS / "cases" / "base.csv", try_parse_dates=True)
HALF = pl.read_csv(TESTS / "cases" / "half-reported.csv", try_parse_dates=True)
AUTUMN = {"start": "2024-09-01", "end": "2024-12-20"}


def backtest(data, forecasters=None, out=None, **settings):
    return fastargo.backtest(
        "weekly-counts",
        data,
        out,
        settings=AUTUMN | {"models": "naive"} | settings,
        forecasters=forecasters,
        threads=1,
        cache=False,
    )


def labels(run, kind):
    return {f.model: f.label for c in run.caveats if c.kind is kind for f in c.findings}


def versions(first_share):
    """`BASE`, where each week is first reported as this share, and in full a week later."""
    day = pl.col("date") + timedelta(4)
    first = BASE.with_columns((pl.col("value") * first_share).round().cast(pl.Int64), as_of=day)
    return pl.concat([first, BASE.with_columns(as_of=day + timedelta(7))])


def as_older_folder(run):
    info = {key: value for key, value in run.info.items() if key not in ("caveats", "routine")}
    return replace(run, info=info | {"warnings": []})


def test_a_source_without_versions_concerns_the_models_that_read_it():
    settings = {"pooled.leading": "x", "sources.x.delay": 4, "blend.members": "pooled,ar"}
    run = backtest({"target": versions(1), "x": BASE}, models="ar,blend", **settings)
    assert labels(run, Kind.UNVERSIONED) == {"blend": "no versions of x"}  # Through `pooled`.
    assert set(run.scores.filter(model="ar")["caveats"]) == {None}


def test_all_sources_without_versions_make_one_note():
    settings = {"pooled.leading": "x", "sources.x.delay": 4}
    run = backtest({"target": BASE, "x": BASE}, models="pooled", **settings)
    (note,) = (note for note in surprises(run.info["warnings"]) if "versions" in note)
    assert note == (
        "Later revisions may flatter the scores of naive, pooled: there are no versions of "
        "sources.target, sources.x."
    )


def test_a_truth_that_ends_early_does_not_make_a_past_forecast_live():
    def caveats(target):
        data = {"target": target, "truth": BASE.filter(pl.col("date") < date(2024, 6, 1))}
        run = fastargo.forecast(
            "weekly-counts", data, as_of="2024-11-06", settings={"models": "naive"}, threads=1
        )
        return labels(run, Kind.UNVERSIONED)

    assert caveats(BASE) == {"naive": "no versions of target"}
    assert not caveats(BASE.filter(pl.col("date") < date(2024, 11, 6)))


@pytest.mark.parametrize(("last", "counts"), [(date(2023, 7, 1), False), (date.max, True)])
def test_a_history_counts_unless_it_ended_long_before_the_first_origin(last, counts):
    data = {"target": versions(1), "old": BASE.filter(pl.col("date") < last)}
    run = backtest(data, models="pooled", **{"pooled.history": "old", "sources.old.delay": 4})
    assert bool(labels(run, Kind.UNVERSIONED)) == counts


@pytest.mark.parametrize(("as_of", "saw_revisions"), [(None, False), ("2024-12-04", True)])
def test_a_forecast_from_the_newest_data_saw_no_revisions(as_of, saw_revisions):
    run = fastargo.forecast(
        "weekly-counts", {"target": BASE}, as_of=as_of, settings={"models": "naive"}, cache=False
    )
    assert bool(run.caveats) == saw_revisions


@pytest.mark.parametrize("truth", [{}, {"truth": BASE}])
def test_half_reported_weeks_are_revisions_and_not_another_target(truth):
    run = backtest({"target": HALF, **truth}, models="adaptive")
    assert labels(run, Kind.LARGE_REVISIONS).keys() == {"naive", "adaptive"}
    (note,) = surprises(run.info["warnings"])
    assert "first reports are 50% of the revised values" in note
    assert "sources.truth=none" not in " ".join(run.info["warnings"])


def test_a_forecast_without_a_truth_tells_of_large_revisions_too():
    run = fastargo.forecast(
        "weekly-counts", {"target": HALF}, settings={"models": "adaptive"}, cache=False
    )
    assert "adaptive" in labels(run, Kind.LARGE_REVISIONS)


@pytest.mark.parametrize(
    ("first_share", "words"),
    [
        (0.88, None),
        (1.1, None),
        (0, "are 0% of"),
        (1.6, "are 160% of"),
        (pl.when(location="TX").then(0.4).otherwise(1), "in TX are 40% of"),
        (pl.when(pl.col("date") == date(2024, 11, 30)).then(0.05).otherwise(1), None),
    ],
)
def test_only_revisions_that_are_large_and_usual_count(first_share, words):
    # First reports that are far too high would otherwise be asked about, as possible new reports.
    caveats = backtest(
        {"target": versions(first_share)}, **{"sources.target.rows": "values"}
    ).caveats
    assert [words in caveat for caveat in caveats] == [True] * bool(words)


def test_a_forecaster_that_corrects_the_revisions_has_no_caveat():
    def doubling(known):
        import polars as pl

        newest = known.table("target").sort("date").group_by("location").last()
        horizons = pl.DataFrame({"horizon": known.horizons})
        return newest.select("location", pl.col("value") * 2).join(horizons, how="cross")

    run = backtest({"target": HALF}, {"mine": doubling}, start="2024-11-01")
    assert [caveat.models for caveat in surprises(run.caveats)] == [["naive"]]


def test_a_side_source_that_is_the_target_early_is_suspected():
    leader = pl.read_csv(TESTS / "cases" / "leader.csv", try_parse_dates=True)
    data = {
        name: leader.select("date", "location", value=column)
        for name, column in (("target", "cases"), ("x", "lead_count"))
    }
    settings = {"sources.x.delay": 4, "pooled.leading": "x", "horizons": 2, "end": "2025-01-20"}
    run = backtest(data, models="adaptive,ar", start="2024-11-01", **settings)
    assert labels(run, Kind.TOO_GOOD).keys() == {"adaptive"}
    assert any("Suspect a leak" in note for note in surprises(run.info["warnings"]))


def test_a_poor_baseline_makes_no_model_suspect():
    assert not make_run({"good": 5.0, "naive": 500.0}).caveats
    assert labels(make_run({"good": 0.5, "naive": 1.0}), Kind.TOO_GOOD).keys() == {"good", "naive"}


@pytest.mark.parametrize(("noise", "suspect"), [(1.5, False), (0.1, True)])
def test_a_few_origins_need_a_smaller_error_to_be_suspect(noise, suspect):
    run = make_run({"lucky": noise, "naive": 20.0}, weekly(12))
    few = replace(run, forecasts=run.forecasts.filter(pl.col("origin").is_in(weekly(3))))
    assert labels(run, Kind.TOO_GOOD)
    assert bool(labels(few, Kind.TOO_GOOD)) == suspect


def with_status(status, weeks):
    """A run in which `argo` has this status at that many of its 20 origins, of 10 forecasts."""
    run = make_run()
    chosen = pl.col("origin").is_in(weekly(weeks)) & (pl.col("model") == "argo")
    marked = pl.when(chosen).then(pl.lit(status)).otherwise("status")
    return replace(run, forecasts=run.forecasts.with_columns(status=marked))


@pytest.mark.parametrize(
    ("status", "weeks", "label", "is_routine"),
    [
        ("failed", 1, "10 of 200 failed", False),
        ("persistence", 1, "10 of 200 fell back", True),
        ("persistence", 8, "80 of 200 fell back", False),
        ("first-member", 8, "80 of 200 fell back", True),
        ("predictor-left-out", 20, "200 of 200 lacked some data", True),
    ],
)
def test_fall_backs_are_counted_by_model(status, weeks, label, is_routine):
    (caveat,) = with_status(status, weeks).caveats
    assert [(f.model, f.label) for f in caveat.findings] == [("argo", label)]
    assert isinstance(caveat, Routine) == is_routine


def test_a_model_that_skips_forecasts_is_named_unless_there_were_no_data():
    run = make_run()

    def without(rows):
        blanked = run.forecasts.with_columns(value=pl.when(~rows).then("value"))
        return replace(run, forecasts=blanked)

    in_georgia = pl.col("location") == "GA"
    assert not without(in_georgia).caveats
    skipping = without(in_georgia & (pl.col("model") == "argo"))
    assert labels(skipping, Kind.SKIPPED) == {"argo": "40 of 200 not made"}


def test_caveats_are_saved_and_routine_notes_are_listed_apart(tmp_path):
    gap = BASE.remove(location="GA", date=date(2024, 10, 5))
    run = backtest({"target": gap}, out=tmp_path)
    saved = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    unversioned, stale = saved["caveats"]
    assert (unversioned["kind"], unversioned["models"]) == ("unversioned", ["naive"])
    assert {unversioned["text"], stale["text"]} <= set(saved["warnings"])
    assert stale["text"] in saved["routine"]
    loaded = fastargo.load_run(tmp_path).caveats
    assert [(type(c), c) for c in loaded] == [(type(c), c) for c in run.caveats]
    for sheet in ("scores.csv", "scores-by-season.csv"):
        beside = set(pl.read_csv(tmp_path / sheet)["caveats"])
        assert beside == {"no versions of target; 4 of 192 lacked some data"}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    before, routine = page.split('<div id="routine">')
    assert unversioned["text"] in before
    assert stale["text"] in routine
    assert stale["text"] not in before

    saved["caveats"][0]["kind"] = "from-a-later-release"
    (tmp_path / "run.json").write_text(json.dumps(saved), encoding="utf-8")
    assert fastargo.load_run(tmp_path).caveats[0] == "naive: no versions of target."
    (tmp_path / "run.json").write_text(json.dumps(saved | {"caveats": [1]}), encoding="utf-8")
    with pytest.raises(fastargo.InputError, match="damaged"):
        fastargo.load_run(tmp_path)


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        ({"target": HALF}, {}),
        ({"target": HALF}, {"versions": "final"}),
        ({"target": versions(1), "x": BASE}, {"models": "ar,pooled", "pooled.leading": "x"}),
        ({"target": BASE, "truth": BASE.with_columns(pl.col("value") * 10)}, {}),
    ],
)
def test_an_older_folder_reveals_what_a_new_one_saves(data, settings):
    run = backtest(data, **settings)
    assert surprises(run.caveats)
    assert surprises(as_older_folder(run).caveats) == surprises(run.caveats)


def test_the_releases_folders_show_their_caveats():
    first = fastargo.load_run(TESTS / "releases" / "format_1" / "run")
    found = labels(first, Kind.UNVERSIONED)
    assert found["naive"] == "no versions of target"
    assert found["argo"] == "no versions of cases, search, target"
    # Its only source without versions is a history.
    assert not fastargo.load_run(TESTS / "releases" / "release_2" / "run").caveats


@pytest.mark.parametrize("kind", Kind)
def test_a_caveat_keeps_odd_names_and_survives_a_pickle(kind):
    caveat = RoutineCaveat(kind, [Finding("{0}", "a", "{x}"), Finding("other", "b", "y")])
    (renamed,) = pickle.loads(pickle.dumps(caveat)).renamed({"{0}": ["{new}"]})
    assert "{new}" in renamed
    assert renamed == Caveat(kind, [Finding("{new}", "a", "{x}")])
    assert isinstance(renamed, Routine)


@pytest.mark.long
@pytest.mark.parametrize("weeks", [("2024-11-20", "2025-05-30"), ("2025-02-05", "2025-04-30")])
def test_flusights_revisions_and_a_falling_wave_raise_nothing(shared, weeks):
    settings = {"start": weeks[0], "end": weeks[1], "hub_samples": 0, "hub_rate_change": False}
    assert not surprises(fastargo.backtest("hub-flu", shared / "data", settings=settings).caveats)
