"""No forecast sees the future, whatever the sources' options, units, frequencies and gaps."""

import polars as pl
import pytest

from fastargo.models.registry import MODELS
from tests.models.random_studies import random_study
from tests.scenarios import altered

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(2, 48))]
TABLES = ("forecasts", "quantiles", "coefficients", "choices")


@pytest.mark.parametrize("seed", SEEDS)
def test_removing_or_changing_what_was_released_later_changes_no_model(seed):
    study = random_study(seed)

    def halved(frame, released):
        values = pl.col(pl.Float64)
        return frame.with_columns(values * pl.when(released > study.origin).then(0.5).otherwise(1))

    whole = study.run()
    assert set(whole.forecasts["model"]) >= set(MODELS) - {"argo2"}
    assert whole.forecasts.filter(pl.col("status") != "persistence")["value"].count() > 0
    changed = altered(study, halved).run()
    cut = altered(study, lambda frame, released: frame.filter(released <= study.origin)).run()
    # A location that starts after the origin is not even listed once later rows are removed.
    listed = pl.col("location").is_in(cut.places["location"].implode())
    for table in TABLES:
        assert getattr(changed, table).equals(getattr(whole, table)), table
        assert getattr(cut, table).equals(getattr(whole, table).filter(listed)), table
