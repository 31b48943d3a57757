"""The intervals and the best set: how often they hold, what they find, and their edge cases."""

import numpy as np
import pytest
from scipy import stats

from fastargo.scoring import Pairwise, best_set, ratio_interval
from fastargo.scoring.intervals import critical_value
from scripts.simulated_losses import held_and_found, kept_and_dropped, simulated

(OWN, BASE), DAYS = simulated(np.random.default_rng(0), 2, 20)
ZERO = np.zeros(20)


@pytest.mark.parametrize("step", [7, 1], ids=["weekly", "daily"])
@pytest.mark.parametrize("weeks", [18, 28, 52, 156])
def test_intervals_hold_and_most_gains_of_a_quarter_are_found(weeks, step):
    held, found = held_and_found(weeks, 500, step=step)
    assert 0.92 <= held <= 0.98
    assert found > 0.5


def test_intervals_hold_on_the_fewest_weeks_that_get_one():
    assert held_and_found(12, 500)[0] >= 0.9
    assert np.isnan(ratio_interval(OWN[:11], BASE[:11], DAYS[:11])).all()


def test_the_interval_is_the_formula_of_the_docs():
    (own, base), days = simulated(np.random.default_rng(1), 2, 104)
    a, b = own / own.sum(), base / base.sum()
    u, s = a - b, (a + b) / 2
    clock = np.array([sum(s[:t] ** 2) + s[t] ** 2 / 2 for t in range(104)]) / sum(s**2)
    freedom = round(0.5 * sum(s**2) ** (-2 / 3))

    def v(x):
        return sum(x[t] * x[r] * 0.5 ** abs(t - r) for t in range(104) for r in range(104))

    waves = [np.cos(np.pi * j * clock) for j in range(1, freedom + 1)]
    variance = v(s) * np.mean([(u @ (c - s @ c)) ** 2 / v(s * (c - s @ c)) for c in waves])
    logs = stats.t.interval(0.95, freedom, np.log(own.sum() / base.sum()), np.sqrt(variance))
    assert ratio_interval(own, base, days) == pytest.approx(np.exp(logs))


@pytest.mark.parametrize("freedom", [4, 9, 100])
def test_critical_values(freedom):
    assert critical_value(freedom, 2) == pytest.approx(stats.t.ppf(0.975, freedom))
    rng = np.random.default_rng(0)
    largest = np.abs(rng.normal(size=(20, 40_000))).max(axis=0)
    drawn = largest / np.sqrt(rng.chisquare(freedom, 40_000) / freedom)
    assert critical_value(freedom, 40) == pytest.approx(np.quantile(drawn, 0.95), rel=0.02)


@pytest.mark.parametrize("scale", [1e-300, 0.1, 5e306])
def test_neither_the_unit_nor_the_true_ratio_nor_a_summer_changes_the_width(scale):
    low, high = ratio_interval(OWN, BASE, DAYS)
    assert ratio_interval(OWN * scale, BASE * scale, DAYS) == pytest.approx((low, high))
    assert ratio_interval(OWN * scale, BASE, DAYS) == pytest.approx(
        (low * scale, high * scale), abs=0, rel=1e-6
    )
    assert ratio_interval(BASE, OWN, DAYS + 140 * (DAYS > 60)) == pytest.approx((1 / high, 1 / low))


def spiked(losses, factor):
    return np.where(DAYS == 63, factor, 1) * losses


@pytest.mark.parametrize(
    ("own", "base", "interval", "members"),
    [
        (OWN, OWN, (1, 1), [True, True]),
        (OWN * (1 + 1e-15), OWN, (1, 1), [True, True]),
        (spiked(OWN, 1e20), spiked(OWN, 1e20), (1, 1), [True, True]),
        (ZERO, BASE, (0, 0), [True, False]),
        (OWN, ZERO, None, [False, True]),
        (ZERO, ZERO, None, None),
        (spiked(OWN, 1e8), spiked(BASE, 1e8), None, [True, True]),
        (OWN * (DAYS < 21), BASE * (DAYS < 21), None, None),
        (spiked(OWN, np.inf), BASE, None, [False, True]),
        (spiked(OWN, np.nan), BASE, None, [False, True]),
        (OWN * 1e300, BASE * 1e-300, None, [False, True]),
        (OWN[:0], BASE[:0], None, None),
    ],
)
def test_edge_cases(own, base, interval, members):
    days = DAYS[: len(own)]
    np.testing.assert_equal(ratio_interval(own, base, days), interval or (np.nan, np.nan))
    np.testing.assert_equal(best_set(np.array([own, base]), days), members)


