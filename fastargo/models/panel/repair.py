"""Stage 1: read each source as weeks, and repair its faults in reporting."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastargo.data import (
    TARGET,
    AllPlaces,
    Panel,
    Snapshot,
    Step,
    carry_forward,
    has_started,
    trailing_sum,
)
from fastargo.geography import Geography
from fastargo.models.panel.cases import InCases
from fastargo.models.panel.faults import Capped, bridged
from fastargo.models.panel.revisions import learn_revisions
from fastargo.models.panel.screen import Screen, Screened
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weeks import (
    SMALLEST_RATE,
    Reports,
    Role,
    lagged,
    newest_day,
    smallest_step,
    usual_peak,
    weekly,
)
from fastargo.models.search import SEARCH
from fastargo.models.study_setup import Setup
from fastargo.periods import DAILY, DAYS_IN_WEEK
from fastargo.support.units import adds_days
from fastargo_kernels import Floats, Ints

RECENT_DAYS = 3  # The newest days show a turn before the weekly total does. One day is too noisy.
_FEW_CASES = 10  # A rate is of a few cases if its peak is at most this many of its smallest steps.


@dataclass(frozen=True)
class Recent:
    """A step that gives the total of the `RECENT_DAYS` days up to each day, as a weekly rate."""

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        total = trailing_sum(panel.values, RECENT_DAYS)
        return panel.with_values(total * (DAYS_IN_WEEK / RECENT_DAYS))


@dataclass(frozen=True, kw_only=True)
class FurtherRepair:
    """Nowcasts the target's revisions and bridges gaps. With it, rates have missed reports too."""

    window: int  # The target and leading sources keep this many newest weeks. A history keeps all.
    peak_weeks: int  # Their usual peak is taken from this many.
    revision_half_life: float | None  # Of past revisions, in weeks. None: nothing is nowcast.

    def of(self, reports: Reports, snapshot: Screened, releases: Ints) -> Reports:
        """`releases` are the days of the target's versions, if it has any."""
        is_history = reports.role == "history"
        kept = slice(None if is_history else -self.window, None)
        lately = slice(None if is_history else -self.peak_weeks, None)
        reports = _changed(reports, lambda weeks: weeks[kept])
        unrevised = reports.observed[lately]
        reports = replace(reports, trains=reports.trains[kept], typical=unrevised)
        half_life = self.revision_half_life if reports.role == "target" else None
        if half_life and (revisions := learn_revisions(snapshot, releases, reports, half_life)):
            reports = replace(_changed(reports, revisions.applied), revision_noise=revisions.noise)

        observed = reports.observed
        values, one_case = bridged(reports.values, observed), reports.rate_of_one_case
        if reports.role == "leading":
            # Its last value would pass for no change, whereas a missing one follows the target.
            values = np.where(has_started(observed[::-1].T).T[::-1], values, np.nan)
        if not reports.counts:
            peak = np.maximum(usual_peak(observed[lately]), reports.at_least(SMALLEST_RATE))
            step = smallest_step(unrevised)
            one_case = np.where(np.isfinite(step) & (peak <= _FEW_CASES * step), step, 0.0)
        return replace(reports, values=values, typical=observed[lately], rate_of_one_case=one_case)


@dataclass(frozen=True, kw_only=True)
class Repair(Stage):
    """Caps backlogs in daily counts, and fills gaps from the week before."""

    leading: tuple[str, ...]  # The sources that rise and fall before the target does.
    history: str | None  # A source with past seasons of a similar disease.
    window: int  # The most weeks of a source that are read.
    aligns_leading: bool  # A leading source is read for only as many weeks as the target has.
    carry_days: int  # How long the last value of a source other than the target may be carried.
    further: FurtherRepair | None

    def screen(self, setup: Setup, *, for_history: bool = False) -> Screen:
        """What the sources pass through before they are read.

        A leading source that is also the history is screened once for each of its roles.
        """
        roles: dict[str, Role] = {SEARCH: "search"}
        roles |= {self.history: "history"} if self.history else {}
        roles |= dict.fromkeys(() if for_history else self.leading, "leading")
        roles[TARGET] = "target"
        return Screen(setup, roles, self.carry_days, finds_missed_rates=self.further is not None)

    def last_day(self, snapshot: Snapshot, source: str, role: Role) -> int:
        """The day from which a source's weeks count back."""
        if role == "target":
            return snapshot.anchor
        panel = _totals(snapshot, source)
        return newest_day(panel, self.carry_days if role == "leading" else panel.last - panel.first)

    def read(
        self, setup: Setup, snapshot: Screened, source: str, role: Role, count: int | None = None
    ) -> Reports:
        """A source's `count` newest weeks, or else all since a state first reported.

        The `further` repairs are not yet made.
        """
        study, week = setup.study, setup.study.forecast_frequency
        one_case = snapshot.reading(source).one_case
        counts = one_case is not None
        steps: list[Step] = [InCases(one_case)] if one_case and one_case != 1 else []
        day = self.last_day(snapshot, source, role)
        panel = _totals(snapshot, source, *steps)
        is_target, combine = source == TARGET, study.sources[source].combine
        daily = (study.data_frequency if is_target else snapshot.raw(source).frequency) is DAILY

        def weeks_of(panel: Panel, count: int) -> Floats:
            weeks = weekly(panel, week, day, count)
            if not panel.zero_before:
                return weeks
            # A location that has not reported yet is missing, and not zero.
            return np.where(snapshot.has_reported(source, AllPlaces("sum")), weeks, np.nan)

        available = int(np.clip(week.between(panel.first, day) + 1, 1, self.window))
        observed = weeks_of(panel, count or available)
        # States train the model. Regions and the nation do so only if no state has data.
        known, is_state = ~np.isnan(observed), setup.levels == "state"
        trains = known & is_state if known[:, is_state].any() else known
        first = 0 if count else int(trains.any(axis=1).argmax())
        observed, trains = np.ascontiguousarray(observed[first:]), trains[first:]

        steps += [Capped()] if counts and daily and adds_days(combine) else []
        typical = weeks_of(_totals(snapshot, source, *steps), len(observed))
        # The target's last value is carried forward without limit, as in persistence.
        most = None if is_target else week.periods_in(self.carry_days)
        values = np.ascontiguousarray(carry_forward(typical.T, most).T)
        recent = None
        if is_target and daily:
            recent = weekly(snapshot.series(source, *steps, Recent()), week, day, len(values))
            recent = recent if adds_days(combine) else recent / DAYS_IN_WEEK
            recent = np.where(np.isnan(typical), values, recent)
        trains = trains & ~np.isnan(values + lagged(values, 1))  # A row needs its newest change.
        unit_scale = study.target_unit.scale if is_target else _largest(observed)
        return Reports(
            values, recent, observed, typical, trains, day, week, role, counts, unit_scale
        )


def _totals(snapshot: Snapshot, source: str, *steps: Step) -> Panel:
    """For each of a source's periods, the total (or mean) of the week that ends with it."""
    read = snapshot.series if source == TARGET else snapshot.native
    return read(source, *steps, snapshot.to_weeks(source))


def _changed(reports: Reports, change: Callable[[Floats], Floats]) -> Reports:
    """The reports with the same change made to their values, recent days and outcomes."""
    values, observed = change(reports.values), change(reports.observed)
    recent = None if reports.recent is None else change(reports.recent)
    return replace(reports, values=values, recent=recent, observed=observed)


def _largest(weeks: Floats) -> Floats:
    """[location]: its largest value, or 1 if it has had none above 0."""
    largest = np.fmax.reduce(weeks, axis=0)
    return np.where(largest > 0, largest, 1.0)
