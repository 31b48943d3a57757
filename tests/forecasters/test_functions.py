"""A Python function as a model: what it is given, and what it gets."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, timedelta

import polars as pl
import pytest
from numpy.testing import assert_allclose

import fastargo
from fastargo.forecasters import Workers, prepare_code
from tests.forecasters.helpers import (
    RELEASES,
    SETTINGS,
    TARGET,
    backtest,
    equals_naive,
    final_counts,
    notes,
    persistence,
    table_of,
    with_quantiles,
)
from tests.models.random_studies import random_study
from tests.scenarios import altered


def test_persistence_as_a_function_is_naive_on_any_number_of_workers():
    run = backtest(persistence, threads=2)
    assert equals_naive(run)
    assert "'mine'" not in notes(run)
    assert all("mine" not in caveat.models or "naive" in caveat.models for caveat in run.caveats)


@pytest.mark.long
def test_a_pandas_frame_may_come_back_and_the_function_may_print(capfd):
    def in_pandas(known):
        import pandas as pd

        print("working on", known.origin)
        rows = persistence(known).to_dict(as_series=False)
        return pd.DataFrame(rows).set_index("location").sample(frac=1)

    assert equals_naive(backtest(in_pandas))
    assert f"working on {RELEASES[5]}" in capfd.readouterr().err


def saving_to(folder):
    def save(known):
        (folder / f"{known.origin}.pickle").write_bytes(pickle.dumps(known))
        return with_quantiles(known)

    return save


def test_it_is_told_the_version_of_its_origin_and_what_to_forecast(tmp_path):
    late = pl.DataFrame({"date": [RELEASES[8] - timedelta(4)], "location": "TX", "value": 5.0})
    target = pl.concat([TARGET, late.with_columns(as_of=RELEASES[8])], how="diagonal")
    data = {"target": target, "other": final_counts(), "truth": final_counts()}
    backtest(saving_to(tmp_path), {"sources.other.delay": 11, "exclude": "OH"}, data)
    origin = RELEASES[6]
    known = pickle.loads((tmp_path / f"{origin}.pickle").read_bytes())
    version = TARGET.filter(as_of=origin).sort("location", "date")
    assert known.table().equals(
        version.select(pl.lit("value").alias("variable"), "location", "date", "value")
    )
    assert known.table("other")["date"].max() == origin - timedelta(11)
    assert (known.origin, known.locations, known.horizons) == (origin, ["AL", "GA"], [1, 2])
    assert known.target_end_dates == {1: origin + timedelta(3), 2: origin + timedelta(10)}
    assert known.places.row(1) == ("GA", "Georgia", "state", "HHS4", 10_711_908)
    with pytest.raises(fastargo.InputError, match="no source 'truth'"):
        known.table("truth")


@pytest.mark.parametrize(
    "seed", [0, 5, *(pytest.param(n, marks=pytest.mark.long) for n in range(6, 16))]
)
def test_what_it_is_given_is_the_same_without_later_data(seed, tmp_path):
    study, told = random_study(seed), []
    cut = altered(study, lambda frame, released: frame.filter(released <= study.origin))
    for each in (study, cut):
        run = each.run({"models": "naive"}, forecasters={"mine": saving_to(tmp_path)})
        known = pickle.loads((tmp_path / f"{study.origin}.pickle").read_bytes())
        tables = [known.table(s, weekly=w) for s in known.sources for w in (False, True)]
        told.append([known.locations, known.target_end_dates, *(t.rows() for t in tables)])
        # For a daily series that has stopped, naive's last week may end on another weekday.
        ours = table_of(run, "mine").filter(status="ok")
        assert len(ours)
        assert ours.equals(table_of(run, "naive").join(ours, "location", "semi"))
    assert told[0] == told[1]


def test_its_own_quantiles_are_kept_and_need_no_earlier_origins():
    run = backtest(with_quantiles)
    both = table_of(run, "mine", "quantiles").join(
        table_of(run, "naive"), ["location", "origin", "horizon"]
    )
    assert_allclose(both["value"], both["value_right"] * (0.5 + both["quantile"]))
    assert run.info["counts"]["fits"] == run.info["counts"]["origins"] == 5


def test_it_can_be_blended_reported_and_submitted(tmp_path):
    settings = {**SETTINGS, "models": "blend", "blend.members": "mine,naive", "main_model": "mine"}
    run = fastargo.forecast(
        "weekly-counts",
        {"target": TARGET},
        tmp_path,
        hub="A-b",
        settings={**settings, "blend.window": 2},
        forecasters={"mine": {"function": persistence, "options": {"plus": 100}}},
    )
    naive = table_of(run, "naive")["value"]
    assert (table_of(run, "blend")["value"] - naive).is_between(1, 99).all()
    (path,) = tmp_path.rglob("*-A-b.csv")
    assert pl.read_csv(path).filter(output_type_id=0.5)["value"].to_list() == list(naive + 100)
    assert '"mine"' in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.long
def test_its_options_can_be_swept():
    result = fastargo.sweep(
        "weekly-counts",
        {"target": TARGET},
        vary={"forecasters.mine.options.plus": "0,5000"},
        settings=SETTINGS,
        forecasters={"mine": persistence},
    )
    ratios = result.scores.filter(model="mine", horizon=1)["relative_mae"]
    assert ratios[0] == 1 < 10 < ratios[1]


@pytest.mark.long
def test_state_between_calls_is_caught_and_cannot_come_from_later_origins(tmp_path):
    def newest_origin_seen(known, seen=[]):  # noqa: B006
        assert all(origin <= known.origin for origin in seen)
        seen.append(known.origin)
        return persistence(known, len(seen))

    for _ in range(2):  # The first run's results must not be reused.
        run = backtest(newest_origin_seen, cache=tmp_path)
        assert "when that origin is run alone" in notes(run)
        assert "keeps state" in fastargo.compare(run).scores.filter(model="mine")["caveats"][0]


@pytest.mark.long
def test_the_hash_of_a_name_is_the_same_in_every_run():
    def hashed(known):
        return persistence(known, hash("GA") % 1000)

    assert table_of(backtest(hashed), "mine").equals(table_of(backtest(hashed), "mine"))


@pytest.mark.long
def test_a_worker_can_be_ended_as_soon_as_it_has_started():
    workers = Workers(prepare_code(persistence, None, None), {}, 10)
    with ThreadPoolExecutor(1) as pool, closing(workers):
        for _ in range(30):
            pool.submit(lambda: workers._start().end()).result(timeout=60)


def test_the_global_random_generator_is_seeded_for_each_origin():
    def noisy(known):
        import numpy as np

        return persistence(known, np.random.normal())  # noqa: NPY002

    run = backtest(noisy)
    assert "run alone" not in notes(run)
    assert (table_of(run, "mine")["value"] - table_of(run, "naive")["value"]).round(
        6
    ).n_unique() == 5


def test_a_function_that_holds_the_answers_is_suspected():
    answers = final_counts()

    def cheat(known):
        days = pl.DataFrame({"horizon": known.horizons, "date": known.target_end_dates.values()})
        return days.join(answers, "date").drop("date")

    run = backtest(cheat, {"start": RELEASES[0], "end": RELEASES[5]})
    assert "The error of 'mine' is implausibly small" in notes(run)


@pytest.mark.long
def test_persistence_is_naive_on_flusights_versions(shared):
    run = fastargo.backtest(
        "flusight", shared / "data", settings={"models": "naive"}, forecasters={"mine": persistence}
    )
    assert run.forecasts["origin"].max() > date(2025, 6, 1)
    assert equals_naive(run)
