"""A forecaster that a second step starts from need not answer for the totals."""

import polars as pl
import pytest
from pytest import approx

from fastargo import InputError
from tests.models.argox.test_first_steps import (
    SETTINGS,
    drift,
    drift_by_hand,
    notes_with,
    pooled_by_hand,
)
from tests.models.argox.test_second_step import STATES, found
from tests.scenarios import daily

CHOSEN = {**SETTINGS, "second_step.local": "mine", "second_step.national": "mine"}


def states_only(known):
    return drift(known).filter(pl.col("location").is_in(STATES))


def test_the_step_goes_without_the_totals_that_it_omits():
    settings = {**CHOSEN, "models": "argox", "locations": "all", "quantiles.method": "empirical"}
    run = daily().run(settings, forecasters={"mine": states_only})
    expected = pooled_by_hand(drift_by_hand, lambda block, _: block > 1)
    assert found(run, "argox", STATES, 2) == approx(expected)
    assert len(notes_with(run, "goes without")) == 2


@pytest.mark.parametrize(
    ("models", "kept"),
    [
        ("naive", pl.col("location") != "SIM"),
        ("argox", pl.col("location") != "Elm"),
        ("argox", (pl.col("location") != "SIM") | (pl.col("horizon") == 1)),
    ],
)
def test_it_may_omit_nothing_else(models, kept):
    mine = {"mine": lambda known: drift(known).filter(kept)}
    with pytest.raises(InputError, match="rows are missing"):
        daily().run({**CHOSEN, "models": models}, forecasters=mine)
