"""Values that are about a thousand times too large or too small.

The parser asks about a doubtful separator in text. A workbook or a frame has lost that text.
"""

from collections.abc import Iterator

import numpy as np

from fastargo.reading.audit.evidence import Evidence, Variable
from fastargo.reading.audit.smoothness import hardly_falls
from fastargo.reading.notes import Doubt
from fastargo.support.errors import some
from fastargo_kernels import Bools, Floats, Ints

_THOUSAND = 1000
_LEAST_JUMP = 250  # A thousand, less what a series itself may move in a period.
_LEAST_SHIFT = 50  # The same for a hundred, as from proportions to percentages.
_REACH = 4  # The values that show a series' level on each side of a jump.
_LONG_REACH = 50  # Those that show how high a small count has been.
_FEW = 5
_MOST_GAP = 28  # Days. A season may end and the next begin at any levels.
_STEADY = 10  # The most that the values on one side of a jump differ by.
_FIX = "If 1.234 means 1234, correct the numbers, or for a file of text set decimal=comma."


def jumps(evidence: Evidence) -> Iterator[Doubt]:
    if evidence.is_search:  # Searches do leap from nearly nothing.
        return
    firm = evidence.options.decimal != "point"  # Otherwise the user has answered already.
    are_added = evidence.use.combine in (None, "sum", "last")
    for variable in evidence.as_written:
        doubt = _separator_at_a_jump(variable, firm)
        doubt = doubt or _separator_in_some_series(variable, evidence, firm and are_added)
        if doubt := doubt or _jump(variable, evidence):
            yield doubt


def _separator_at_a_jump(variable: Variable, firm: bool) -> Doubt | None:
    """Whole hundreds beside a few units with three decimals: 886, and then 1.628."""
    if variable.is_whole:
        return None
    values = variable.values
    high, low = np.maximum(values[:, 1:], values[:, :-1]), np.minimum(values[:, 1:], values[:, :-1])
    rows, periods = np.nonzero((low >= 1) & (high > _LEAST_JUMP / 2 * low) & (high < _THOUSAND))
    high, low = high[rows, periods], low[rows, periods]
    fits = (high % 1 == 0) & (low % 1 > 0) & _at_most_three_decimals(low)
    # Rates have fractions at every size, and a separator leaves no value of 1000 or more.
    fits &= _at_most_three_decimals(values[rows]).all(axis=1)
    fits &= ~(values[rows] >= _THOUSAND).any(axis=1)
    if not fits.any():
        return None
    first = fits.argmax()
    row, period = rows[first], periods[first]
    series = np.unique(rows[fits])
    within, fractions = np.nonzero(values[series] % 1 > 0)
    return Doubt(
        f"'{variable.name}' goes from {values[row, period]:g} to {values[row, period + 1]:g} for "
        f"{variable.locations[row]} on {variable.date_of(period + 1)}, as if a thousands separator "
        f"were read as a decimal mark. {_FIX}",
        firm=firm and len(np.unique(values[values >= 100])) > 1,  # One may be a slip among rates.
        variable=variable.name,
        cells=variable.cells_of(series[within], fractions),
    )


def _separator_in_some_series(variable: Variable, evidence: Evidence, firm: bool) -> Doubt | None:
    """Small locations in whole numbers, and large ones that never fall below 1.000."""
    values = variable.values
    if (
        variable.is_whole
        or (values >= _THOUSAND).any()
        or not _at_most_three_decimals(values).all()
    ):
        return None
    known, fractions = (values > 0).sum(axis=1), (values % 1 > 0).sum(axis=1)
    needs_three = (np.abs(values * 100 - np.round(values * 100)) > 1e-6).sum(axis=1)
    whole = (known >= 5) & (fractions == 0) & (values >= 20).any(axis=1)
    if geography := evidence.geography:  # A total is no small location, but may be rounded.
        whole &= np.isin(variable.locations, geography.states)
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


def _at_most_three_decimals(values: Floats) -> Bools:
    """A missing value passes."""
    scaled = values * _THOUSAND
    return ~(np.abs(scaled - np.round(scaled)) > 1e-6)


def _jump(variable: Variable, evidence: Evidence) -> Doubt | None:
    """A steady series that leaps by hundreds of times, or that moves to a far level and stays.

    A backlog or a change in who reports does the same to one location, but not to most at once.
    """
    rows, periods = np.nonzero(variable.values > 0)  # Gaps and days with no report are skipped.
    sizes = variable.values[rows, periods]
    old, new = sizes[:-1], sizes[1:]
    is_far = (new > _LEAST_SHIFT * old) | (old > _LEAST_SHIFT * new)
    is_far &= (np.diff(rows) == 0) & (np.diff(periods) <= variable.frequency.periods_in(_MOST_GAP))
    if not is_far.any():
        return None
    if evidence.table.zero_before or hardly_falls(variable, evidence):
        is_far &= new > old  # Running totals may start again.
    at = np.flatnonzero(is_far) + 1

    def side(offsets: Ints) -> tuple[Floats, Floats, Ints]:
        """The lowest and highest of a series' values near each jump, and their number."""
        wanted = at[:, None] + offsets
        inside = wanted.clip(0, len(sizes) - 1)
        is_own = (wanted == inside) & (rows[inside] == rows[at, None])
        near = np.where(is_own, sizes[inside], np.nan)
        return np.fmin.reduce(near, axis=1), np.fmax.reduce(near, axis=1), is_own.sum(axis=1)

    low, high, before = side(np.arange(-_REACH, 0))
    new_low, new_high, after = side(np.arange(_REACH))
    size, is_steady = sizes[at], (high < _STEADY * low) & (before > 1)
    stays = new_high < _STEADY * new_low
    shifts = stays & (np.minimum(before, after) == _REACH)
    shifts &= (new_low > _STEADY * high) | (new_high * _STEADY < low)
    # One period with only a few of many cases is a late report, so a count must stay low.
    falls = (size * _LEAST_JUMP < low) & (stays | (not variable.is_whole))
    is_new = np.zeros(len(at), bool)
    if variable.is_whole:  # A count of a few grows fast, so it must leap past all it has been.
        _, highest, earlier = side(np.arange(-_LONG_REACH, 0))
        is_new = (earlier > 2 * _REACH) & (size > 2 * _LEAST_SHIFT * highest)
        is_steady &= (low >= _FEW) | is_new
        shifts &= new_low >= _FEW
    found = is_steady & ((size > _LEAST_JUMP * high) | falls | shifts | is_new)
    if not found.any():
        return None
    at, lasts = at[found], (stays & (after == _REACH))[found]
    # The jump of the most locations at once, and of those the latest.
    together = np.bincount(periods[at])[periods[at]]
    chosen = np.lexsort((periods[at], together))[-1]
    index, count = at[chosen], together[chosen]
    is_general = count > (variable.values[:, periods[index]] > 0).sum() / 2
    is_vast = not 1 / _LEAST_JUMP < sizes[index] / sizes[index - 1] < _LEAST_JUMP
    others = f", one of {len(at):,} such jumps" * (len(at) > 1)
    return Doubt(
        f"'{variable.name}' jumps from {sizes[index - 1]:,.10g} to {sizes[index]:,.10g} for "
        f"{variable.locations[rows[index]]} on {variable.date_of(periods[index])}{others}. If the "
        "unit changed or a value is mistyped, correct the file.",
        firm=evidence.is_scored and bool(is_general and is_vast and (lasts[chosen] or count >= 3)),
        variable=variable.name,
        cells=variable.cells_of(rows[at], periods[at]),
    )
