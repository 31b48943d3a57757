"""Leave out the periods that a file itself marks as incomplete.

The marks are carried through the reading, and the values go last of all. Until then they show how
a version is dated, and keep the option absent from putting a zero in their place.
"""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from fastargo.periods import DAYS_IN_WEEK
from fastargo.reading.layouts import Part
from fastargo.reading.options import ReadOptions
from fastargo.reading.table import CELL, SERIES, with_version
from fastargo.support.errors import some

CHECK = "incomplete"  # Its name in the option overrule.
# A mark that stands for longer than this only warns that values may be revised.
_LONGEST_WEEKS = 4


class Incomplete(NamedTuple):
    """What is not known yet. With versions, both frames also have `as_of`."""

    cells: pl.DataFrame  # `variable, location, date` of the rows to leave out.
    periods: pl.DataFrame  # `variable, date` where an absent row may be a report still to come.


def with_flags(parts: list[Part], options: ReadOptions) -> list[Part]:
    """If any row is marked, give all parts the column `flag`: the name of what marks each row."""
    if CHECK in options.overrule or all(part.incomplete is None for part in parts):
        return parts

    def flagged(part: Part) -> pl.DataFrame:
        if part.incomplete is None:
            return part.frame.with_columns(flag=pl.lit(None, pl.String))
        return part.frame.join(part.incomplete, ["file", "row"], "left", maintain_order="left")

    return [replace(part, frame=flagged(part)) for part in parts]


def find_incomplete(
    frame: pl.DataFrame, options: ReadOptions, name: str
) -> tuple[Incomplete | None, tuple[str, ...]]:
    """What the marks leave out, if there are any marks, and notes."""
    if "flag" not in frame.columns:
        return None, ()
    series, day = with_version(SERIES, frame), pl.col("date").to_physical()
    marked = (
        frame.drop_nulls(["flag", "value"])
        .sort("date")
        .with_columns(spell=(day.diff() > DAYS_IN_WEEK).fill_null(False).cum_sum().over(series))
        .with_columns(days=(day.max() - day.min()).over(*series, "spell"))
    )
    is_brief = pl.col("days") < _LONGEST_WEEKS * DAYS_IN_WEEK
    marks_all = marked.height == frame["value"].count()
    if marks_all:  # That tells no value apart.
        is_brief = pl.lit(False)
    brief, lasting = marked.filter(is_brief), marked.filter(~is_brief)
    notes = []
    if brief.height:
        notes.append(
            f"{name}: left out {_described(brief)}. To keep them, set the option overrule={CHECK}."
        )
    if lasting.height:
        notes.append(
            f"{name}: kept {_described(lasting)}. A mark on all values, or on over "
            f"{_LONGEST_WEEKS} weeks in a row, is taken to mean that they may be revised. To leave "
            "them out, use the option where."
        )
    keys, period = with_version(CELL, frame), with_version(["variable", "date"], frame)
    cells = brief.select(keys)
    if options.absent != "zero" or marks_all:
        return Incomplete(cells, cells.select(period).clear()), tuple(notes)
    blanks = frame.filter(pl.col("value").is_null())
    marked_blanks = blanks.drop_nulls("flag").join(lasting, period, "anti")
    cells = pl.concat([cells, marked_blanks.select(keys)])
    periods = _without_whole_values(frame, cells)
    cells = pl.concat([cells, blanks.join(periods, period, "semi").select(keys)])
    return Incomplete(cells, periods), tuple(notes)


def _without_whole_values(frame: pl.DataFrame, marked: pl.DataFrame) -> pl.DataFrame:
    """The periods that have a marked row, for each variable that has no other value in them."""
    dates = marked.drop(SERIES).unique()
    periods = frame.select("variable").unique().join(dates, how="cross")
    whole = frame.drop_nulls("value").join(marked, marked.columns, "anti")
    return periods.join(whole, periods.columns, "anti")


def _described(rows: pl.DataFrame) -> str:
    columns = some(f"'{flag}'" for flag in rows["flag"].unique().sort())
    newest = rows.sort("date", pl.col("location").cast(pl.String)).row(-1, named=True)
    return (
        f"{rows.height:,} value(s) that the column {columns} marks as incomplete, such as "
        f"{newest['location']}'s for {newest['date']}"
    )
