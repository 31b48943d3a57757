"""Stage 2: put a source on a scale that all locations share.

In the later stages, a "change" or an "error" is on this scale, where 0.1 is about 10% and 0.7 about
a doubling.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fastargo.data import or_zero
from fastargo.models.panel.means import StateMeans
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weeks import Reports, ahead, lagged, trailing_mean, usual_peak
from fastargo_kernels import Floats

Transform = Literal["log", "fourth-root"]

LARGEST_CHANGE = 0.7  # A larger weekly change is mostly an artefact of reporting.
_PEOPLE_PER_OFFSET = 1e6  # For counts per person, the offset is 1 + population / this.
# Levels are measured from this share of the peak. The regression has no intercept, so a level of
# zero has to be an ordinary week.
_ORDINARY_SHARE_OF_PEAK = 0.25
_NOISE_WEEKS = 8  # Few enough to follow changes in a location's reporting.
_USUAL_NOISE = 0.2  # Assumed until a location's noise can be measured.


@dataclass(frozen=True, eq=False)
class Scale:
    """log u or 4·u^¼, where u = (value + offset) / unit.

    Near u = 1, a difference on either scale is a relative change. The offset damps changes between
    values near zero.
    """

    transform: Transform
    offset: Floats  # [location], as are the next two.
    unit: Floats
    peak: Floats

    def forward(self, values: Floats) -> Floats:
        # In place, as in `inverse`: a new array for each step would cost more than the arithmetic.
        share = np.maximum(values, 0.0, order="C")
        share += self.offset
        share /= self.unit
        if self.transform == "log":
            return np.log(share, out=share)
        return np.multiply(4, np.sqrt(np.sqrt(share, out=share), out=share), out=share)

    def inverse(self, scaled: Floats) -> Floats:
        if self.transform == "log":
            values = np.minimum(scaled, 100.0)
            np.exp(values, out=values)
        else:
            values = np.maximum(scaled, 0.0)
            values /= 4
            np.square(np.square(values, out=values), out=values)
        values *= self.unit
        values -= self.offset
        return np.maximum(values, 0.0, out=values)

    @property
    def rise(self) -> tuple[float, float]:
        """a and b, such that the derivative of `forward` is (a + b · scaled) / (value + offset)."""
        return (1.0, 0.0) if self.transform == "log" else (0.0, 0.25)


@dataclass(frozen=True, eq=False)
class Series:
    """A source on its scale, with what several stages derive from it, as [week, location]."""

    reports: Reports
    scale: Scale
    means: StateMeans

    @cached_property
    def scaled(self) -> Floats:
        return self.scale.forward(self.reports.values)

    @cached_property
    def observed(self) -> Floats:
        """What the regression predicts, on this scale."""
        return self.scale.forward(self.reports.observed)

    def outcomes(self, horizon: int) -> Floats:
        """The scaled value `horizon` weeks after each week, or NaN if that is not yet known."""
        return ahead(self.observed, horizon)

    @cached_property
    def level(self) -> Floats:
        """The scaled values, measured from an ordinary week's."""
        return self.scaled - self.scale.forward(_ORDINARY_SHARE_OF_PEAK * self.scale.peak)

    @cached_property
    def changes(self) -> Floats:
        return change(self.scaled)

    @cached_property
    def national_changes(self) -> Floats:
        """[week]"""
        return self.means.nation(self.changes)

    @cached_property
    def own_changes(self) -> Floats:
        """The part of each location's change that is not the nation's."""
        return self.changes - self.national_changes[:, None]

    @cached_property
    def noise(self) -> Floats:
        """How much a location's own change has lately differed from one week to the next."""
        return np.where(np.isnan(noise := swings(self.own_changes)), _USUAL_NOISE, noise)

    @cached_property
    def whole_noise(self) -> Floats:
        """Like `noise`, but of its whole change, and 0 until it can be measured."""
        return or_zero(swings(self.changes))


@dataclass(frozen=True, kw_only=True)
class Scaling(Stage):
    """Measures each location's values against its usual peak, or against its population."""

    transform: Transform
    offset_share: float  # The offset, as a share of the usual peak.
    adds_one_case: bool  # The offset also holds one case, and the usual peak lies at u = 1.
    per_person: bool  # Counts are measured against the population, which also sets their offset.
    least_peak: float  # Of values other than counts, so that a series of zeros can be scaled.

    def of(self, reports: Reports, means: StateMeans) -> Series:
        peak = np.maximum(usual_peak(reports.typical), reports.at_least(self.least_peak))
        offset, unit, people = self.offset_share * peak, peak, means.people
        if self.per_person and reports.counts:
            offset = 1 + people / _PEOPLE_PER_OFFSET
            # A geography without populations counts each state as one person.
            unit = people if people.max() > len(people) else peak
        elif self.adds_one_case:
            offset = offset + (1.0 if reports.counts else reports.rate_of_one_case)
            unit = peak + offset
        return Series(reports, Scale(self.transform, offset, unit, peak), means)


def limited(values: Floats) -> Floats:
    return np.clip(values, -LARGEST_CHANGE, LARGEST_CHANGE)


def change(scaled: Floats) -> Floats:
    """Each week's change from the week before, within ±`LARGEST_CHANGE`."""
    return limited(scaled - lagged(scaled, 1))


def swings(changes: Floats) -> Floats:
    """The mean absolute difference between one week's change and the next, over recent weeks."""
    return trailing_mean(np.abs(changes - lagged(changes, 1)), _NOISE_WEEKS)
