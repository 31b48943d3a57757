"""Timing each model apart, after the run: one at a time, in rounds, on a sample of its origins.

A baseline's sample is used again, so data that have grown are no more work.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from statistics import mean, median

import numpy as np

from fastargo.engine import run_job
from fastargo.evaluation.history.inputs import short_hash
from fastargo.evaluation.history.machines import Elapsed, elapsed, yardstick
from fastargo.evaluation.history.records import Times
from fastargo.evaluation.history.speed import Timing, compare_times, confirmed
from fastargo.evaluation.history.trial import Trial, spread_over
from fastargo_kernels import Ints

_ROUND_SECONDS = 0.25  # For each model.
_LEAST_ORIGINS, _MOST_ORIGINS = 3, 24
_LEAST_ROUNDS, _MOST_ROUNDS = 3, 5
_ENOUGH_SECONDS = 2.0  # A model that has been timed for so long gets only the least rounds.

Sample = list[int]  # Origins. The first only warms the model up.


def time_models(
    head: Trial, earlier: Mapping[str, Sequence[Times]], beside: Trial | None
) -> tuple[dict[str, Times], dict[str, Times], dict[str, Timing]]:
    """The head's times, those that they were compared with, and the verdicts.

    They are compared with `beside`, which takes turns with the head, or else with the first of a
    model's `earlier` times that was for the same work.
    """
    with ExitStack() as stack:
        for trial in filter(None, (head, beside)):
            stack.enter_context(closing(trial.plan.models))
        base: dict[str, Times] = {}
        samples, rivals = {}, set()
        for name in head.plan.reported:
            origins, task = head.plan.origins, _task(head, name)
            for kept in earlier.get(name, ()):
                if kept.task == task and np.isin(kept.origins, origins).all():
                    base.setdefault(name, kept)
            if beside and name in beside.plan.reported and _task(beside, name) == task:  # noqa: SIM102
                if len(common := np.intersect1d(origins, beside.plan.origins)):
                    origins = common
                    rivals.add(name)
            samples[name] = base[name].origins if name in base else _sample(head, name, origins)
        times: dict[str, Times] = {}

        def measure(names: list[str] | None) -> dict[str, Timing]:
            names = names or list(samples)
            entrants = [(head, name) for name in names]
            entrants += [(beside, name) for name in names if beside and name in rivals]
            entrants.sort(key=lambda entrant: entrant[1])
            for (trial, name), found in _in_rounds(entrants, samples).items():
                (times if trial is head else base)[name] = found
            return {
                name: compare_times(
                    base[name].seconds,
                    times[name].seconds,
                    times[name].pace(base[name]),
                    most=(base[name].most_seconds, times[name].most_seconds),
                )
                for name in names
                if name in base
            }

        return times, base, confirmed(measure)


def _task(trial: Trial, name: str) -> str:
    codes = trial.plan.setup.geography.codes
    return short_hash([codes[p] for p in trial.plan.reported[name]], trial.plan.study.horizons)


def _sample(trial: Trial, name: str, origins: Ints) -> Sample:
    first, later = int(origins[0]), origins[1:] if len(origins) > 1 else origins
    few = spread_over(later, _LEAST_ORIGINS).tolist()
    seconds = _one_round(trial, name, [first, *few]).seconds / len(few)
    count = int(np.clip(_ROUND_SECONDS / seconds, _LEAST_ORIGINS, _MOST_ORIGINS))
    return [first, *spread_over(later, count).tolist()]


def _one_round(trial: Trial, name: str, sample: Sample) -> Elapsed:
    """Going back to the first origin starts a new process for a forecaster, which so remembers
    nothing of the last round. Its start, imports and compiling fall on that untimed origin.
    """
    warming, timed = (trial.chunks(name, np.array(days)) for days in (sample[:1], sample[1:]))
    for chunk in warming:
        run_job(trial.plan.models, chunk)
    return elapsed(lambda: [run_job(trial.plan.models, chunk) for chunk in timed])


def _in_rounds(
    entrants: Sequence[tuple[Trial, str]], samples: Mapping[str, Sample]
) -> dict[tuple[Trial, str], Times]:
    """Each round times every entrant, so that a burst of other work spoils few of anyone's."""
    rounds: dict[tuple[Trial, str], list[Elapsed]] = {entrant: [] for entrant in entrants}
    paces: dict[tuple[Trial, str], list[Elapsed]] = {entrant: [] for entrant in entrants}
    for number in range(_MOST_ROUNDS):
        for trial, name in entrants[:: -1 if number % 2 else 1]:
            done = rounds[trial, name]
            if number < _LEAST_ROUNDS or sum(each.seconds for each in done) < _ENOUGH_SECONDS:
                done.append(_one_round(trial, name, samples[name]))
                paces[trial, name].append(elapsed(yardstick))
    return {
        (trial, name): Times(
            origins=samples[name],
            task=_task(trial, name),
            seconds=[_rounded(each.seconds) for each in done],
            most_seconds=[_rounded(each.most_seconds) for each in done],
            cpu_share=_rounded(median(each.cpu_seconds / each.seconds for each in done)),
            yardsticks=[_rounded(each.seconds) for each in paces[trial, name]],
            wall_yardstick=_rounded(mean(each.wall_seconds for each in paces[trial, name])),
            ran_programs=any(each.ran_programs for each in done),
        )
        for (trial, name), done in rounds.items()
    }


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.4g}")
