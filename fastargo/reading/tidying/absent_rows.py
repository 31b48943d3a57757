"""The option absent=zero: a period with no row, or with no value, had no cases."""

from dataclasses import replace

import polars as pl

from fastargo.periods import Frequency
from fastargo.reading import limits
from fastargo.reading.table import CELL, SERIES, Table
from fastargo.reading.tidying.incomplete_periods import Incomplete

# A count of this size is hardly ever followed by a true zero.
_LARGE_COUNT = 50


def fill_with_zeros(table: Table, incomplete: Incomplete | None) -> Table:
    """Give every location a value in each period, from a variable's first to the table's last.

    With versions, a zero comes out with the first version that lists its location and reaches its
    period. Without, the zeros before a location's first row are hindsight. An `incomplete` period
    gets none.
    """
    frame, day = table.frame, pl.col("date")
    versioned = "as_of" in frame.columns
    if not versioned:
        frame = frame.with_columns(as_of=day.max())
    # A blank in a period that is not over is a placeholder.
    is_over = day <= pl.col("as_of")
    if versioned:  # So are the blanks for the release's own day, if that has no value yet.
        has_values = pl.col("value").count().over("variable", "date", "as_of") > 0
        is_over &= (day < pl.col("as_of")) | has_values
    listed = frame.filter(is_over)
    periods = _periods_reached(listed, table.frequency, versioned)
    if incomplete:
        periods = periods.join(incomplete.periods, incomplete.periods.columns, "anti")
    periods = periods.group_by("variable", "date").agg(pl.min("as_of"))
    locations = listed.group_by("location").agg(joined=pl.min("as_of"), shown=day.min())
    count = periods.height * locations.height
    limits.check_limit("With absent=zero, the source", count, limits.MAX_ROWS, "values")
    zeros = (
        periods.join(locations, how="cross")
        .with_columns(as_of=pl.max_horizontal("as_of", "joined"), value=0.0)
        .join(listed.group_by(CELL).agg(own=pl.min("as_of")), on=CELL, how="left")
        .filter(pl.col("own").is_null() | (pl.col("own") > pl.col("as_of")))
    )
    value = pl.when(is_over).then(pl.col("value").fill_null(0.0))
    filled = pl.concat([frame.with_columns(value), zeros.select(frame.columns)])
    hindsight = None
    if not versioned:
        first = pl.lit(frame["date"].min())
        late = locations.filter(pl.col("shown") > first)
        variables = periods.select("variable").unique()
        hindsight = variables.join(late, how="cross").select(*SERIES, "shown", first=first)
    if incomplete:
        listed = listed.join(incomplete.cells, incomplete.cells.columns, "anti")
    table = replace(table, frame=filled.select(table.frame.columns), hindsight=hindsight)
    return table.with_notes(*_notes(listed, zeros, table.frequency))


def _periods_reached(listed: pl.DataFrame, frequency: Frequency, versioned: bool) -> pl.DataFrame:
    """`variable, date, as_of`: each period, with each version by which the rows reach it.

    Each variable has its own versions, because a hub releases its targets on different days.
    """
    first, last = pl.col("first"), pl.col("last")
    return (
        listed.group_by("variable", "as_of")
        .agg(first=pl.min("date"), last=pl.max("date"))
        .sort("as_of")
        .with_columns(
            first.cum_min().over("variable"),
            last.cum_max().over("variable") if versioned else last.max(),
        )
        .with_columns(period=pl.int_ranges(frequency.between_dates(first, last) + 1))
        .explode("period")
        .select("variable", "as_of", date=frequency.shift_dates(first, pl.col("period")))
    )


def _notes(listed: pl.DataFrame, zeros: pl.DataFrame, frequency: Frequency) -> list[str]:
    """Say how many zeros there are, and point out those that look like missing reports."""
    blanks, period = listed.filter(pl.col("value").is_null()), frequency.period
    if not zeros.height + blanks.height:
        return []
    last = pl.concat([listed["date"], zeros["date"]]).sort()[-1]
    notes = [
        f"{zeros.height:,} absent row(s) and {blanks.height:,} missing value(s) are read as 0, up "
        f"to the source's last {period}, {last} (option: absent)."
    ]
    valued = listed.drop_nulls("value")
    if (newest := valued.select(pl.max("date")).item()) and newest < last:
        notes.append(
            f"No location has a value after {newest}, so all are 0 from then on. If those "
            f"{period}s are not reported yet, remove their rows."
        )
    empty = pl.concat([zeros.select(CELL), blanks.select(CELL)]).join(valued, on=CELL, how="anti")
    large = valued.filter(pl.col("value") >= _LARGE_COUNT)
    following = large.with_columns(frequency.shift_dates(pl.col("date"), 1))
    if (sudden := following.join(empty, on=CELL, how="semi")).height:
        row = sudden.sort("value", *CELL).row(-1, named=True)
        notes.append(
            f"{sudden.select(CELL).n_unique():,} of those zeros follow a large count, such as "
            f"{row['location']}'s on {row['date']}, after {row['value']:,.10g}. If reports are "
            "missing there, unset the option absent, and write the true zeros in the file."
        )
    return notes
