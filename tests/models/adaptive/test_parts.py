"""The parts of `adaptive`, against values worked by hand and slow versions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastargo.geography import us_geography
from fastargo.models.adaptive.breaks import trust_by_row, trust_by_week
from fastargo.models.adaptive.predictors import Signal, trailing_mean
from fastargo.models.pooled import Scale, Series, StateMeans

MEANS = StateMeans(us_geography())
COUNT = len(MEANS.people)


@pytest.mark.parametrize("weeks", [1, 3, 50])
def test_a_trailing_mean_passes_over_gaps(weeks):
    values = np.random.default_rng(0).normal(size=(20, 2))
    values[[0, 5, 6, 7, 12], 0] = np.nan
    windows = [values[max(week + 1 - weeks, 0) : week + 1] for week in range(20)]
    slow = [np.ma.masked_invalid(window).mean(axis=0).filled(np.nan) for window in windows]
    assert_allclose(trailing_mean(values, weeks), slow)


def test_a_break_in_reporting_loses_trust_and_a_wave_does_not():
    rng = np.random.default_rng(0)
    logs = rng.normal(0, 0.05, (60, COUNT))
    logs[20:] += 0.7  # Every location doubles.
    logs[40:, ::2] += 1.5  # Half of them begin to report in full.
    trust = trust_by_week(logs, MEANS)
    assert trust[40] < 0.05
    assert (np.delete(trust, 40) == 1).all()


def test_a_few_locations_cannot_show_a_break():
    logs = np.full((60, COUNT), np.nan)
    logs[:, -3:] = np.random.default_rng(0).normal(0, 0.05, (60, 3))
    logs[40:, -1] += 2
    assert (trust_by_week(logs, MEANS) == 1).all()


def test_a_row_is_as_trusted_as_the_worst_week_that_it_spans():
    trust = np.array([1, 1, 1, 1, 0.2, 1, 1, 1])
    assert trust_by_row(trust, 2).tolist() == [1, 1, 0.2, 0.2, 0.2, 0.2, 1, 1]


def test_no_predictor_of_a_week_uses_a_later_week():
    counts = np.random.default_rng(0).poisson(50, (130, COUNT)).astype(float)
    scale = Scale.of(counts, "log", MEANS.people, counts=True)

    def columns(weeks):
        signal = Signal(Series(counts[:weeks], None, scale, 7 * weeks), MEANS)
        return signal.columns(()) | signal.seasons()

    whole = columns(130)
    for name, column in columns(110).items():
        assert_allclose(column, whole[name][:110], err_msg=name)
