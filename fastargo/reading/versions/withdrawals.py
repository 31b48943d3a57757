"""Rows that one version lists and the next does not."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import polars as pl

from fastargo.periods import DAYS_IN_YEAR, Frequency
from fastargo.reading.cells.categories import distinct_of, positions_in, rows_of_each
from fastargo.reading.duplicates import version_codes
from fastargo.reading.table import SERIES
from fastargo.support.notes import Routine
from fastargo_kernels import Ints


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
) -> Iterator[tuple[Ints, int]]:
    """For each version, the rows of the version before that it omits, and one row of its own."""
    days, values = frame["date"].to_physical().to_numpy(), frame["value"].to_numpy()
    variables, places = (positions_in(distinct_of(frame[k]).sort(), frame[k]) for k in SERIES)
    periods = frequency.between(days.min(), days)
    cells = places * (int(periods.max()) + 1) + periods
    listed_in = np.full(int(cells.max()) + 1, -1, np.int32)
    listed_as = np.empty(len(listed_in))
    versions = version_codes(frame["as_of"]).to_numpy()
    groups = variables * (int(versions.max()) + 1) + versions
    for number, (before, rows) in enumerate(pairwise(rows_of_each(groups))):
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
