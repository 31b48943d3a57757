"""Counts in any unit: the size of one case, which a side source's own values show."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fastargo.data import Panel
from fastargo.geography import Geography
from fastargo_kernels import Floats

_WHOLE_SHARE = 0.9  # Counts may hold a few fractions, as where a report is shared among days.
_MOST_CASES, _MOST_CASES_IN_SMALLEST = 1e9, 10**6  # Beyond these, rounding errors hide a step.
_TOLERANCE = 1e-4  # Of one case.


def size_of_one_case(values: Floats) -> float | None:
    """The largest step of which all the values are whole multiples, or None if there is none.

    It is 1 for counts, and 1,000 for a thousand times those counts.
    """
    positive = values[values > 0]
    if not len(positive):
        return 1.0
    whole = positive[(positive == np.rint(positive)) & (positive < 2**53)].astype(np.int64)
    if len(whole) > _WHOLE_SHARE * len(positive) and np.gcd.reduce(whole) == 1:
        return 1.0
    step, largest = float(positive.min()), float(positive.max())
    while largest / step < _MOST_CASES:
        cases = positive / step
        if not (is_off := np.abs(cases - np.rint(cases)) > _TOLERANCE).any():
            return float(f"{step:.14g}")  # The same at every origin, so that they share panels.
        step /= Fraction(cases[is_off].min()).limit_denominator(_MOST_CASES_IN_SMALLEST).denominator
    return None


def in_cases(values: Floats, one_case: float) -> Floats:
    """Rounded, so that a count at a limit falls on the same side of it in every unit."""
    return values if one_case == 1 else np.round(values / one_case, 6)


@dataclass(frozen=True)
class InCases:
    """A step that gives values as numbers of cases."""

    one_case: float

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        return panel.with_values(in_cases(panel.values, self.one_case))
