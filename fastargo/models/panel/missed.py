"""Which weeks without a positive value are missed reports.

No rule here tells a zero from a blank, unless that zero is believed. So the verdict on one week is
the same however the other missed reports are written.
"""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from fastargo.data import (
    Cleaned,
    Panel,
    Snapshot,
    Step,
    carry_forward,
    has_started,
    or_zero,
    trailing_sum,
)
from fastargo.geography import Geography
from fastargo.models.panel.cases import in_cases, size_of_one_case
from fastargo.models.panel.faults import capped
from fastargo.models.panel.weeks import (
    Role,
    lagged,
    newest,
    newest_day,
    smallest_step,
    usual_peak,
)
from fastargo.models.study_setup import Setup
from fastargo.periods import DAILY
from fastargo_kernels import Bools, Floats, Ints

# A zero is judged by the mean of this many weeks before it: enough to smooth out one backlog, and
# few enough to follow a decline. So up to this many zeros in a row can be missed reports.
LAPSE_WEEKS = 4
_LEAST_MEAN_COUNT = 10  # A Poisson count with this mean is zero about once in 20,000 weeks.
# An outbreak has ended if a week had few cases, and two weeks this share of the two before them.
_FEW_CASES, _STEEP_FALL = 5, 0.2
_QUIET_WEEKS = 12  # A high week is a lone spike if this many before it averaged under one case.
_LEAST_SHARE_OF_PEAK = 0.05  # An epidemic does not fall from this share of its peak to zero.
_PEAK_YEARS = 2  # That peak is of these newest years. A history's is of all.
_WEEKS_WITHOUT_ZEROS = 26  # Zeros are ordinary in a rate that had any in this many weeks.
# A steady rate is the exception: one with at most this share of zeros in those weeks, and
# whose log's weekly changes differ as little as those of 20 cases do.
_FEW_ZEROS, _STEADY_SWING = 0.25, 0.45


class Lapse(NamedTuple):
    """Successive periods of one location, by the last days of the first and of the last."""

    location: str
    first: int
    last: int


@dataclass(frozen=True)
class Blanked:
    """A step that makes some values missing."""

    lapses: tuple[Lapse, ...]

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        values, rows = panel.values.copy(), {code: i for i, code in enumerate(panel.locations)}
        codes, firsts, lasts = zip(*self.lapses, strict=True)
        starts, ends = (panel.frequency.between(panel.first, np.array(d)) for d in (firsts, lasts))
        for code, start, end in zip(codes, starts.tolist(), ends.tolist(), strict=True):
            values[:, rows[code], start : end + 1] = np.nan
        return panel.with_values(values)

    def __hash__(self) -> int:
        return hash((len(self.lapses), self.lapses[-1:]))  # A long history has thousands.


def correction_steps(setup: Setup, source: str) -> tuple[Step, ...]:
    """The step that makes a source's corrections, if it has any. Negative values stay."""
    corrections = setup.study.sources[source].corrections
    return (Cleaned(corrections, signed=True),) if corrections else ()


def one_case_in_target(setup: Setup) -> float | None:
    """The size of one case, or None if the target's unit is not a count."""
    return 1.0 if setup.study.unit == "count" else None


def one_case_in_side_source(setup: Setup, snapshot: Snapshot, source: str) -> float | None:
    """The size of one case, or None if the source is not of counts. Only its values can tell."""
    is_summed = setup.study.sources[source].combine == "sum"
    return size_of_one_case(snapshot.raw(source).values) if is_summed else None


