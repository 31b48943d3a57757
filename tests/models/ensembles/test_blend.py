from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from fastargo.models.ensembles.blend import blend_weights
from tests.scenarios import daily, weekly

CELL = ["location", "origin", "horizon"]


def test_weights_start_equal_and_follow_the_errors():
    errors = np.ones((2, 6, 3)) * np.array([1.0, 2.0])[:, None, None]
    assert blend_weights(errors[:, :0], 2.0).tolist() == [0.5, 0.5]
    assert blend_weights(0 * errors, 2.0).tolist() == [0.5, 0.5]
    expected = [(6 * 64 / 65 + 1) / 8, (6 / 65 + 1) / 8]
    assert blend_weights(errors, 2.0) == pytest.approx(expected)
    # If one member made no forecast, neither member's error is counted.
    errors[:, 0, 0] = 1000.0, np.nan
    assert blend_weights(errors, 2.0) == pytest.approx(expected)


def test_blend_is_the_weighted_mean_with_weights_from_known_errors():
    scenario = daily()
    members = ["pooled", "naive"]
    run = scenario.run({"models": [*members, "blend"], "blend.members": members, "blend.window": 3})
    weights = run.choices.filter(model="blend").select(*CELL, "weight", model="member")
    for table, keys in ((run.forecasts, CELL), (run.quantiles, [*CELL, "quantile"])):
        mean = (
            table.join(weights, on=[*CELL, "model"])
            .group_by(keys)
            .agg(mean=(pl.col("value") * pl.col("weight")).sum())
        )
        both = table.filter(model="blend").join(mean, on=keys, how="left")
        assert_allclose(both["value"], both["mean"], rtol=1e-6)

    origin = run.forecasts["origin"].max()
    past = run.forecasts.filter(
        pl.col("location").is_in(run.places.filter(level="state")["location"].to_list()),
        pl.col("target_end_date").is_between(origin - timedelta(weeks=2), origin),
        horizon=2,
    ).join(run.truth, left_on=["location", "target_end_date"], right_on=["location", "date"])
    loss = past.group_by("model").agg((pl.col("value") - pl.col("value_right")).abs().sum())
    merit = {model: total**-6 for model, total in loss.iter_rows()}
    share = merit["pooled"] / (merit["pooled"] + merit["naive"])
    found = weights.filter(model="pooled", location="Birch", origin=origin, horizon=2)["weight"]
    assert found.item() == pytest.approx((3 * share + 1) / 5, rel=1e-6)


def test_a_member_counts_only_where_it_forecasts():
    run = weekly().run({"models": "blend", "blend.members": "pooled,var", "end": "2022-04-02"})
    choices = run.choices.join(run.places, on="location")
    assert set(choices.filter(level="state")["member"]) == {"pooled", "var"}
    assert set(choices.filter(pl.col("level") != "state")["member"]) == {"pooled"}
    assert_allclose(choices.group_by(CELL).agg(pl.col("weight").sum())["weight"], 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("locations", "members"),
    [([], {"pooled", "argo", "argox"}), (["nation"], {"pooled", "argo"})],
)
def test_members_that_cover_no_location_or_only_the_nation(locations, members):
    settings = {"models": "blend", "blend.members": "pooled,argo,argox", "end": "2022-04-02"}
    choices = weekly().run({**settings, "locations": locations}).choices
    assert set(choices["member"]) == members
    assert set(choices.filter(member="argo")["location"]) == {"SIM"}


FIXED = {"models": "blend", "blend.members": "pooled,var", "blend.weights": "3,1"}


def test_fixed_weights_are_scaled_over_the_members_that_forecast():
    run = weekly().run({**FIXED, "models": "pooled,var,blend", "end": "2022-04-09"})
    for table, keys in ((run.forecasts, CELL), (run.quantiles, [*CELL, "quantile"])):
        wide = table.pivot("model", index=keys, values="value")
        assert 0 < wide["var"].null_count() < wide.height  # It forecasts only the states.
        expected = (0.75 * wide["pooled"] + 0.25 * wide["var"]).fill_null(wide["pooled"])
        assert_allclose(wide["blend"], expected, rtol=1e-12)
    assert set(run.choices.filter(model="blend")["weight"]) == {0.25, 0.75, 1.0}


def test_fixed_weights_need_no_earlier_fits_and_no_member_without_weight():
    def needed(settings):
        plan = weekly().plan(settings)
        needs = plan.models["blend"].needs(plan.origins, plan.reported["blend"]).values()
        earliest = min(need.origins.min() for need in needs)
        return earliest < plan.origins[0], "var" in plan.needed

    assert needed({**FIXED, "blend.weights": []}) == (True, True)
    assert needed(FIXED) == (False, True)
    assert needed({**FIXED, "blend.weights": "2,0"}) == (False, False)


def test_changed_weights_are_not_served_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTARGO_CACHE", str(tmp_path))
    settings = {**FIXED, "blend.members": "naive,var", "end": "2022-04-02", "blend.window": 5}
    for weights, share in (("3,1", 0.25), ("1,3", 0.75)):
        run = weekly().run({**settings, "blend.weights": weights}, cache=True)
        assert set(run.choices.filter(member="var")["weight"]) == {share}
    assert any("blend.window" in note for note in run.info["warnings"])
