"""Values that are not new counts: running totals, rolling sums, or people counted on each day."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastargo.periods import DAILY, DAYS_IN_WEEK, DAYS_IN_YEAR
from fastargo.reading.audit.evidence import Evidence, Variable
from fastargo.reading.notes import Doubt
from fastargo.support.units import UNITS, unit_named_in
from fastargo_kernels import Floats

_LEAST_RISES, _LEAST_RISES_IF_NAMED = 20, 5
_RISES_FOR_A_FALL, _RISES_FOR_A_FALL_IF_LIKELY = 50, 10
_LEAST_DAYS = 14  # Of third differences, in a series that is measured.
_MOST_SERIES = 60
_STANDARD_ERRORS = 4
_THIRD_DIFFERENCE_VARIANCE = 20  # Of independent values of variance 1: 1 + 9 + 9 + 1.
_DAYS_PER_INDEPENDENT_DIFFERENCE = 2.3  # Neighbouring third differences share three values.
_ROUNDING_VARIANCE = 1 / 12
_MOST_GROWTH_OF_NOISE = 20  # Differences over three days, against one. A curve's grow far more.
_LEAST_DISPERSION_OF_PATIENTS = 0.01  # It is 0.6 over the days that a patient stays.
_NAMES_A_TOTAL = re.compile(r"[ck]umul|(?<![a-z])(cum|ytd)(?![a-z])|to[ _]date|total|gesamt")
_NAMES_NO_NEW_COUNT = re.compile(
    r"(?<!\d)(7|14|28|seven)[ _-]?([dj](?![a-z])|day|tage|jour|d[ií]as|giorni)|rolling|moving"
    r"|smooth|avg|average|gleitend|glissant|m[oó]v[ie]l"
    # People who are there on the day, unless the name also speaks of what happens to them.
    r"|^(?!.*(new|admi|death|died|discharg)).*(census|o[ck]+up|in[ _]?(hospital|icu)|inpatients"
    r"|currently|prevalen|(?<![a-z])(beds|active)|beleg|ricoverati)"
)


def running_totals(evidence: Evidence) -> Iterator[Doubt]:
    """Series that hardly ever fall."""
    is_a_level = evidence.use.combine in ("mean", "last") and not evidence.is_scored
    if evidence.table.zero_before or evidence.options.cumulative is not None or is_a_level:
        return
    for variable in evidence.variables:
        if hardly_falls(variable, evidence):
            yield Doubt(
                f"'{variable.name}' hardly ever falls. If it holds running totals, set "
                "cumulative=true, and otherwise cumulative=false.",
                variable=variable.name,
            )


def hardly_falls(variable: Variable, evidence: Evidence) -> bool:
    values = variable.values
    known = ~np.isnan(values)
    rows = np.nonzero(known)[0]
    changes = np.where(np.diff(rows) == 0, np.diff(values[known]), 0)  # Across gaps too.
    rises = np.bincount(rows[1:][changes > 0], minlength=1)
    is_named = evidence.is_named(variable, _NAMES_A_TOTAL)
    # A wave may rise for months, but not for a year. Totals fall at corrections and restarts.
    is_likely = is_named or variable.frequency.shift(0, values.shape[1]) > DAYS_IN_YEAR
    for_a_fall = _RISES_FOR_A_FALL_IF_LIKELY if is_likely else _RISES_FOR_A_FALL
    least = _LEAST_RISES_IF_NAMED if is_named else _LEAST_RISES
    return bool(rises.max() >= least and (changes < 0).sum() * for_a_fall < rises.sum())


class _Noise(NamedTuple):
    """What is left of daily series without their trends: the median series' measures."""

    days: int  # That were measured, in all series.
    dispersion: float  # Its variance over that of Poisson counts, which real counts exceed.
    over_rounding: float  # Its variance over that of rounding to whole numbers.
    growth: float  # Over three days, against one: 1 if days are independent, 3 if they share.
    weekly_echo: float  # Its correlation a week later: -0.5 as a day leaves a 7-day window.
    slow_echo: float  # The same over three days. Weekdays and sharp waves make it positive.

    @property
    def _error(self) -> float:
        return float(_STANDARD_ERRORS * np.sqrt(_DAYS_PER_INDEPENDENT_DIFFERENCE / self.days))

    @property
    def is_too_small(self) -> bool:
        return self.dispersion < min(0.5, float(np.exp(-np.sqrt(2) * self._error)))

    @property
    def is_of_a_window(self) -> bool:
        return self.weekly_echo < -max(0.25, self._error) and self.growth > 1.5

    @property
    def persists(self) -> bool:
        """Whether each day keeps most of the day before."""
        least = 1.8 if self.is_too_small else max(1.8, 1 + 2 * self._error)
        return self.growth > least and max(self.weekly_echo, self.slow_echo) < 0.25


def too_smooth(evidence: Evidence) -> Iterator[Doubt]:
    """Daily values that would be added up to weeks, but that lack the noise of new counts."""
    table, combine = evidence.table, evidence.use.combine
    is_added = combine in (None, "sum", "rate") and table.frequency is DAILY
    if not is_added or table.zero_before or evidence.is_search:
        return
    for variable in evidence.variables:
        step = math.ceil(len(variable.values) / _MOST_SERIES)
        values = variable.values[::step, : variable.final_zeros]
        is_named = evidence.is_named(variable, _NAMES_NO_NEW_COUNT)
        are_counts = combine != "rate" and (
            (combine == "sum" and evidence.is_scored) or _look_like_counts(variable, is_named)
        )
        if not (are_counts or evidence.is_scored) or hardly_falls(variable, evidence):
            continue
        finding = _judge(values, are_counts, is_named)
        # A predictor may be an index, which need not be noisy, and loses little by being summed.
        if finding and (finding[1] or evidence.is_scored):
            seen, is_sure = finding
            yield Doubt(
                f"the daily values of '{variable.name}' {seen}, yet each week would be the sum of "
                "its days. If they are 7-day sums or people in hospital, set combine=last for the "
                "week's last day, or combine=mean for its mean. 7-day means of new counts may be "
                "summed, which gives about a week's total, three days late.",
                firm=is_sure and are_counts and evidence.is_scored,
                variable=variable.name,
            )


