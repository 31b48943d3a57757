"""Whole studies on the real data. Each figure that the README and docs claim holds to within 3%."""

from datetime import date

import pytest

import fastargo

pytestmark = pytest.mark.long


def claimed(figure):
    """A result that is much better than claimed is as suspect as one that is worse."""
    return pytest.approx(figure, rel=0.03)


def states(run, model):
    return run.scores.filter(model=model).join(run.places.filter(level="state"), "location", "semi")


def mean(run, model, score="mae", **where):
    scores = states(run, model)
    return (scores.filter(**where) if where else scores)[score].mean()


@pytest.fixture(scope="module")
def backtest(shared):
    return lambda preset, **settings: fastargo.backtest(preset, shared / "data", settings=settings)


@pytest.fixture(scope="module")
def flu(backtest):
    return backtest("flu-states", models="argox,pooled", locations="states")


def test_argox_reproduces_the_flu_paper(flu):
    scores = states(flu, "argox")
    assert len(scores) == 51
    assert mean(flu, "naive", "mse") == claimed(0.472)
    assert scores["mse"].mean() == claimed(0.349)
    assert 0.91 <= scores["sd_coverage_95"].mean() <= 0.95
    assert (scores["relative_mse"] < 1).all()


def test_pooled_beats_the_flu_paper(flu):
    assert mean(flu, "pooled", "mse") == claimed(0.313)
    assert 0.94 <= mean(flu, "pooled", "coverage_95") <= 0.98


def test_argo_reproduces_the_admissions_paper_and_pooled_beats_it(backtest):
    run = backtest("covid-admissions", models="argo,pooled")
    for model, figures in {"argo": [116, 249], "pooled": [80.6, 156.1]}.items():
        assert [mean(run, model, horizon=week) for week in (1, 2)] == claimed(figures)
    assert 0.94 < mean(run, "pooled", "coverage_95") < 0.98


def test_the_papers_models_of_deaths(backtest):
    figures = {"naive": 79.2, "argo": 88.4, "argox": 96.5, "argox-national": 97.3, "ensemble": 91.3}
    run = backtest("covid-deaths", models=list(figures))
    assert {model: mean(run, model) for model in figures} == claimed(figures)


@pytest.mark.parametrize(
    ("preset", "settings", "figure"),
    [
        ("covid-deaths", {}, 48.5),
        ("covid-deaths", {"pooled.terms": "none", "sources.search.delay": 3}, 52.7),
        ("covid-cases", {"start": "2020-08-01"}, 3363),
    ],
)
def test_pooled_on_revised_covid_data(backtest, preset, settings, figure):
    run = backtest(preset, models="pooled", **settings)
    assert mean(run, "pooled") == claimed(figure)
    assert 0.935 < mean(run, "pooled", "coverage_95") < 0.98


@pytest.mark.parametrize(
    ("name", "end", "figures"),
    [("deaths", "2022-03-06", [81.1, 53.3, 65.5]), ("cases", "2021-10-10", [4776, 3917, 3775])],
)
def test_pooled_on_covid_data_in_real_time(backtest, shared, name, end, figures):
    settings = {"sources.target.path": f"covid/jhu-{name}-versions.parquet", "exclude": "PR"}
    if name == "deaths":
        settings["sources.cases.path"] = "covid/jhu-cases-versions.parquet"
        settings["pooled.leading"] = "cases"
    run = backtest(
        "weekly-counts", models="pooled", origins="sunday", start="2020-08-02", end=end, **settings
    )
    both = fastargo.compare([run, shared / f"reference/hub/covid-{name}.parquet"])
    ensemble = {"deaths": "COVIDhub-ensemble", "cases": "COVIDhub-4_week_ensemble"}[name]
    models = ("naive", ensemble, "pooled")
    assert [mean(both, model) for model in models] == claimed(figures)


def test_pooled_beats_flusights_ensemble_in_both_seasons(backtest, shared):
    run = backtest("flusight", models="pooled")
    assert run.forecasts["location"].n_unique() == 53
    assert not any("goes without" in warning for warning in run.info["warnings"])
    for year, figures in {2023: [0.971, 0.740, 0.583], 2024: [0.842, 0.669, 0.558]}.items():
        season = {"start": date(year, 10, 1), "end": date(year + 1, 7, 1)}
        both = fastargo.compare([run, shared / "reference/hub/flusight.parquet"], **season)
        baseline = mean(both, "FluSight-baseline", "wis")
        models = ("naive", "FluSight-ensemble", "pooled")
        assert [mean(both, model, "wis") / baseline for model in models] == claimed(figures)
        assert mean(both, "pooled", "coverage_95") >= 0.88
    without_history = backtest("flusight", models="pooled", **{"pooled.history": "none"})
    assert mean(without_history, "pooled", "wis") / mean(run, "pooled", "wis") == claimed(1.29)
