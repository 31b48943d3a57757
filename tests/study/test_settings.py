import tomllib
from datetime import date

import pytest

from fastargo import InputError
from fastargo.study.loading import build_study, load_study, preset_names, read_study
from fastargo.study.sweep_design import design_of
from fastargo.study.writing import annotated_toml

# Study files of format 1 must open in every later release: add cases, and never edit this one.
FORMAT_1 = """
format_version = 1
extends = "covid-deaths"
start = 2021-01-02
models = ["naive", "argox"]
sources.truth = "none"

[sources.target]
path = "mine.csv"
delay = 1

[predictors.own]
lags = ["0-2", 7]

[search.lags]
"loss of smell" = 25

[vary]
first_step.window = [42, 56]
"""


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_written_out_reads_back_the_same(name):
    study = load_study(name, {"search.lags": {'a "b".c': 3}, "description": "é\n\\"})
    assert build_study(tomllib.loads(annotated_toml(study))) == study


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_file_of_format_1_opens(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes(FORMAT_1.replace("\n", "\r\n").encode(encoding))
    study = load_study(path)
    assert (study.name, study.start, study.end) == ("mine", date(2021, 1, 2), date(2022, 3, 5))
    assert (study.sources["target"].path, study.sources["target"].delay) == (("mine.csv",), 1)
    assert "truth" not in study.sources
    assert study.predictors["own"].lags == (0, 1, 2, 7)
    assert (study.search.lags, study.first_step.decay) == ({"loss of smell": 25}, 0.8)
    assert [
        point.study.first_step.window for point in design_of(read_study(path), {}, {}).points
    ] == [42, 56]


def test_typed_values_are_read_as_their_setting_needs_them():
    study = load_study(
        "joint-flu",
        {
            "locations": "GA, 06",
            "end": "none",
            "search.use": "false",
            "search.transform": "none",
            "predictors.cases": "none",
            "second_step.alone": "",
            "first_step.windows.argo": "60",
            "sources.target.corrections": '[{location = "GA", date = 2020-01-04, subtract = 1}]',
        },
    )
    assert (study.locations, study.end, study.second_step.alone) == (("GA", "06"), None, ())
    assert (study.search.use, study.search.transform) == (False, "none")
    assert list(study.predictors) == ["own"]
    assert study.first_step.window_of("argo") == 60
    assert study.sources["target"].corrections[0].date == date(2020, 1, 4)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (
            "first_step.windw",
            "3",
            "no setting 'first_step.windw'. Did you mean 'first_step.window'",
        ),
        ("decay", "0.5", "Did you mean 'first_step.decay'"),
        ("start.year", "2020", "no setting 'start.year'"),
        ("sources.target.delay", "-1", "delay is '-1', but should be greater than or equal to 0"),
        ("first_step.decay", "nan", "decay is 'nan'"),
        ("first_step.rule", "1s", "Did you mean '1se'"),
        ("start", "20210-01-01", "should be a date such as"),
        ("start", "2030-01-01", r"start \(2030-01-01\) is after end"),
        ("search.selection_start", "2030-01-01", r"start \(2030-01-01\) is after selection_end"),
        ("imputations", "1000000", "less than or equal to 2000"),
        ("models", "", "models is empty"),
        ("predictors.cases.source", "case", "no such source. Did you mean 'cases'"),
        ("predictors.cases.source", "truth", "is only for scoring"),
        ("sources.target.combine", "rate", "combine must be sum or mean or last"),
        ("sources.search.complete_versions", "true", "would be read as 0"),
        ("sources.target", "none", "no target"),
        ("first_step.transform", "logit", "needs unit = 'percent'"),
    ],
)
def test_a_wrong_setting_is_named_with_its_fix(key, value, message):
    with pytest.raises(InputError, match=message):
        load_study("covid-deaths", {key: value})


def test_a_weekly_study_refuses_a_daily_setting():
    with pytest.raises(InputError, match=r"first_step\.weekday is for daily studies"):
        load_study("flusight", {"first_step.weekday": "true"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start = 2020-13-01", "not valid TOML.*line 1"),
        ("format_version = 2", "Upgrade fastargo"),
        ('extends = "covid-death"', "Did you mean 'covid-deaths'"),
        ('extends = "flusight"\n[first_stp]\nwindow = 3', "Did you mean 'first_step'"),
        ('extends = "flusight"\nsources = 3', "sources is '3'"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "study.toml")
