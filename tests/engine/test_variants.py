"""A sweep's points share the panel model's first steps, and still equal their own backtests."""

import pytest
from polars.testing import assert_frame_equal

import fastargo
from fastargo.engine import variants
from fastargo.models.panel.design import Designer
from fastargo.models.panel.fit import Fit
from tests.scenarios import versioned

SCENARIO = versioned()
SETTINGS = {**SCENARIO.settings, "models": "adaptive", "start": "2022-03-02"}
RIDGES = [0.001, 0.03, 1.0]


def sweep(vary, **options):
    settings = {key: value for key, value in SETTINGS.items() if key not in vary}
    options = {"cache": False, "threads": 1, **options}
    return fastargo.sweep(SCENARIO.preset, SCENARIO.data, vary=vary, settings=settings, **options)


@pytest.fixture
def calls(monkeypatch):
    """How often a design and a fit were made, for each origin."""
    counts, origins = {"at": 0, "of": 0}, len(SCENARIO.plan(SETTINGS).origins)
    for owner, name in ((Designer, "at"), (Fit, "of")):

        def counted(*arguments, name=name, original=getattr(owner, name)):  # noqa: B008
            counts[name] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)
    return lambda: (counts["at"] / origins, counts["of"] / origins)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    "other",
    [
        {"adaptive.widening": [1.0, 1.5]},
        {"adaptive.offset_share": [0.01, 0.2]},
        {"sources.target.where": ["location=Elm", "location=Birch"]},  # Only the data differ.
        {"start": ["2022-03-02", "2022-03-16"]},
        {"versions": ["as-known", "final"]},
    ],
    ids=lambda other: next(iter(other)),
)
def test_each_point_is_cached_as_its_own_backtest_would_be(tmp_path, other, threads):
    ((key, values),) = other.items()
    assert sweep({"adaptive.ridge": RIDGES[:2], **other}, cache=tmp_path, threads=threads)
    for ridge in RIDGES[:2]:
        for value in values:
            settings = {**SETTINGS, "adaptive.ridge": ridge, key: value}
            cached, alone = SCENARIO.run(settings, cache=tmp_path), SCENARIO.run(settings)
            assert cached.info["counts"]["fits"] == 0 < alone.info["counts"]["fits"]
            for table in ("forecasts", "quantiles", "coefficients"):
                assert_frame_equal(getattr(cached, table), getattr(alone, table), check_exact=True)


def test_a_design_is_made_once_and_so_is_each_distinct_fit(calls):
    result = sweep({"adaptive.ridge": RIDGES, "adaptive.widening": [1.0, 1.5]})
    assert calls() == (1, 4)  # The fourth is the unchanged study's.
    one = SCENARIO.run(SETTINGS).info["counts"]["fits"]
    assert (result.info["counts"]["fits"], result.info["counts"]["other_fits"]) == (3 * one, one)


def test_points_that_are_cached_are_not_fitted_again(calls, tmp_path):
    for ridge in RIDGES[1:]:
        SCENARIO.run({**SETTINGS, "adaptive.ridge": ridge}, cache=tmp_path, threads=1)
    sweep({"adaptive.ridge": RIDGES}, cache=tmp_path)
    assert calls() == (2 + 1, 2 + 2)


def test_only_so_many_points_are_run_at_once(calls, monkeypatch):
    monkeypatch.setattr(variants, "_MOST_AT_ONCE", 1)
    sweep({"adaptive.ridge": RIDGES})
    assert calls() == (2, 4)


def test_a_point_that_fails_beside_another_fails_alone(monkeypatch):
    fit = Fit.of

    def failing(self, *arguments):
        if self.ridge == RIDGES[1]:
            raise ArithmeticError("no")
        return fit(self, *arguments)

    monkeypatch.setattr(Fit, "of", failing)
    errors = sweep({"adaptive.ridge": RIDGES}).points["error"]
    assert errors.to_list() == [None, "ArithmeticError: no", None]


@pytest.mark.parametrize("at_once", [2, 32])
def test_a_dry_run_counts_shared_fits_once(monkeypatch, at_once):
    monkeypatch.setattr(variants, "_MOST_AT_ONCE", at_once)
    vary = {"adaptive.ridge": RIDGES[:2], "adaptive.widening": [1.0, 1.1, 1.5, 2.0]}
    expected, made = (sweep(vary, dry_run=dry).info["counts"] for dry in (True, False))
    assert (expected["fits"], expected["other_fits"]) == (made["fits"], made["other_fits"])