def _look_like_counts(variable: Variable, is_named: bool) -> bool:
    """Whether values are counts or their 7-day means, where no setting says so."""
    if unit_named_in(variable.name) not in (None, UNITS["count"]):
        return False
    sums = variable.values * DAYS_IN_WEEK
    return is_named or not (np.abs(sums - np.round(sums)) > 0.04).any()


def _judge(values: Floats, are_counts: bool, is_named: bool) -> tuple[str, bool] | None:
    """What is odd about the series, if anything, and whether new counts could not be like that."""
    changes = np.nan_to_num(np.abs(np.diff(values)))
    weekdays = np.arange(changes.shape[1]) % DAYS_IN_WEEK
    squares = np.bincount(weekdays, (changes**2).sum(axis=0), minlength=1)
    moves = np.bincount(weekdays, (changes > 0).sum(axis=0), minlength=1)
    others = np.where(weekdays == squares.argmax(), 0, changes)
    if others.max(initial=0) <= 1 < changes.max(initial=0) and squares.max() > 0.4 * squares.sum():
        # Weeks that were spread over their days add up rightly. Weeks that were repeated do not.
        is_repeated = moves.max() == moves.sum() >= 8
        return ("change only once a week", is_named) if is_repeated else None
    by_name = ("are named as if they were not new counts", False) if is_named else None
    if (noise := _noise(values)) is None:
        return by_name
    # A model's estimates of new counts, and data made from a formula, have no noise to go by.
    is_noise = noise.growth < _MOST_GROWTH_OF_NOISE and not _moves_in_equal_steps(values)
    is_noise &= noise.over_rounding > 1.5 or bool((values % 1 > 0).any())
    if is_noise and noise.is_of_a_window:
        return "move as a 7-day window does", True
    if are_counts and noise.is_too_small:
        is_noise &= noise.over_rounding > 2 and noise.dispersion > _LEAST_DISPERSION_OF_PATIENTS
        return "are too smooth to be new counts", is_named or (is_noise and noise.persists)
    if are_counts and is_noise and noise.persists:
        return "keep too much of the day before to be new counts", is_named
    return by_name


def _moves_in_equal_steps(values: Floats) -> bool:
    changes = np.diff(values)
    moves = np.abs(changes[:, 1:]) > 0
    return bool((moves & np.isclose(changes[:, 1:], changes[:, :-1])).sum() > moves.sum() / 2)


def _noise(values: Floats) -> _Noise | None:
    """Measure third differences, which a wave's curve hardly touches, against the local level."""
    reach = DAYS_IN_WEEK + 1
    if values.shape[1] < 2 * reach + _LEAST_DAYS:
        return None
    values = _without_weekdays(values)

    def moved(days: int) -> Floats:
        return values[:, reach + days : values.shape[1] - reach + days]

    def third(start: int, step: int) -> Floats:
        days = [moved(start + k * step) for k in range(4)]
        return days[3] - 3 * days[2] + 3 * days[1] - days[0]

    level = np.mean([moved(days) for days in range(-reach, reach + 1)], axis=0)
    usable = level > (1 if np.nanmax(values, initial=0) > 10 else 0)

    def total(terms: Floats | float) -> Floats:
        sums: Floats = np.where(usable, terms / np.where(usable, level, 1), 0).sum(axis=1)
        return sums

    days, energy = usable.sum(axis=1), total(third(-1, 1) ** 2)
    if not (kept := (days >= _LEAST_DAYS) & (energy > 1e-9)).any():
        return None

    def median(top: Floats, bottom: Floats) -> float:
        return float(np.median(top[kept] / np.maximum(bottom[kept], 1e-12)))

    def echo(start: int, step: int) -> float:
        early, late = third(start, step), third(start + DAYS_IN_WEEK, step)
        return median(total(early * late), total(early**2 + late**2) / 2)

    return _Noise(
        days=int(days[kept].sum()),
        dispersion=median(energy, _THIRD_DIFFERENCE_VARIANCE * days.astype(float)),
        over_rounding=median(energy, total(_THIRD_DIFFERENCE_VARIANCE * _ROUNDING_VARIANCE)),
        growth=median(total(third(-4, 3) ** 2), energy),
        weekly_echo=echo(-5, 1),
        slow_echo=echo(-reach, 3),
    )


def _without_weekdays(values: Floats) -> Floats:
    """Divide out the pattern of weekdays that the series share, if they are long enough to tell."""
    weeks = sliding_window_view(values, DAYS_IN_WEEK, axis=1).mean(axis=2)
    middle = np.arange(weeks.shape[1]) + DAYS_IN_WEEK // 2
    known = weeks > 0
    if known.sum() < 15 * DAYS_IN_WEEK:
        return values
    ratios = np.where(known, values[:, middle] / np.where(known, weeks, 1), 0)
    weekday = middle % DAYS_IN_WEEK
    counts = np.bincount(weekday, known.sum(axis=0))
    pattern = np.bincount(weekday, ratios.sum(axis=0)) / counts.clip(1)
    adjusted: Floats = values / np.resize(pattern.clip(0.1), values.shape[1])
    # Where there is no pattern, its estimate would add noise of its own.
    before, after = (np.nansum(np.abs(np.diff(v, 3))) for v in (values, adjusted))
    return adjusted if after < before else values
