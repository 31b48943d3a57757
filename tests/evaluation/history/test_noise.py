"""Models with random draws."""

import numpy as np
import pytest

from fastargo.evaluation.history.noise import OTHER_SEEDS, is_worse, noise_floor
from tests.evaluation.history.project import kinds

SEEDED = "np.random.lognormal(0, 0.1)"
UNSEEDED = "np.random.default_rng().lognormal(0, 0.1)"


def share_called_worse(rise, base_sd, head_sd, same_draws=False):
    rng, worse = np.random.default_rng(0), 0
    for _ in range(1000):
        old, new = rng.normal(size=(2, 1 + OTHER_SEEDS))
        base, head = np.exp(base_sd * old), rise * np.exp(head_sd * (old if same_draws else new))
        base_draws = list(base[1:] / base[0]) if base_sd else []
        worse += bool(is_worse(head[0] / base[0], 0.02, base_draws, list(head[1:] / head[0])))
    return worse / 1000


def test_chance_is_seldom_called_worse_and_excuses_no_real_loss():
    assert share_called_worse(1, 0.05, 0.05) < 0.02
    assert share_called_worse(1.5, 0.05, 0.05) > 0.99
    assert share_called_worse(1.03, 0.2, 0.2, same_draws=True) == 1
    assert share_called_worse(2, 0, 0.5) > 0.99  # Noise that the change itself brought.


def test_the_floor_covers_most_pairs_of_runs():
    scores = np.exp(np.random.default_rng(0).normal(0, 0.05, (2000, 3 + OTHER_SEEDS)))
    covered = [
        max(a / b, b / a) < 1 + noise_floor(list(rest[1:] / rest[0]))
        for (a, b), rest in zip(scores[:, :2], scores[:, 2:], strict=True)
    ]
    assert 0.85 < np.mean(covered) < 0.97


@pytest.mark.long
def test_a_seeded_model_shows_its_floor_which_excuses_no_smaller_loss(project):
    project.edit(TIMES=SEEDED)
    first = project.track().scores
    assert first.filter(model="naive")["noise_floor"].is_null().all()
    floors = first.filter(model="mine")["noise_floor"]
    assert project.track(exact=True).scores.filter(model="mine")["noise_floor"].equals(floors)
    project.edit(TIMES=SEEDED, BIAS=1.11)
    worse = project.track().scores.filter(verdict="worse")
    assert (worse["ratio"] - 1 < worse["noise_floor"]).any()


@pytest.mark.long
def test_other_draws_of_the_same_model_are_no_regression(project):
    project.edit(TIMES=SEEDED)
    project.track()
    project.edit(TIMES=f"[{SEEDED}, {SEEDED}][1]")
    tracking = project.track()
    assert tracking.passed
    assert tracking.scores["ratio"].max() > 1.02
    assert "inconclusive" in tracking.summary


@pytest.mark.long
def test_new_unseeded_noise_is_shown_and_is_worse(tracked):
    tracked.edit(TIMES=UNSEEDED.replace("0.1", "0.5"))
    tracking = tracked.track()
    assert kinds(tracking) == {("worse", "mine")}
    assert tracking.scores.filter(model="mine")["noise_floor"].min() > 0
