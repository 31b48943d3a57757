"""What a study runs, and what it refuses."""

import os
from datetime import date

import polars as pl
import pytest

import fastargo
from fastargo import InputError
from fastargo.study.loading import load_study, preset_names
from tests.scenarios import daily, versioned, weekly


def test_naming_a_model_runs_what_it_needs_and_reports_only_that_model_and_the_baseline():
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
        ({"models": "argoxx"}, "not a model. Did you mean 'argox'"),
        ({"locations": "Cedr"}, "not a known location. Did you mean 'Cedar'"),
        ({"second_step.alone": "Eml"}, "second_step.alone names 'Eml'"),
        ({"start": "2021-01-16", "models": "ar"}, "too little history.*ar needs 21 periods"),
        ({"start": "2021-05-01", "models": "argo"}, "future through search.selection_end"),
        ({"second_step.alone_end": "2021-05-09"}, "future through second_step.alone_end"),
        ({"start": "2022-01-01", "end": None}, "the target's data end on 2021-07-11"),
        ({"start": "2021-05-09", "end": "2021-05-10"}, "No origin falls"),
        ({"sources.taget.path": "a.csv"}, "Nothing uses the source 'taget'. Did you mean 'target'"),
        ({"imputation.pattern": "ili"}, "must be one daily variable"),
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
        weekly().with_data(targt=pl.DataFrame()).run()


def test_a_missing_file_says_how_to_get_it(tmp_path):
    with pytest.raises(InputError, match=r"covid/us\.csv.*fastargo fetch"):
        fastargo.backtest("covid-deaths", tmp_path)
    with pytest.raises(InputError, match="`fastargo fetch covid-deaths --data nowhere`"):
        fastargo.backtest("covid-deaths", "nowhere")


def test_an_error_in_reading_names_the_source():
    abroad = pl.DataFrame({"date": ["2024-01-06", "2024-01-13"], "location": "Lyon", "value": 1})
    with pytest.raises(InputError, match=r"^In sources\.ed: .*Lyon"):
        weekly().with_data(ed=abroad).run({"models": "pooled", "pooled.leading": "ed"})


@pytest.mark.long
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


def test_origins_between_two_releases_are_learned_from_once():
    gap = pl.col("as_of").is_between(date(2022, 2, 1), date(2022, 3, 20))
    scenario = versioned().with_data(target=versioned().data["target"].filter(~gap))
    plan = scenario.plan({"origins": "saturday", "models": "naive"})
    history = plan.setup.past_origins(int(plan.origins[-1]), 6)[0]
    assert len(set(plan.setup.anchors(history))) == 6
    assert any(
        "At 7 of 12 forecast dates the target had nothing new" in line for line in plan.warnings
    )


def test_a_choice_from_versioned_data_waits_for_the_release_that_covers_its_period():
    rule = {"alone_count": 1, "alone_start": "2021-03-01", "alone_end": "2022-01-08"}
    with pytest.raises(InputError, match="alone_end, whose data are known on 2022-01-12"):
        versioned().plan({"second_step": rule})
    assert (
        len(versioned().plan({"second_step": rule, "start": "2022-01-12"}).models["argox"].alone)
        == 2
    )


def warnings_of(scenario, **settings):
    return "\n".join(
        scenario.run({"models": "naive", "locations": "states", **settings}).info["warnings"]
    )


def test_data_that_look_wrong_are_pointed_out():
    target, search = daily().data["target"], weekly().data["search"]
    settings, caveat, *sources = warnings_of(daily()).splitlines()
    assert "change no forecast" in settings
    assert "no versions of sources.target" in caveat
    assert [note.startswith("No model reads") for note in sources] == [True] * 3
    totals = target.with_columns(pl.col("deaths").cum_sum().over("location"))
    doubt = warnings_of(daily().with_data(target=totals)).splitlines()[0]
    assert doubt.startswith("In sources.target: ")
    assert "set cumulative=true" in doubt
    tenfold = daily().with_data(truth=target.with_columns(pl.col("deaths") * 10))
    assert "is 0.1 times the truth" in warnings_of(tenfold, **{"sources.truth.path": "given"})
    stopped = target.filter((pl.col("location") != "Elm") | (pl.col("date") < date(2021, 6, 1)))
    assert "newest week is missing for Elm" in warnings_of(daily().with_data(target=stopped))
    counts = weekly().data["target"].with_columns(pl.col("ili") * 500)
    with pytest.raises(InputError, match="values above 100"):
        weekly().with_data(target=counts).plan()
    after_the_end = pl.when(pl.col("date") > date(2022, 7, 1)).then(500).otherwise("ili")
    late = weekly().data["target"].with_columns(ili=after_the_end)
    assert "values above 100" in warnings_of(weekly().with_data(target=late))
    rates = target.with_columns(pl.col("deaths") / 7.1)
    assert "Convert rates to counts" in warnings_of(daily().with_data(target=rates))
    short = weekly().with_data(search=search.filter(pl.col("date") < date(2022, 5, 1)))
    notes = warnings_of(short, models="argo-search", locations="Fir").splitlines()
    assert any("'search' was used in" in note and "ends on 2022-04-30" in note for note in notes)


def test_a_study_of_releases_runs_on_a_final_file_and_says_so():
    run = weekly().run({"origins": "releases", "models": "naive"})
    assert set(run.forecasts["origin"].dt.weekday()) == {5}
    assert any("no versions" in line and "Fridays" in line for line in run.info["warnings"])


def test_a_total_of_some_states_is_not_passed_off_as_the_nation():
    partial = daily().with_data(target=daily().data["target"].filter(pl.col("location") != "Elm"))
    with pytest.raises(InputError, match="SIM, but the target has no data for it, or for all"):
        partial.plan({"locations": "SIM", "models": "naive"})
    places = partial.run({"locations": "all", "models": "naive"}).places["location"]
    assert places.to_list() == ["North", "South", "Alder", "Birch", "Cedar", "Fir"]


def test_sources_can_be_added_as_frames_and_taken_away_with_their_groups():
    data = {name: daily().data[name] for name in ("target", "search", "geography")}
    settings = {"models": "argo-search", "start": "2021-07-10", "locations": "Fir", "horizons": 1}
    assert len(fastargo.backtest("daily-counts", data, settings=settings).terms) == 7
    assert list(load_study("covid-deaths", {"sources.cases": "none"}).predictors) == ["own"]


def test_a_file_name_in_another_encoding_and_a_geography_without_populations(tmp_path):
    name = os.fsdecode(b"d\xe9c\xe8s.csv")
    (tmp_path / name).write_text(daily().data["target"].write_csv())
    daily().data["geography"].select("location").write_csv(tmp_path / "places.csv")
    settings = {"sources.target.path": name, "geography": "places.csv", "models": "naive"}
    settings["hub_target"] = "wk inc covid death"
    fastargo.forecast("daily-counts", tmp_path, tmp_path / "out", hub="a-b", settings=settings)
    assert pl.read_csv(tmp_path / "out/model-output/a-b/2021-07-10-a-b.csv")["value"].max() > 100


def test_a_default_start_says_which_forecast_dates_it_passes_over_and_why():
    # Weeks end from 2021-01-09 and come out 6 days later. ar needs 23 of its window of 30.
    note = warnings_of(weekly(), start="none", models="ar")
    assert "starts on 2021-08-07, and passes over 29 earlier forecast dates from 2021-01-16" in note
    assert "`start` may be as early as 2021-06-19" in note
    assert "ar needs 23 periods" in note
    assert "passes over" not in warnings_of(weekly(), start="none", models="naive")
    assert "passes over" not in warnings_of(weekly(), models="ar")
