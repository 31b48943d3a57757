"""The rule for times, on made-up times, and which times are compared."""

import json

import numpy as np
import pytest

import fastargo
from fastargo.evaluation.history.speed import Pace, Speed, Timing, compare_times, confirmed
from tests.evaluation.history.project import counts
from tests.scenarios import weekly

STEADY = [1.0, 1.01, 1.02, 1.0, 1.9]
VARYING = [1.0, 1.4, 1.3, 1.1, 1.6]


@pytest.mark.parametrize(
    ("base", "head", "pace", "speed"),
    [
        (STEADY, [1.0, 1.02, 1.03, 2.5, 3.0], 1, Speed.SAME),
        (STEADY, [0.5] * 5, 1, Speed.FASTER),
        (STEADY, [2.0, 5.0, 3.0, 9.0, 4.0], 1, Speed.SLOWER),
        (VARYING, [2 * seconds for seconds in VARYING], 1, Speed.SLOWER),
        ([1.0, 3.0, 2.0, 1.9, 2.5], [2.0, 2.1, 2.0, 2.2, 2.0], 1, Speed.INCONCLUSIVE),
        (STEADY, [1.0, 2.0, 3.0, 2.0, 2.0], 1, Speed.INCONCLUSIVE),
        (STEADY, [1.6] * 5, 1.6, Speed.INCONCLUSIVE),  # The whole machine is slower.
        (STEADY, [10.0] * 5, 1.6, Speed.SLOWER),
        (STEADY, [1.0] * 5, 0.5, Speed.INCONCLUSIVE),  # It should have gained as much.
        ([0.001] * 5, [0.005] * 5, 1, Speed.TOO_QUICK),
        ([0.001] * 5, [0.05] * 5, 1, Speed.SLOWER),
    ],
)
def test_the_rule(base, head, pace, speed):
    assert compare_times(base, head, Pace([1], [pace])).speed is speed


@pytest.mark.parametrize(
    ("seconds", "cpu_share", "speed"),
    [
        (1.25, 1, Speed.SLOWER),
        (0.625, 1, Speed.SAME),
        (1, 1, Speed.INCONCLUSIVE),
        (1.25, 0, Speed.INCONCLUSIVE),
    ],
)
def test_a_baseline_from_a_slow_moment_hides_no_doubling(seconds, cpu_share, speed):
    pace = Pace([1.6] * 5, [1.0] * 5, cpu_share / 2)
    assert compare_times([1.0] * 5, [seconds] * 5, pace).speed is speed


@pytest.mark.parametrize(
    ("found", "speed"),
    [
        ("=", Speed.SAME),
        ("SS", Speed.SLOWER),
        ("S=", Speed.SAME),
        ("S?S", Speed.SLOWER),
        ("?SS", Speed.SLOWER),
        ("S??", Speed.INCONCLUSIVE),
        ("??", Speed.INCONCLUSIVE),
    ],
)
def test_slower_has_to_show_twice(found, speed):
    speeds = {"=": Speed.SAME, "S": Speed.SLOWER, "?": Speed.INCONCLUSIVE}
    left = list(found)
    assert confirmed(lambda _: {"a": Timing(speeds[left.pop(0)], 1, 1, 1)})["a"].speed is speed
    assert not left


@pytest.mark.parametrize(("slowdown", "least", "most"), [(1, 0, 0.005), (2, 0.95, 1)])
def test_its_error_rates_when_rounds_are_often_disturbed(slowdown, least, most):
    rng = np.random.default_rng(0)

    def rounds():
        return 1 + rng.exponential(0.05, 5) + (rng.random(5) < 0.25) * rng.uniform(0, 1, 5)

    def is_slower(base):
        timings = confirmed(lambda _: {"a": compare_times(base, slowdown * rounds())})
        return timings["a"].speed is Speed.SLOWER

    assert least <= np.mean([is_slower(rounds()) for _ in range(1000)]) <= most


@pytest.mark.long
def test_times_are_compared_only_for_the_same_work_on_the_same_machine(project):
    def compared(**options):
        return project.track(timed=True, **options).times["ratio"].is_not_null().all()

    def timed_origins():
        newest = max(project.history.glob("records/*.json"))
        return json.loads(newest.read_text())["studies"]["study"]["models"]["mine"]["times"][
            "origins"
        ]

    assert not compared()
    origins = timed_origins()
    project.write_data(counts(36))
    assert compared()
    assert timed_origins() == origins
    assert not compared(threads=2)
    assert not compared(settings={"horizons": 3})
    for record in project.history.glob("records/*.json"):
        record.write_text(record.read_text().replace('"processor":"', '"processor":"Another '))
    assert not compared()
    assert compared()  # With the first record of this machine.


@pytest.mark.long
@pytest.mark.parametrize("models", [weekly().settings["models"], ["blend"]])
def test_every_built_in_model_can_be_timed_and_reseeded(models, tmp_path):
    scenario = weekly()

    def track(**options):
        settings = {**scenario.settings, "models": models, "start": "2022-06-04"}
        settings["seed"] = options.pop("seed", 0)
        return fastargo.track(
            scenario.preset, scenario.data, tmp_path, settings=settings, **options
        )

    assert set(track().times.drop_nulls("now")["model"]) == {"naive", *models}
    floors = track(seed=1, timed=False).scores.drop_nulls("noise_floor")
    assert "blend" in floors["model"]
    assert "naive" not in floors["model"]


def test_a_time_that_may_be_undercounted_neither_alarms_nor_excuses():
    crowded, at_most, quiet = [0.11] * 3, [0.21] * 3, [0.2] * 3
    assert compare_times(crowded, quiet).speed is Speed.SLOWER
    assert compare_times(crowded, quiet, most=(at_most, ())).speed is Speed.INCONCLUSIVE
    assert compare_times(crowded, crowded, most=((), at_most)).speed is Speed.INCONCLUSIVE
    assert compare_times(crowded, [0.5] * 3, most=(at_most, ())).speed is Speed.SLOWER
