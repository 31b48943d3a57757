"""Locations that are sums of others, or that exceed their wholes."""

import numpy as np
import polars as pl
import pytest

from fastargo.periods import WEEKLY
from fastargo.reading import Use, is_apart, read_geography
from fastargo.support.notes import Routine
from tests.reading.audit.made_up import doubts, frame_of, verdicts, wave


def towns(values, **options):
    """The doubts about series in a geography that lists them all as states."""
    names = [f"Town{number}" for number in range(len(values))]
    geography = read_geography(pl.DataFrame({"location": names}))
    return doubts(frame_of(values, names=names), geography=geography, **options)


@pytest.mark.parametrize(("places", "periods", "size"), [(2, 12, 50), (5, 80, 5), (90, 20, 900)])
def test_a_whole_among_its_parts(places, periods, size):
    parts = wave(0, places, periods, size)
    assert not towns(parts)
    (doubt,) = towns(np.vstack([parts.sum(axis=0), parts]))
    assert (doubt.check, doubt.firm, doubt.locations) == ("sum-of-others", True, ("Town0",))
    assert "nation=Town0" in doubt


def test_a_region_among_states():
    parts = wave(1, 8, 60, 200)
    (doubt,) = towns(np.vstack([parts, parts[[1, 4, 6]].sum(axis=0)]))
    assert doubt.firm
    assert "Town8 is the sum of Town1, Town4, Town6," in doubt


def test_a_whole_with_cases_of_no_location_and_multiples_of_one_curve_are_only_notes():
    parts = wave(2, 4, 60, 2000)
    (doubt,) = towns(np.vstack([parts, np.round(parts.sum(axis=0) * 1.02)]))
    assert (doubt.check, doubt.firm) == ("sum-of-others", False)
    assert not any(doubt.firm for doubt in towns(parts[0] * np.array([[1], [2], [3]])))


def test_a_state_above_its_nation():
    counts = wave(3, 3, 40, 500)
    counts[0] = counts[1:].sum(axis=0)
    assert not doubts(frame_of(counts, names=["US", "GA", "TX"]))
    mixed_up = frame_of(counts, names=["GA", "US", "TX"])
    assert verdicts(mixed_up) == {"part-above-whole": False}
    assert not doubts(mixed_up, Use("mean", counts=False))


def test_a_city_that_its_state_may_include_is_a_routine_doubt():
    city, rest = wave(4, 2, 40, 500)
    (doubt,) = doubts(frame_of(np.array([city, city + rest]), names=["NYC", "NY"]))
    assert isinstance(doubt, Routine)


@pytest.mark.parametrize(
    ("city", "expected"),
    [
        ([20, 20, 20, 5, 5, 5, 5, 5], "11111111"),  # Once shown, it holds.
        ([5, 5, 20, 5, 5, 5, 20, 5], "00000000"),  # Backlogs show nothing.
        ([20, 5, 5, 5, 5, 5, 5, 5], "10000000"),
        ([5, 5, 5, 5, 20, 20, 20, 5], "00000011"),
    ],
)
def test_a_city_is_apart_from_the_week_that_shows_it(city, expected):
    apart = is_apart(np.array(city, float), np.full(8, 10.0), WEEKLY)
    assert "".join(map(str, apart.astype(int))) == expected