def missed_zeros(
    setup: Setup,
    snapshot: Snapshot,
    source: str,
    role: Role,
    one_case: float | None,
    *,
    to_the_end: bool,
) -> tuple[Lapse, ...]:
    """The zeros that stand for missed reports, in a source of counts or else of rates.

    A lapse lasts for at most `LAPSE_WEEKS`, or `to_the_end` if nothing has been reported since.
    """
    raw = snapshot.raw(source, *correction_steps(setup, source))
    week = setup.study.forecast_frequency
    last = snapshot.anchor if role == "target" else newest_day(raw, raw.last - raw.first)
    panel, per_week = raw.until(last), raw.frequency.per(week)
    values = np.maximum(panel.values[0], 0.0)
    # With "last", each day's value stands for a whole week.
    days_are_weeks = per_week > 1 and setup.study.sources[source].combine == "last"
    has_zeros = np.asarray((values == 0).any(axis=1))
    suspect = has_zeros if days_are_weeks else _may_have_lapsed(values, per_week, one_case)
    if not suspect.any():
        return ()
    values = judged = values[suspect]
    if one_case is not None:
        judged = in_cases(or_zero(values), one_case)
        # A backlog would make the zeros after it look odd.
        judged = capped(judged) if panel.frequency is DAILY and not days_are_weeks else judged
        judged = np.where(np.isnan(values), np.nan, judged)
    peak_weeks = values.shape[1] if role == "history" else _PEAK_YEARS * week.per_year
    find = _missed_by_weekday if days_are_weeks else missed_periods
    missed = find(judged.T, per_week, None if one_case else peak_weeks)
    if to_the_end:
        is_over = ~np.logical_or.accumulate(judged.T[::-1] > 0)[::-1]
        missed |= np.logical_or.accumulate(missed & is_over)
    rows, edges = np.nonzero(np.diff(missed.T & (values == 0), prepend=False, append=False))
    codes = list(compress(panel.locations, suspect))
    firsts, lasts = panel.end_of(edges[::2]).tolist(), panel.end_of(edges[1::2] - 1).tolist()
    return tuple(map(Lapse, (codes[row] for row in rows[::2]), firsts, lasts))


def short_lapses(days: Floats, per_week: int, one_case: float | None) -> Ints:
    """[location]: how many unlikely zeros end `days` [day, location], if they are under a week.

    Models believe these, since a later day's report usually makes up for them.
    """
    weeks = newest(days, (LAPSE_WEEKS + 1) * per_week).reshape(LAPSE_WEEKS + 1, per_week, -1)
    least = _LEAST_MEAN_COUNT * (one_case or smallest_step(days))
    is_unlikely = (weeks[:-1].mean(axis=0) >= least) & (weeks[:-1] > 0).all(axis=0)
    is_in_run = np.logical_and.accumulate(weeks[-1, ::-1] == 0)[::-1]
    lengths: Ints = is_in_run.sum(axis=0)
    return np.where((is_in_run & is_unlikely).any(axis=0) & (lengths < per_week), lengths, 0)


def _may_have_lapsed(values: Floats, per_week: int, one_case: float | None) -> Bools:
    """[location]: a quick test that spares most of `values` [location, period] the full one."""
    suspect = np.asarray((values == 0).any(axis=1))
    totals = or_zero(values[suspect]).cumsum(axis=1)
    before = totals[:, :-per_week].copy()
    is_empty = totals[:, per_week:] == before
    before[:, LAPSE_WEEKS * per_week :] -= totals[:, : -per_week * (LAPSE_WEEKS + 1)]
    least = (LAPSE_WEEKS * _LEAST_MEAN_COUNT - 0.5) * (one_case or 0)
    suspect[suspect] = (is_empty & (before > least)).any(axis=1)
    return suspect


def missed_counts(counts: Floats) -> Bools:
    """[week, location]: the empty weeks that follow weeks too high for a zero to be chance."""
    before = lagged(trailing_sum(or_zero(counts.T), LAPSE_WEEKS, 0.0).T, 1) / LAPSE_WEEKS
    missed: Bools = ~(counts > 0) & (before >= _LEAST_MEAN_COUNT)
    return missed & ~_has_died_down(counts)


