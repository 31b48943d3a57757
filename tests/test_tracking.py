"""How `scripts/bench --against` decides."""

import polars as pl

from benchmarks.tracking.against import is_slower, moved_models


def test_only_a_slowdown_beyond_the_noise_counts():
    steady = [1.0, 1.01, 1.02, 1.0, 1.9]
    assert is_slower(steady, [1.1, 1.11, 1.1, 1.12, 1.1])
    assert not is_slower(steady, [1.0, 1.02, 1.03, 2.5, 3.0])
    assert not is_slower([1.0, 1.2, 1.3, 1.1, 1.4], [1.2, 1.3, 1.4, 1.5, 1.3])
    assert not is_slower(steady, [0.5] * 5)


def test_a_forecast_that_changes_or_goes_is_found_and_a_new_model_is_not():
    base = pl.DataFrame(
        {"model": list("abcd"), "quantile": [None, 0.5, 0.5, 0.5], "value": [1.0, 2, 3, None]}
    )
    head = pl.DataFrame(
        {
            "model": list("abde"),
            "quantile": [None, 0.5, 0.5, 0.5],
            "value": [1 + 1e-9, 2.001, None, 5],
        }
    )
    assert moved_models(base, head) == ["b", "c"]
