"""Numbers that stand for "missing", such as -99 or 9999."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fastargo.reading.audit.evidence import Evidence, Variable, row_of_file
from fastargo.reading.notes import Doubt, RoutineDoubt
from fastargo.reading.table import CELL
from fastargo.support.errors import counted, some
from fastargo_kernels import Bools, Floats

_LONG_CODES = [
    *(
        float(digit * (length - 1) + last)
        for length in range(3, 13)
        for digit, last in ("99", "98", "88")
    ),
    *(999.9, 9999.9),
    *(2.0**bits - 1 for bits in (15, 16, 31, 32)),  # The largest integers of a database.
]
_HIGH_CODES = [99.0, *_LONG_CODES]
_LOW_CODES = [-1.0, -9.0, -9.9, -9.99, -88.0, -98.0, -99.9, -99.99, -(2.0**15), -(2.0**31)]
_LOW_CODES += [-code for code in _HIGH_CODES]
_SURE_CODES = [code for code in _LONG_CODES if code > 999] + _LOW_CODES
_LEAST_LARGE = 20  # A negative number of this size is no routine correction.
_MANY_VALUES = 10_000
_RARE = 0.02  # The share of values up to which -1 passes for a correction.
_NEIGHBOURS = np.arange(-8, 9)  # Periods. They reach the last report of a daily series in bursts.
_REPEATS = 3  # As often as this, one odd number is no coincidence.


def missing_codes(evidence: Evidence) -> Iterator[Doubt]:
    """Codes among the values as written, in any version. In running totals, falls are no codes."""
    value = pl.col("value")
    odd = evidence.rows.filter((value < 0) | (value >= _HIGH_CODES[0]))
    odd = odd.filter((value < 0) | value.is_in(_HIGH_CODES))
    for variable in evidence.as_written if odd.height else ():
        own = odd.filter(pl.col("variable") == variable.name)
        own = own.filter(pl.col("location").is_in(variable.locations))
        own = own.unique([*CELL, "value"], keep="first", maintain_order=True)
        verdicts = {
            code: is_sure and not _may_be_a_slip(code, own, evidence.rows)
            for code in _candidates(own["value"])
            if (is_sure := _judge(code, own, variable, evidence)) is not None
        }
        if verdicts:
            firm = any(verdicts.values())
            codes = [code for code in verdicts if verdicts[code] == firm]
            yield _doubt(own, codes, firm, variable, evidence.options.missing)


def _may_be_a_slip(code: float, odd: pl.DataFrame, rows: pl.DataFrame) -> bool:
    """Whether a large value came once, and not in the newest version: a mistake of its day."""
    if code < 0 or "as_of" not in rows.columns or (odd["value"] == code).sum() > 1:
        return False
    return rows.filter(value=code)["as_of"].max() != rows["as_of"].max()


def _candidates(values: pl.Series) -> list[float]:
    """The usual codes, the lowest number, and the commonest negative one if it keeps recurring."""
    numbers, counts = np.unique(values.to_numpy(), return_counts=True)
    recurs = (numbers < 0) & (counts >= max(_REPEATS, counts[numbers < 0].max(initial=0)))
    is_usual = np.isin(numbers, _HIGH_CODES + _LOW_CODES)
    found: list[float] = numbers[is_usual | recurs | (numbers == numbers[:1])].tolist()
    return found


def _judge(code: float, odd: pl.DataFrame, variable: Variable, evidence: Evidence) -> bool | None:
    """True if `code` is surely one, False if it may be, and None if it is an ordinary value."""
    cells = odd.filter(pl.col("value") == code)
    index = {location: row for row, location in enumerate(variable.locations)}
    rows = np.array([index[location] for location in cells["location"]])
    periods = variable.frequency.between(variable.first, cells["date"].to_physical().to_numpy())
    size = abs(code)

    def largest(values: Floats) -> Floats:
        is_code = (values == code) | np.isin(values, _SURE_CODES)
        sizes: Floats = np.fmax.reduce(np.where(is_code, np.nan, np.abs(values)), axis=1)
        return sizes

    around = variable.around(rows, periods, _NEIGHBOURS)
    nearby = largest(around)
    distinct, position = np.unique(rows, return_inverse=True)
    overall = largest(variable.values[distinct])[position]
    is_far_out = (size > 5 * overall).any() and (overall > 0).any()
    if code < 0 and code not in _LOW_CODES and len(rows) < _REPEATS:
        return False if is_far_out and size >= _LEAST_LARGE else None  # It may undo a backlog.
    if is_far_out and size >= (999 if code > 0 else 888):
        # Of the many backlogs in a large file, one may well be 999.
        is_chance = 0 < code < 9999 and (size > 5 * overall).sum() < _REPEATS
        return not (is_chance and variable.values.size > _MANY_VALUES)
    if code > 0:
        apart: Bools = size > 3 * np.where(np.isnan(nearby), overall, nearby)
        apart |= np.isnan(overall) & (len(rows) >= _REPEATS) & (size >= 9999)
        is_habit = apart.sum() >= _REPEATS and apart.mean() > 0.8
        return True if is_habit or (size >= 9999 and apart.any()) else None
    if evidence.use.signed:
        return True if size >= 99 and (size > 5 * overall).any() else None
    value = pl.col("value")
    corrections = odd.filter(value <= code / 5, value != code, ~value.is_in(_LOW_CODES)).height
    if len(rows) <= _REPEATS * corrections:
        return None
    # A small count may well be corrected to just below zero, but a large one does not land there.
    least = np.fmin.reduce(np.where(around < 0, np.nan, around), axis=1)
    among_large = (least >= 10).mean() >= 0.5
    is_habit = size >= 9 and len(rows) >= _REPEATS
    return bool(size >= 99 or is_habit or among_large or evidence.table.zero_before)


def _doubt(
    odd: pl.DataFrame, codes: list[float], firm: bool, variable: Variable, listed: tuple[str, ...]
) -> Doubt:
    cells = odd.filter(pl.col("value").is_in(codes))
    first, written = cells.row(0, named=True), [f"{code:.15g}" for code in codes]
    # A few small negative numbers are more often corrections.
    most = _RARE * np.isfinite(variable.values).sum() if codes == [-1] else 1
    is_routine = not firm and cells.height <= max(1, most) and -_LEAST_LARGE < codes[0] < 0
    kind = RoutineDoubt if is_routine else Doubt
    return kind(
        f"'{first['variable']}' has {some(written)} in {counted(cells.height, 'cell')}, first for "
        f"{first['location']} on {first['date']} ({row_of_file(first)}). If that is a code for a "
        f"missing value, set missing={','.join([*listed, *written])}.",
        firm=firm,
        variable=first["variable"],
        cells=cells.select("location", "date").iter_rows(),
    )