def _has_died_down(counts: Floats) -> Bools:
    """[week, location]: whether the last report so far was an outbreak's tail or a lone spike.

    A zero is then to be expected, however high the weeks before it were.
    """
    pairs = or_zero(counts) + lagged(or_zero(counts), 1)
    is_tail = (counts <= _FEW_CASES) & (pairs < _STEEP_FALL * lagged(pairs, 2))
    # Only the newest tail counts. Forecasts start from it, whereas an old blank costs a few rows.
    is_tail &= np.cumsum(counts[::-1] > 0, axis=0)[::-1] == 1
    is_spike = trailing_sum(lagged(counts, 1).T, _QUIET_WEEKS).T < _QUIET_WEEKS
    verdicts: Bools = carry_forward(np.where(counts > 0, is_tail | is_spike, np.nan).T).T == 1
    return verdicts


def missed_rates(rates: Floats, peak_weeks: int) -> Bools:
    """[week, location]: the empty weeks that follow high ones, in a series where zeros are odd."""
    given, rates = rates, np.where(has_started(rates.T).T, or_zero(rates), np.nan)
    before, lately = lagged(_mean_of_late(rates, LAPSE_WEEKS), 1), rates[-peak_weeks:]
    is_empty = np.where(np.isnan(rates), np.nan, rates == 0)
    zeros = lagged(_mean_of_late(1.0 * (rates == 0), _WEEKS_WITHOUT_ZEROS), LAPSE_WEEKS)
    logs = np.log(np.where(rates > 0, rates, np.nan))
    swings = np.abs(logs - 2 * lagged(logs, 1) + lagged(logs, 2))
    is_steady = (
        (_mean_of_late(swings, _WEEKS_WITHOUT_ZEROS) < _STEADY_SWING)
        & (lagged(_mean_of_late(is_empty, _WEEKS_WITHOUT_ZEROS), 1) <= _FEW_ZEROS)
        & (before >= _LEAST_MEAN_COUNT * smallest_step(lately))
    )
    was_high = before > _LEAST_SHARE_OF_PEAK * usual_peak(lately)
    missed: Bools = (rates == 0) & was_high & ((zeros == 0) | is_steady)
    return missed & ~_has_died_down(np.round(given / smallest_step(lately), 6))


def _missed_by_weekday(weeks: Floats, per_week: int, peak_weeks: int | None) -> Bools:
    """[period, location]: which of the `weeks` that end in each period are missed."""
    length, width = weeks.shape
    # A column for each location and each weekday on which a week can end.
    weeks = newest(weeks, length + -length % per_week).reshape(-1, per_week * width)
    found = missed_rates(weeks, peak_weeks) if peak_weeks else missed_counts(weeks)
    return found.reshape(-1, width)[-length:]


def missed_periods(values: Floats, per_week: int, peak_weeks: int | None) -> Bools:
    """[period, location]: the periods of missed weeks, which count back from the last period.

    Where most days have a report, a run of empty days is missed as a whole, wherever in a week it
    begins. Elsewhere the days between two weekly reports would be lost with it.

    The values are rates if they have `peak_weeks`, and otherwise counts.
    """
    length = len(values)
    totals = trailing_sum(or_zero(values.T), per_week, 0.0).T
    totals[trailing_sum(1.0 * ~np.isnan(values.T), per_week, 0.0).T == 0] = np.nan
    missed = _missed_by_weekday(totals, per_week, peak_weeks)
    if per_week > 1:
        days = np.arange(length)[:, None]
        last_report = np.maximum.accumulate(np.where(values > 0, days, 0))
        reported = _mean_of_late(np.where(values > 0, 1.0, 0.0), LAPSE_WEEKS * per_week)
        reported = np.take_along_axis(reported, last_report, axis=0)
        ends_a_week = days[::-1] % per_week == 0
        ends = missed & (ends_a_week | (reported > 0.5))
        missed = trailing_sum(1.0 * ends[::-1].T, per_week, 0.0).T[::-1] > 0
    return missed


def _mean_of_late(values: Floats, weeks: int) -> Floats:
    """`weeks.trailing_mean` without its kernel, since notes need this before any is compiled."""
    known = ~np.isnan(values)
    total, count = or_zero(values).cumsum(axis=0), known.cumsum(axis=0)
    total[weeks:] -= total[:-weeks].copy()
    count[weeks:] -= count[:-weeks].copy()
    mean: Floats = total / np.where(count > 0, count, np.nan)
    return mean
