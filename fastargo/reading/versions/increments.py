"""Releases whose rows hold only the new reports of a period, and not its whole value."""

import numpy as np
import polars as pl

from fastargo.reading.options import ReadOptions
from fastargo.reading.table import CELL, SERIES
from fastargo.support.errors import OptionError, some

_SAMPLE_ROWS = 5_000  # Enough to judge by, and quick.
_SAMPLE_PERIODS = 12
_FEWEST_RELEASES = 3
_FALLEN = 0.75  # A period has fallen if its last row is under this share of the others' mean.
# Shares of the periods with several rows that have fallen. In real revisions it is under 4%.
_FIRM_SHARE, _DOUBTFUL_SHARE = 0.5, 0.15


def check_reports(frame: pl.DataFrame, options: ReadOptions) -> None:
    """Refuse rows=increments where the rows cannot be added up."""
    if options.rows != "increments":
        return
    if options.complete_versions:
        raise OptionError(
            "With rows=increments a release lists only new reports, so it cannot be complete. "
            "Unset complete_versions."
        )
    if "as_of" not in frame.columns:
        raise OptionError(
            f"{frame['file'][0]} does not say when each row was reported, which rows=increments "
            "needs. Name that column with the option as_of_column, or unset rows."
        )
    # A repeated row could be a copy, a second batch, or another age group's.
    keys = [*CELL, "as_of"]
    if (twice := frame.filter(pl.len().over(keys) > 1)).height:
        row = twice.row(0, named=True)
        raise OptionError(
            f"{row['file']}, row {row['row']}: {row['location']} has several reports for "
            f"{row['date']} on {row['as_of']:%Y-%m-%d}, and it is unclear whether they add up. "
            "Give one row for each period and release, or keep one group with where=COLUMN=VALUE."
        )


def add_up(frame: pl.DataFrame) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Turn new reports into versions: the sum of each period's reports up to each release.

    `frame` has a row for each report, or batch of reports, with its day in `released`. A report
    made before its week was over counts from the variable's first release after that.
    """
    releases = frame.select("variable", "released").unique().sort("released")
    due = frame.with_columns(due=pl.max_horizontal("date", "released")).drop("released")
    reports = due.sort("due").join_asof(
        releases,
        left_on="due",
        right_on="released",
        by="variable",
        strategy="forward",
        check_sortedness=False,
    )
    whole, value = reports.drop_nulls("released"), pl.col("value")
    if not whole.height:
        raise OptionError(
            f"{frame['file'][0]}: every report was released before its week was over. "
            "Check the options week_label, as_of_column and as_of_shift."
        )
    versions = (
        whole.group_by(*CELL, as_of="released")
        # A mark of an incomplete period, if the frame has any, goes with the sum.
        .agg(value.sum(), pl.col("^flag$").max(), reports=value.count())
        .sort("as_of")
        .with_columns(pl.when(pl.col("reports").cum_sum() > 0).then(value.cum_sum()).over(CELL))
    )
    notes = []
    if early := reports.height - whole.height:
        notes.append(
            f"Left out {early:,} report(s) of a week that is not over at the last release."
        )
    if blanks := whole["value"].null_count():
        notes.append(f"{blanks:,} blank report(s) add nothing to their periods.")
    return versions.drop("reports"), tuple(notes)


def check_are_values(frame: pl.DataFrame) -> tuple[str, ...]:
    """Ask, or add a note, if later rows look like new reports. Those dwindle; revisions do not."""
    value = pl.col("value")
    frame = _sample(frame).drop_nulls("value").sort("as_of")
    frame = frame.with_columns(release=pl.col("as_of").rle_id().over(SERIES))
    spanned = pl.col("release").last() - pl.col("release").first() + 1
    # Single cases cannot dwindle. But no file of revisions skips releases only to repeat a 1.
    is_scattered = pl.col("ones") & (3 * pl.col("rows") <= 2 * pl.col("spanned"))
    last, earlier = value.last(), (value.sum() - value.last()) / (pl.len() - 1)
    suspects = (
        frame.group_by(CELL)
        .agg(rows=pl.len(), earlier=earlier, last=last, ones=(value == 1).all(), spanned=spanned)
        .filter(pl.col("rows") > 1, pl.col("earlier") > 0)
        .with_columns(
            fallen=(pl.col("last") < _FALLEN * pl.col("earlier")) | is_scattered,
            risen=_FALLEN * pl.col("last") > pl.col("earlier"),
        )
        .with_columns(
            share=pl.col("fallen").mean().over("variable"),
            rises=pl.col("risen").mean().over("variable"),
        )
        .filter("fallen", pl.col("share") > _DOUBTFUL_SHARE)
    )
    if not suspects.height:
        return ()
    # One release that lowers many values, by a correction or a new unit, shows no habit.
    repeats_one = (value == 1) & (value.shift() == 1)
    falls = (
        frame.join(suspects, on=CELL, how="semi", maintain_order="left")
        .filter(((value < _FALLEN * value.cum_max()) | repeats_one).over(CELL))
        .unique(CELL, keep="first")["as_of"]
        .unique_counts()
    )
    if len(falls) < _FEWEST_RELEASES or (2 * falls > falls.sum()).any():
        return ()
    cell = suspects.sort("share", "earlier", *CELL).row(-1, named=True)
    rows = frame.filter(**{key: cell[key] for key in CELL})
    reports = some((f"{number:.10g}" for number in rows["value"]), 8)
    doubt = (
        f"{rows['file'][0]}: later rows look like new reports, not revisions. In "
        f"{cell['share']:.0%} of the periods with several rows they do not build up to the last, "
        f"as in {cell['location']}'s for {cell['date']}: {reports}. Set the option "
        "rows=increments to add them up, or rows=values if each replaces the last."
    )
    # Values that only jump about rise as often as they fall.
    if cell["share"] > max(_FIRM_SHARE, 3 * cell["rises"]):
        raise OptionError(doubt)
    return (f"{doubt} Until then, each replaces the last.",)


def _sample(frame: pl.DataFrame) -> pl.DataFrame:
    """All the rows of some evenly spaced periods, if the frame is large."""
    if (every := frame.height // _SAMPLE_ROWS) > 1:
        days = frame["date"].to_physical().to_numpy()
        days = days - days.min()
        listed = np.flatnonzero(np.bincount(days))
        is_chosen = np.zeros(listed[-1] + 1, bool)
        is_chosen[listed[:: max(min(every, len(listed) // _SAMPLE_PERIODS), 1)]] = True
        frame = frame.filter(is_chosen.take(days))
    return frame
