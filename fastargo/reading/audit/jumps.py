"""Values that are about a thousand times too large or too small.

The parser asks about a doubtful separator in text. A workbook or a frame has lost that text.
"""

from collections.abc import Iterator

import numpy as np

from fastargo.reading.audit.evidence import Evidence, Variable
from fastargo.reading.notes import Doubt
from fastargo.support.errors import some
from fastargo_kernels import Bools, Floats

_THOUSAND = 1000
_LEAST_JUMP = 250  # A thousand, less what a series itself may move in a period.
_BEFORE, _AFTER = np.arange(-4, 0), np.arange(1, 5)
_STEADY = 10  # The most that the values on one side of a jump differ by.
_FIX = "If 1.234 means 1234, correct the numbers, or for a file of text set decimal=comma."


def jumps(evidence: Evidence) -> Iterator[Doubt]:
    if evidence.is_search:  # Searches do leap from nearly nothing.
        return
    firm = evidence.options.decimal != "point"  # Otherwise the user has answered already.
    are_added = evidence.use.combine in (None, "sum", "last")
    for variable in evidence.as_written:
        doubt = _separator_at_a_jump(variable, firm)
        doubt = doubt or _separator_in_some_series(variable, firm and are_added)
        if doubt := doubt or _jump(variable):
            yield doubt


def _separator_at_a_jump(variable: Variable, firm: bool) -> Doubt | None:
    """Whole hundreds beside a few units with three decimals: 886, and then 1.628."""
    if variable.is_whole:
        return None
    values = variable.values
    high, low = np.maximum(values[:, 1:], values[:, :-1]), np.minimum(values[:, 1:], values[:, :-1])
    rows, periods = np.nonzero((low >= 1) & (high > _LEAST_JUMP / 2 * low) & (high < _THOUSAND))
    high, low = high[rows, periods], low[rows, periods]
    fits = (high % 1 == 0) & (low % 1 > 0) & _have_three_decimals(low)
    # Rates have fractions at every size, and a separator leaves no value of 1000 or more.
    fits &= _have_three_decimals(values[rows]).all(axis=1) & ~(values[rows] >= _THOUSAND).any(
        axis=1
    )
    if not fits.any():
        return None
    first = fits.argmax()
    row, period = rows[first], periods[first]
    series = np.unique(rows[fits])
    return Doubt(
        f"'{variable.name}' goes from {values[row, period]:g} to {values[row, period + 1]:g} for "
        f"{variable.locations[row]} on {variable.date_of(period + 1)}, as if a thousands separator "
        f"were read as a decimal mark. {_FIX}",
        firm=firm,
        variable=variable.name,
        locations=variable.locations_of(series),
        dates=variable.dates_of(np.nonzero(values[series] % 1 > 0)[1]),
    )


def _separator_in_some_series(variable: Variable, firm: bool) -> Doubt | None:
    """Small locations in whole numbers, and large ones that never fall below 1.000."""
    values = variable.values
    if variable.is_whole or (values >= _THOUSAND).any() or not _have_three_decimals(values).all():
        return None
    known, fractions = (values > 0).sum(axis=1), (values % 1 > 0).sum(axis=1)
    needs_three = (np.abs(values * 100 - np.round(values * 100)) > 1e-6).sum(axis=1)
    whole = (known >= 5) & (fractions == 0) & (values >= 20).any(axis=1)
    marked = (known >= 5) & (needs_three > known / 2)
    if not (whole.any() and marked.any()) or ((values > 0) & (values < 1)).any():
        return None
    locations = variable.locations_of(np.flatnonzero(marked))
    return Doubt(
        f"'{variable.name}' has three decimals for {some(locations)}, but whole numbers for "
        f"{variable.locations[whole.argmax()]}, and never reaches 1000. {_FIX}",
        firm=firm,
        variable=variable.name,
        locations=locations,
    )


def _have_three_decimals(values: Floats) -> Bools:
    """At most three, that is. A missing value passes."""
    scaled = values * _THOUSAND
    return ~(np.abs(scaled - np.round(scaled)) > 1e-6)


def _jump(variable: Variable) -> Doubt | None:
    """A steady series that leaps by hundreds of times, for one period or for good.

    It is never firm, since a backlog or a change in who reports does the same.
    """
    sizes = np.abs(variable.values)
    old, new = sizes[:, :-1], sizes[:, 1:]
    rows, periods = np.nonzero((new > _LEAST_JUMP * old) | (old > _LEAST_JUMP * new))
    positive = (old[rows, periods] > 0) & (new[rows, periods] > 0)
    rows, periods = rows[positive], periods[positive] + 1
    before = variable.around(rows, periods, _BEFORE)
    low, high, size = before.min(axis=1), before.max(axis=1), sizes[rows, periods]
    # A count of a few can grow a thousandfold, and a large one may be reported as a few.
    is_steady = (high < _STEADY * low) & (low >= (5 if variable.is_whole else 0))
    after = np.fmax.reduce(variable.around(rows, periods, _AFTER), axis=1)
    stays_down = ~(after > _STEADY * size) | (not variable.is_whole)
    leaps = (size > _LEAST_JUMP * high) | ((size * _LEAST_JUMP < low) & stays_down)
    if not (found := is_steady & leaps).any():
        return None
    rows, periods = rows[found], periods[found]
    row, period = rows[periods.argmax()], periods.max()
    others = f", the latest of {len(rows):,} such jumps" * (len(rows) > 1)
    return Doubt(
        f"'{variable.name}' jumps from {variable.values[row, period - 1]:,.10g} to "
        f"{variable.values[row, period]:,.10g} for {variable.locations[row]} on "
        f"{variable.date_of(period)}{others}. If the unit changed or a value is mistyped, correct "
        "the file, or list the value in the option missing.",
        variable=variable.name,
        locations=variable.locations_of(rows),
        dates=variable.dates_of(periods),
    )
