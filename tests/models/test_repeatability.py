"""A forecast is the same however it is run. These tests run for every registered model."""

from datetime import timedelta
from functools import cache

import numpy as np
import pytest

import fastargo
from fastargo.engine import stage
from fastargo.models.quantiles import LEVELS
from fastargo.models.registry import MODELS
from tests.scenarios import SCENARIOS, full_run, rows_of, same

pytestmark = [pytest.mark.parametrize("model", MODELS), pytest.mark.parametrize("name", SCENARIOS)]


def agrees_with_the_full_run(run, name, model):
    origins = run.forecasts["origin"].unique().to_list()
    rows = rows_of(run, model, origins)
    return len(rows[0]) > 0 and same(rows, rows_of(full_run(name), model, origins))


@cache
def on_one_thread_in_tiny_chunks(name):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stage, "_CHUNK_SECONDS", 1e-3)
        return SCENARIOS[name]().run(threads=1)


@cache
def shorter(name):
    scenario = SCENARIOS[name]()
    return scenario.run({"start": scenario.origin, "end": scenario.origin + timedelta(days=7)})


@cache
def one_forecast(name):
    scenario = SCENARIOS[name]()
    return fastargo.forecast(
        scenario.preset,
        scenario.data,
        as_of=scenario.origin,
        settings=scenario.settings,
        cache=False,
    )


@pytest.mark.long
def test_threads_and_chunks_do_not_matter(name, model):
    run = on_one_thread_in_tiny_chunks(name)
    assert run.info["counts"]["chunks"] > full_run(name).info["counts"]["chunks"]
    assert agrees_with_the_full_run(run, name, model)


@pytest.mark.long
def test_a_shorter_backtest_gives_the_same_forecasts(name, model):
    assert shorter(name).forecasts["origin"].n_unique() == 2
    assert agrees_with_the_full_run(shorter(name), name, model)


@pytest.mark.long
def test_forecast_agrees_exactly_with_backtest(name, model):
    assert one_forecast(name).forecasts["origin"].unique().to_list() == [SCENARIOS[name]().origin]
    assert agrees_with_the_full_run(one_forecast(name), name, model)


def test_quantiles_are_complete_ordered_and_not_negative(name, model):
    run = full_run(name)
    forecasts, quantiles = run.forecasts.filter(model=model), run.quantiles.filter(model=model)
    values = quantiles["value"].to_numpy().reshape(len(forecasts), 23)
    assert quantiles["quantile"].head(23).to_list() == LEVELS.tolist()
    assert np.all(np.diff(values) >= 0)
    assert values.min() >= 0
    assert np.all(values[:, -1] > values[:, 0])
    assert forecasts["value"].min() >= 0
