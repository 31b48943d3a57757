"""Rows that one version lists and the next does not."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastargo.periods import DAYS_IN_YEAR, Frequency
from fastargo.reading.duplicates import version_codes
from fastargo.support.notes import Routine

_Rows = NDArray[np.intp]


def settle_withdrawals(
    frame: pl.DataFrame, frequency: Frequency, complete: bool
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """With `complete`, add a blank for each omitted row. Without, count such rows in a note.

    Each variable has its own versions, because a hub releases its targets on different days.
    """
    found = list(_omitted(frame, frequency, complete))
    if not found:
        return frame, ()
    rows = np.concatenate([omitted for omitted, _ in found])
    by = np.concatenate([np.full(len(omitted), row) for omitted, row in found])
    gone = frame[rows].with_columns(frame["as_of"].gather(by), frame["released"].gather(by))
    if complete:
        blanks = gone.drop("value", "flag", strict=False)  # A mark goes with its value.
        return pl.concat([frame, blanks], how="diagonal"), ()
    row = gone.sort("as_of", "date", pl.col("location").cast(pl.String)).row(-1, named=True)
    note = (
        f"{gone.height:,} row(s) are missing from a version that repeats the rest, such as "
        f"{row['location']}'s for {row['date']} on {row['released']}. They keep their earlier "
        "values. If they were withdrawn, set the option complete_versions=true."
    )
    is_old = (gone["released"] - gone["date"]).dt.total_days() > DAYS_IN_YEAR
    return frame, (Routine(note) if is_old.all() else note,)


def _omitted(
    frame: pl.DataFrame, frequency: Frequency, complete: bool
) -> Iterator[tuple[_Rows, int]]:
    """For each version, the rows of the version before that it omits, and one row of its own."""
    days, values = frame["date"].to_physical().to_numpy(), frame["value"].to_numpy()
    places = _numbered(frame["location"])
    periods = frequency.between(days.min(), days)
    cells = places * (int(periods.max()) + 1) + periods
    listed_in = np.full(int(cells.max()) + 1, -1, np.int32)
    listed_as = np.empty(len(listed_in))
    variables = _numbered(frame["variable"])
    versions = version_codes(frame["as_of"]).to_numpy()
    groups = variables * (int(versions.max()) + 1) + versions
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max())), kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
    for number, (before, rows) in enumerate(pairwise(parts)):
        if variables[before[0]] != variables[rows[0]]:
            continue
        listed = cells[rows]
        listed_in[listed] = number
        absent = listed_in[cells[before]] != number
        omitted = before[absent]
        omitted = omitted[~np.isnan(values[omitted])]
        if len(omitted) and not complete:
            # Rows are not withdrawn if the version begins after their dates, or if it lists only
            # revisions, which shows in how few of its values are unchanged.
            start = days[rows].min()
            listed_as[listed] = values[rows]
            again = before[~absent]
            unchanged = np.count_nonzero(listed_as[cells[again]] == values[again])
            omitted = omitted[days[omitted] >= start]
            if unchanged < len(omitted):
                continue
        if len(omitted):
            yield omitted, int(rows[0])


def _numbered(labels: pl.Series) -> _Rows:
    """Number a Categorical column's distinct values from 0."""
    codes = labels.to_physical().to_numpy()
    numbers: _Rows = (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
    return numbers
