"""Planning a large sweep."""

import pytest

import fastargo


@pytest.mark.study
def test_a_dry_run_of_1000_points(benchmark, shared):
    options = {
        "vary": {"adaptive.ridge": "log:1e-4..1", "adaptive.long_half_life": "26..208"},
        "settings": {"models": "adaptive", "hub_samples": 0},
        "points": 1000,
        "dry_run": True,
        "cache": False,
    }
    result = benchmark.pedantic(fastargo.sweep, ["hub-flu", shared / "data"], options, rounds=1)
    benchmark.extra_info["fits"] = result.info["counts"]["fits"]