def test_a_gain_in_one_week_alone_could_be_noise():
    for day in DAYS:
        low, high = ratio_interval(np.where(day == DAYS, 0.5, 1) * OWN, OWN, DAYS)
        assert low < 1 < high


@pytest.mark.parametrize(("equals", "weeks"), [(3, 18), (50, 28), (10, 156)])
def test_the_best_set_keeps_equals_and_drops_the_clearly_worse(equals, weeks):
    each, _, _, twice = kept_and_dropped(equals, weeks, 200)
    assert 0.95 <= each < 0.995
    assert twice > 0.95


def test_the_best_set_allows_for_the_luck_of_the_best_of_10_000():
    losses, days = simulated(np.random.default_rng(0), 10_000, 52)
    losses[-100:] *= 3
    kept = best_set(losses, days)
    assert kept[:-100].mean() > 0.95
    assert not kept[-100:].any()
    best = losses[losses.sum(axis=1).argmin()]
    dropped_as_pairs = [ratio_interval(own, best, days)[0] > 1 for own in losses[:200]]
    assert np.mean(dropped_as_pairs) > 0.1


def test_many_near_copies_of_the_best_do_not_shield_an_erratic_worse_one():
    """As along a sweep's range, where the good points differ little."""
    losses, days = simulated(np.random.default_rng(0), 31, 28)
    good = losses[0] * (losses[1:30] / losses[0]) ** 0.01
    erratic = losses[0] * (losses[30] / losses[0]) ** 5
    erratic *= 1.2 / ratio_interval(erratic, losses[0], days)[0]  # Its interval begins at 1.2.
    kept = best_set(np.vstack([good, erratic]), days)
    assert kept[:-1].mean() > 0.9
    assert not kept[-1]


def test_copies_change_no_set_and_the_dropped_differ_from_the_best_as_a_pair():
    losses, days = simulated(np.random.default_rng(0), 30, 28)
    losses *= np.linspace(1, 2, 30)[:, None]
    kept, best = best_set(losses, days), losses[losses.sum(axis=1).argmin()]
    assert 1 < kept.sum() < 30
    assert best_set(np.tile(losses, (20, 1)), days).tolist() == kept.tolist() * 20
    assert all(ratio_interval(own, best, days)[0] > 1 for own in losses[~kept])


def test_skill_among_complete_teams_has_the_interval_of_the_plain_ratio():
    losses, days = simulated(np.random.default_rng(0), 4, 20)
    skills = Pairwise(losses, np.arange(20), np.arange(3), 0).log_skills(days)
    expected = [ratio_interval(own, losses[0], days) for own in losses]
    assert pytest.approx(np.array(expected)) == skills.intervals(0).T


def test_a_rounds_effect_on_skill_is_its_finite_difference():
    rng = np.random.default_rng(0)
    losses, rounds = rng.gamma(2, size=(5, 60)), np.arange(60) // 3
    losses[1:][rng.random((4, 60)) < 0.2] = np.nan
    losses[2, :15] = losses[3, 15:] = np.nan  # Two opponents that never meet.

    def pairwise(weights):
        return Pairwise(losses * weights, rounds, np.arange(4), 0)

    skills = pairwise(1).log_skills(DAYS)
    for week in range(20):
        up, down = (np.log(pairwise(np.exp(h * (rounds == week))).overall()) for h in (1e-5, -1e-5))
        effects = skills.effects[:, week] - skills.effects[0, week]
        assert effects == pytest.approx((up - down) / 2e-5, abs=1e-8)
    assert np.isnan(skills.intervals(0)[0]).tolist() == [False, False, False, True, False]


@pytest.mark.parametrize("missed", [slice(0, 7), slice(11, 18), slice(0, 28, 4)])
def test_skill_holds_for_teams_that_missed_rounds(missed):
    losses, days = simulated(np.random.default_rng(0), 400 * 6, 28)
    held, kept = [], []
    for field in np.split(losses, 400):
        field[1:] *= 0.75
        field[1, missed] = field[2, -5:] = np.nan
        skills = Pairwise(field, np.arange(28), np.arange(6), 0).log_skills(days)
        low, high = skills.intervals(0)[:, 1]
        held.append(low < 0.75 < high)
        kept.append(skills.best_set()[1])
    assert 0.92 <= np.mean(held) <= 0.99
    assert np.mean(kept) >= 0.93
