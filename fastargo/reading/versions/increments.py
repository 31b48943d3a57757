"""Releases whose rows hold only the new reports of a period, and not its whole value."""

import polars as pl

from fastargo.reading.options import ReadOptions
from fastargo.reading.table import CELL
from fastargo.support.errors import OptionError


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
