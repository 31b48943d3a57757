"""What a study runs, and what it refuses."""

from datetime import date

import polars as pl
import pytest

import fastargo
from fastargo import InputError
from fastargo.study._load import load_study, preset_names
from tests.scenarios import daily, weekly


def test_naming_a_model_runs_what_it_needs_and_reports_only_it():
    run = weekly().run({"models": "argox", "end": "2022-04-02"})
    assert run.forecasts["model"].unique(maintain_order=True).to_list() == ["naive", "argox"]
    assert {"argo", "argo-search"} < set(run.info["seconds"]["stages"])
    assert run.info["study"]["main_model"] == "argox"
    assert set(run.info["inputs"]) == {"target", "search"}


def test_only_the_nation_is_fitted_daily_for_the_second_step():
    stages = daily().plan({"models": "argo,argox"}).stages(None)
    origins = stages["argo"].missing.sum(axis=0)
    assert origins[0] > 4 * origins[-1] > 0


def test_a_model_for_the_nation_runs_wherever_locations_names():
    for locations, expected in (("none", ["SIM"]), ("Elm", ["Elm"])):
        run = weekly().run({"models": "argo", "locations": locations, "end": "2022-04-02"})
        assert run.forecasts.filter(model="argo")["location"].unique().to_list() == expected


def test_the_origins_stop_with_the_data():
    run = weekly().run({"models": "naive", "end": "2030-01-01"})
    assert run.forecasts["origin"].max() == date(2022, 8, 27)
    assert any("data end on 2022-08-20" in warning for warning in run.info["warnings"])


def test_without_dates_a_study_starts_with_its_first_full_window():
    run = weekly().run({"models": "ar", "start": None, "end": None})
    assert run.forecasts["origin"].min() == date(2021, 8, 7)  # The 30th week ends on 31 July.


def test_the_newest_forecast_for_a_hub_steps_back_to_saturday(tmp_path):
    settings = {**daily().settings, "models": "naive"}
    newest = fastargo.forecast("joint-deaths", daily().data, settings=settings)
    for_hub = fastargo.forecast(
        "joint-deaths", daily().data, tmp_path, hub="a-b", settings=settings
    )
    assert newest.forecasts["origin"].unique().to_list() == [date(2021, 7, 11)]
    assert for_hub.forecasts["origin"].unique().to_list() == [date(2021, 7, 10)]
    assert (tmp_path / "model-output/a-b/2021-07-10-a-b.csv").exists()
    with pytest.raises(InputError, match="the weeks end on Thursday"):
        fastargo.forecast(
            "joint-deaths", daily().data, tmp_path, as_of="2021-07-01", hub="a-b", settings=settings
        )


def test_an_optional_source_that_is_missing_is_left_out_with_its_groups():
    extra = {"sources.rain": {"path": "no.csv", "optional": True}, "predictors.rain.source": "rain"}
    settings = {"models": "argo-ar", "end": "2022-04-02"}
    run = weekly().run(settings | extra)
    assert run.forecasts.equals(weekly().run(settings).forecasts)
    assert any("'rain' is left out" in warning for warning in run.info["warnings"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "argoxx"}, "no model. Did you mean 'argox'"),
        ({"locations": "Cedr"}, "no known place. Did you mean 'Cedar'"),
        ({"second_step.alone": "Eml"}, "second_step.alone names 'Eml'"),
        ({"start": "2021-01-16", "models": "ar"}, "too little history.*ar needs 21 periods"),
        ({"start": "2021-05-01", "models": "argo"}, "future through search.selection_end"),
        ({"second_step.alone_end": "2021-05-09"}, "future through second_step.alone_end"),
        ({"start": "2022-01-01", "end": None}, "the target's data end on 2021-07-11"),
        ({"start": "2021-05-09", "end": "2021-05-10"}, "No origin falls"),
        ({"origins": "releases"}, "no versions"),
        ({"locations": "SIM", "models": "argox"}, "can be forecast by argox"),
        ({"second_step.other_disease": None}, "needs a second disease"),
        ({"ensemble.members": "argo,ensemble"}, "cannot be a member"),
        (
            {"search.selection_start": "2019-01-01", "search.selection_end": "2019-03-01"},
            "fewer than 10",
        ),
    ],
)
def test_a_study_that_does_not_suit_its_data_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        daily().plan(settings)


def test_a_target_of_the_wrong_kind_is_refused():
    with pytest.raises(InputError, match="The study is daily, but its target is weekly"):
        daily().with_data(target=daily().data["ili"]).plan()
    with pytest.raises(InputError, match="must be one variable"):
        weekly().with_data(target=weekly().data["target"].with_columns(b=pl.col("ili"))).plan()
    with pytest.raises(InputError, match="Did you mean 'target'"):
        weekly().with_data(targt=pl.DataFrame()).plan()


def test_a_missing_file_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match=r"covid/us\.csv.*fastargo fetch"):
        fastargo.backtest("covid-deaths", tmp_path)


@pytest.mark.parametrize("name", [n for n in preset_names() if load_study(n).start])
def test_each_preset_forecasts_on_the_real_files(shared, name):
    start = load_study(name).start
    settings = {"end": start, "locations": "US,NY,VT", "horizons": 1, "imputations": 2}
    settings |= {"second_step.window": 10, "quantiles.window": 4, "ensemble.window": 2}
    run = fastargo.backtest(name, shared / "data", settings=settings)
    assert set(run.forecasts["model"]) == set(load_study(name).models) - {"argo2"}
    truth = run.forecasts.join(
        run.truth, left_on=["location", "target_end_date"], right_on=["location", "date"]
    )
    ratios = truth.filter(location="US").select(pl.col("value") / pl.col("value_right"))["value"]
    assert len(ratios) > 1
    assert ratios.is_between(0.4, 2.5).all()
