"""Every step is causal. A step sees a whole version, so nothing else stops it looking ahead."""

import inspect
import pkgutil
from dataclasses import replace
from datetime import date
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastargo
from fastargo.data import Panel
from fastargo.data.simulator import NATION, simulate
from fastargo.data.source import Correction
from fastargo.data.steps import Carried, Cleaned, Resampled, Smoothed, Weeks
from fastargo.data.totals import AllPlaces, ZeroIfAbsent
from fastargo.models.panel.cases import InCases
from fastargo.models.panel.faults import Capped
from fastargo.models.panel.missed import Blanked, Lapse
from fastargo.models.panel.repair import Recent
from fastargo.models.panel.screen import Without
from fastargo.models.panel.signed_sources import AsAmounts, Mapped
from fastargo.models.search.cleaning import Enriched, Filtered, Kept, National
from fastargo.models.transforms import Transformed
from fastargo.periods import DAILY, WEEKLY, to_day
from fastargo.reading import read_geography

GEOGRAPHY = read_geography(simulate(0, 5, 7)["geography"], NATION)
FIRST = date(2024, 1, 6)
STEPS = [
    AllPlaces("sum"),
    AllPlaces("mean"),
    AllPlaces("sum", signed=True),
    AllPlaces("rate", signed=True),
    AsAmounts((Mapped(0, "Elm", 5.0, 0.1, False), Mapped(1, "Elm", 5.0, -0.1, True))),
    Blanked((Lapse("Elm", to_day(FIRST) + 7, to_day(FIRST) + 21),)),
    Capped(),
    Carried(),
    Cleaned(),
    Cleaned((Correction(location="Birch", date=date(2024, 2, 3), subtract=2),), True, True),
    Enriched("sum", 2 / 3, ("Elm",)),
    Enriched("mean", 0.5, ()),
    Filtered(30, 0.9, 0.1, 1.0),
    InCases(0.5),
    Kept(("b",)),
    National("sum"),
    National("mean"),
    Recent(),
    Resampled(DAILY, 5, "sum"),
    Resampled(WEEKLY, 5, "sum"),
    Resampled(WEEKLY, 2, "mean"),
    Smoothed(4),
    Transformed("log1p"),
    Transformed("logit", 0.01),
    Weeks("sum"),
    Weeks("mean"),
    Weeks("mean", samples=True),
    Weeks("last"),
    Weeks("last", samples=True),
    Without(("Birch",)),
    ZeroIfAbsent(),
]


def random_panel(seed):
    """Series with spikes, zeros and gaps, some of which start late or stop early."""
    rng = np.random.default_rng(seed)
    locations = tuple(code for code in GEOGRAPHY.codes if code == "Elm" or rng.random() < 0.75)
    shape = (2, len(locations), 90)
    values = rng.lognormal(2, 1.5, shape) * rng.choice([1, 1, 1, 1, 0, -0.1], shape)
    start, stop = rng.choice([0, 0, 20, 70], (*shape[:2], 1)), rng.choice([35, 90], (*shape[:2], 1))
    time = np.arange(90)
    values[(rng.random(shape) < 0.03) | (time < start) | (time >= start + stop)] = np.nan
    return Panel(
        values, ("a", "b"), locations, to_day(FIRST), [DAILY, WEEKLY][seed % 2], seed % 3 == 0
    )


def assert_causal(step, seed):
    panel = random_panel(seed)
    before = panel.values.copy()
    whole = step(panel, GEOGRAPHY)
    assert_array_equal(panel.values, before)
    for count in (10, 16, 45, 75):
        day = panel.end_of(count - 1)
        changed = panel.values.copy()
        changed[..., count:] = np.nan_to_num(changed[..., count:]) * 50 + 7
        expected = whole.until(day)
        for other in (panel.until(day), panel.with_values(changed)):
            found = step(other, GEOGRAPHY).until(day)
            assert (found.first, found.locations) == (expected.first, expected.locations)
            assert_array_equal(found.values, expected.values)


@pytest.mark.parametrize("step", STEPS, ids=repr)
def test_a_step_does_not_depend_on_later_periods(step):
    for seed in range(12):
        assert_causal(step, seed)


def test_every_step_in_the_package_is_checked():
    modules = pkgutil.walk_packages(fastargo.__path__, "fastargo.")
    found = {
        kind
        for module in modules
        if module.name != "fastargo.__main__"
        for kind in vars(import_module(module.name)).values()
        if inspect.isclass(kind) and inspect.isfunction(vars(kind).get("__call__"))
        if "panel" in inspect.signature(kind.__call__).parameters and kind.__name__ != "Step"
    }
    assert found == {type(step) for step in STEPS}


def test_a_step_that_looks_ahead_is_caught():
    def centred(panel, geography):
        return replace(panel, values=panel.values - np.nan_to_num(panel.values).mean(2)[..., None])

    with pytest.raises(AssertionError):
        assert_causal(centred, 0)


def test_a_silent_state_moves_with_the_others_in_the_total():
    values = np.array([[[100.0] * 6 + [np.nan] * 5, *[[10.0] * 8 + [20, 30, 40]] * 4]])
    panel = Panel(values, ("a",), GEOGRAPHY.states, to_day(FIRST), WEEKLY)
    nation = AllPlaces("sum")(panel, GEOGRAPHY).values[0, 0]
    assert_allclose(nation, [140] * 8 + [280, 420, 560])


def test_a_silent_state_does_not_follow_others_that_were_zero():
    values = np.array([[[100.0] * 6 + [np.nan] * 4, *[[0.0] * 8 + [2, 3]] * 4]])
    panel = Panel(values, ("a",), GEOGRAPHY.states, to_day(FIRST), WEEKLY)
    nation = AllPlaces("sum")(panel, GEOGRAPHY).values[0, 0]
    assert_allclose(nation, [100] * 8 + [108, 112])
