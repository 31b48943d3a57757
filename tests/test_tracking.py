"""How `scripts/bench --against` uses the verdicts of `fastargo track`."""

from datetime import date

import polars as pl

from benchmarks.tracking.against import changes, speeds
from fastargo.evaluation.history.speed import Speed


def test_noise_passes_no_slowdown_and_a_renamed_benchmark_is_not_dropped():
    steady, varying = [1.0, 1.01, 1.02, 1.0, 1.9], [1.0, 1.2, 1.6, 1.7, 1.8]
    times = {
        "a little": {"base": steady, "head": [1.1, 1.11, 1.1, 1.12, 1.1]},
        "twice": {"base": varying, "head": [2 * seconds for seconds in varying]},
        "disturbed": {"base": steady, "head": [1.0, 1.02, 1.03, 2.5, 3.0]},
        "noisy": {"base": varying, "head": [1.2, 1.3, 1.4, 1.5, 1.3]},
        "old name": {"base": steady},
        "new name": {"head": steady},
    }
    timings, vanished = speeds(lambda names: {name: times[name] for name in names or times})
    assert {name: timing.speed for name, timing in timings.items()} == {
        "a little": Speed.SLOWER,
        "twice": Speed.SLOWER,
        "disturbed": Speed.SAME,
        "noisy": Speed.INCONCLUSIVE,
    }
    assert vanished == ["old name"]


def test_a_forecast_that_changes_or_goes_is_found_and_a_new_model_is_not():
    def table(**models):
        rows = [
            (model, level, value)
            for model, values in models.items()
            for level, value in zip((None, 0.5), values, strict=True)
        ]
        return pl.DataFrame(rows, ["model", "quantile", "value"], orient="row").with_columns(
            location=pl.lit("GA"),
            origin=date(2024, 1, 6),
            horizon=1,
            target_end_date=date(2024, 1, 13),
            scenario=pl.lit("daily"),
        )

    base = table(a=(1.0, 1.0), b=(2.0, 2.0), c=(3.0, 3.0), d=(4.0, 4.0))
    head = table(a=(1 + 1e-9, 1.0), b=(2.0, 2.001), d=(None, None), e=(5.0, 5.0))
    found = [(finding["model"][0], finding["kind"]) for finding in changes(base, head)]
    assert found == [("b", "moved"), ("c", "less"), ("d", "less")]
