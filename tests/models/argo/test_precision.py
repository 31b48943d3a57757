"""`first_step.precision=single` is close to double, and as free of leaks and of chunks."""

import numpy as np
import pytest

from tests.scenarios import SCENARIOS, altered, garbled, rows_of, same, weekly

MODELS = ["argo", "argo-search", "argo-joint"]
DOUBLE = {"models": MODELS}
SINGLE = {**DOUBLE, "first_step.precision": "single"}


@pytest.mark.parametrize("name", SCENARIOS)
def test_forecasts_are_close_and_depend_on_no_later_data_chunk_or_thread(name):
    scenario = SCENARIOS[name]()
    origin, single = scenario.origin, scenario.run(SINGLE, threads=2)
    ours, exact = (run.forecasts["value"].to_numpy() for run in (single, scenario.run(DOUBLE)))
    assert not np.array_equal(ours, exact)
    assert np.isclose(ours, exact, rtol=1e-3).mean() > 0.98
    spoiled = altered(scenario, lambda frame, released: garbled(frame, released > origin))
    alone = spoiled.run({**SINGLE, "start": origin, "end": origin}, threads=1)
    for model in MODELS:
        assert len(rows_of(alone, model, [origin])[0])
        assert same(rows_of(alone, model, [origin]), rows_of(single, model, [origin]))


def test_the_precisions_have_their_own_cached_fits(tmp_path):
    runs = [weekly().run(settings, cache=tmp_path) for settings in (DOUBLE, SINGLE, SINGLE, DOUBLE)]
    fits = [run.info["counts"]["fits"] for run in runs]
    assert fits[0] == fits[1] > 0 == fits[2] == fits[3]
    assert runs[3].forecasts.equals(runs[0].forecasts)


@pytest.mark.parametrize(
    ("settings", "kernels"),
    [
        (DOUBLE, ("lasso",)),
        (SINGLE, ("lasso", "lasso-single")),
        ({**SINGLE, "first_step.l1_ratio": 0.5}, ("lasso", "descent")),
        ({"first_step.solver": "cd"}, ("lasso", "descent")),
    ],
)
def test_single_precision_and_descent_are_compiled_only_where_they_are_used(settings, kernels):
    assert weekly().plan(settings).models["argo"].declared.kernels == kernels
