"""`run.samples(n)`."""

import re
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from scipy.stats import multivariate_normal

import fastargo
from fastargo.hubs import trajectories
from tests.runs.made_up import make_run, weekly
from tests.scenarios import garbled, versioned

RUN = make_run(horizons=2)
RUN.info["study"]["seed"] = 0
NEWEST = weekly(20)[-1]


def normal_run(means, sds):
    """Four weeks of normal forecasts for Georgia."""
    rows = [
        ("argo", "GA", NEWEST, week + 1, NEWEST + timedelta(weeks=week + 1), level)
        for week in range(4)
        for level in RUN.quantiles["quantile"].unique().sort()
    ]
    rows = [(*row, NormalDist(means[row[3] - 1], sds[row[3] - 1]).inv_cdf(row[5])) for row in rows]
    quantiles = pl.DataFrame(rows, schema=RUN.quantiles.schema, orient="row")
    forecasts = (
        quantiles.filter(quantile=0.5).drop("quantile").with_columns(sd=1.0, status=pl.lit("ok"))
    )
    info = {"study": RUN.info["study"] | {"horizons": 4}}
    return replace(RUN, forecasts=forecasts, quantiles=quantiles, info=info)


def test_the_guides_chance_of_passing_a_threshold_is_a_random_walks(caplog):
    page = (Path(__file__).parents[2] / "docs" / "samples.md").read_text(encoding="utf-8")
    block = re.search(r"```python\nrun = .*?\n(.*?)```", page, re.DOTALL)[1]
    weeks = np.arange(1, 5)
    means, sds = 1300 + 50 * weeks, 150 * np.sqrt(weeks)
    names = {"run": normal_run(means, sds), "pl": pl}
    exec(block, names)
    steps = multivariate_normal(means, 150**2 * np.minimum.outer(weeks, weeks), seed=0)
    assert names["chance"] == pytest.approx(1 - steps.cdf([1800] * 4), abs=0.01)
    independent = 1 - np.prod(
        [NormalDist(*week).cdf(1800) for week in zip(means, sds, strict=True)]
    )
    assert independent > names["chance"] + 0.03
    assert "random walk" in caplog.text


def test_by_default_the_main_model_at_the_newest_origin():
    drawn = RUN.samples(7)
    assert drawn.columns == [*RUN.forecasts.columns[:5], "sample", "value"]
    assert drawn.select("model", "origin").unique().rows() == [("argo", NEWEST)]
    assert drawn.height == drawn.select("location", "horizon", "sample").n_unique() == 5 * 2 * 7


def test_the_draws_depend_on_the_seed_and_not_on_what_else_is_asked():
    everything = RUN.samples(50, model=["naive", "argo"], origin=weekly(20))
    one = RUN.samples(50, model="naive", location="georgia", origin="2024-06-08")
    assert one.equals(everything.filter(model="naive", location="GA", origin=date(2024, 6, 8)))
    assert RUN.samples(50, seed=0).equals(RUN.samples(50))
    assert not RUN.samples(50, seed=1).equals(RUN.samples(50))


def test_the_truth_plays_no_part():
    assert replace(RUN, truth=garbled(RUN.truth, True)).samples(50).equals(RUN.samples(50))


def test_a_study_with_hub_samples_gives_those_of_its_hub_file(tmp_path, caplog):
    scenario = versioned()
    run = scenario.run({"models": "naive", "hub_samples": 20}, out=tmp_path)
    caplog.clear()
    expected = trajectories(run, "naive", 20, [scenario.origin])
    for each in (run, fastargo.load_run(tmp_path)):
        assert each.samples(20, origin=scenario.origin).drop("model").equals(expected)
    assert not caplog.text
    walked = trajectories(run, "naive", 20, [scenario.origin], random_walk=True)
    assert not walked.equals(expected)


def test_a_location_that_lacks_a_horizon_is_named(caplog):
    lacking = (pl.col("location") == "AL") & (pl.col("horizon") == 2)
    run = replace(RUN, quantiles=RUN.quantiles.filter(~lacking))
    assert "AL" not in run.samples(2)["location"]
    assert "drawn for AL" in caplog.text
    with pytest.raises(fastargo.InputError, match="lacks one for AL"):
        run.samples(2, location="AL")
    with pytest.raises(fastargo.InputError, match="'argo' has none"):
        replace(RUN, quantiles=RUN.quantiles.clear()).samples(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"n": n}, "from 1 to 10,000") for n in (0, -1, 10_001, 10**30, 2.5, "9", True, None)),
        ({"seed": -1}, "not negative"),
        ({"model": "argo2"}, "Did you mean 'argo'"),
        ({"location": "Gorgia"}, "Did you mean 'Georgia'"),
        ({"location": []}, "location is empty"),
        ({"origin": "2024-06-09"}, "nearest is 2024-06-08"),
        ({"origin": "June"}, "should be a date"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(fastargo.InputError, match=message):
        RUN.samples(**{"n": 5} | options)


def test_too_many_rows_are_refused_before_any_are_drawn():
    origins = weekly(130)
    run = make_run(origins=origins, horizons=2)
    with pytest.raises(fastargo.InputError, match=r"26,000,000 rows, and take up to 1\.5 GB"):
        run.samples(10_000, model=["argo", "naive"], origin=origins)
