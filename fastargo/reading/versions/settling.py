"""Settle a source's versions: when each was released, and which of its values stand."""

from collections.abc import Mapping
from datetime import datetime

import polars as pl

from fastargo.periods import DAILY, Frequency
from fastargo.reading.options import ReadOptions
from fastargo.reading.table import CELL
from fastargo.reading.versions.increments import add_up
from fastargo.reading.versions.releases import Dating, release_days
from fastargo.reading.versions.withdrawals import settle_withdrawals
from fastargo.support.errors import OptionError

# A partial week with this many cases would almost surely have gained more by its end.
_TELLING_COUNT = 10


def settle_versions(
    frame: pl.DataFrame,
    frequency: Frequency,
    options: ReadOptions,
    datings: Mapping[datetime, Dating],
    flusight: bool,
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Turn `as_of` into the day of release. Also returns notes for the user.

    If two versions fall on one day, the later one's values win.
    """
    days, notes = release_days(frame, frequency, options.as_of_shift, datings, flusight)
    released = pl.col("as_of").replace_strict(days, return_dtype=pl.Date)
    if all(stamp.date() == day for stamp, day in days.items()):
        released = pl.col("as_of").cast(pl.Date)  # Faster than looking each one up.
    dated = frame.with_columns(released=released)
    if options.rows == "increments":
        _refuse_unbegun(dated.drop_nulls("value"), frequency)
        frame, added_notes = add_up(dated)
        return frame, notes + added_notes
    frame, partial_notes = _drop_partial_weeks(dated, frequency)
    if options.absent == "zero" and not options.complete_versions:
        frame = pl.concat([frame, _never_repeated(dated, frame)])
    frame, withdrawn_notes = settle_withdrawals(frame, frequency, options.complete_versions)
    if len(set(days.values())) < len(days):
        frame = frame.sort("as_of").unique([*CELL, "released"], keep="last")
    frame = frame.drop("as_of").rename({"released": "as_of"})
    return frame, notes + partial_notes + withdrawn_notes


def _drop_partial_weeks(
    frame: pl.DataFrame, frequency: Frequency
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Leave out values that were released before their week's last day."""
    is_early = (pl.col("date") > pl.col("released")) & pl.col("value").is_not_null()
    early = frame.filter(is_early)
    if not early.height:
        return frame, ()
    _refuse_unbegun(early, frequency)
    rest = frame.filter(~is_early)
    kept = rest.join(_stale(rest, early), on=["variable", "date", "as_of"], how="anti")
    row = early.sort("as_of", "date", "row").row(-1, named=True)
    example = (
        f"such as {row['location']}'s for the week ending {row['date']}, released on "
        f"{row['released']}"
    )
    if not kept["value"].count():
        raise OptionError(
            f"{row['file']}: every value was released before its week was over, {example}. "
            "Check the options week_label, as_of_column and as_of_shift."
        )
    note = (
        f"Left out {frame.height - kept.height:,} value(s) of partial weeks, which were released "
        f"before the week was over, {example}. If those weeks were whole, check the options "
        "week_label and as_of_shift."
    )
    return kept, (note,)


def _stale(rest: pl.DataFrame, early: pl.DataFrame) -> pl.DataFrame:
    """The `variable, date, as_of` of later versions that still end with the same partial week.

    The sign is that the week's values have not changed since it was partial. That proves nothing
    if it had only a few cases, as the rest of the week may well have had none, or if the version
    has begun a newer partial week.
    """
    partial = early.sort("as_of").unique(CELL, keep="last").select(*CELL, partial="value")
    value = pl.col("value")
    telling = (value.abs().sum() >= _TELLING_COUNT) | (value % 1 != 0).any()
    return (
        rest.drop_nulls("value")
        .filter(pl.col("date") == pl.col("date").max().over("variable", "as_of"))
        .join(early, on=["variable", "as_of"], how="anti")
        .join(partial, on=CELL, how="left")
        .group_by("variable", "date", "as_of")
        .agg(stale=value.eq_missing(pl.col("partial")).all() & telling)
        .filter("stale")
    )


def _never_repeated(dated: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
    """Partial values that the first version to reach their week omits, as rows of that version.

    A version may list only what has changed, and these weeks must not pass for weeks with no case.
    """
    is_early = pl.col("date") > pl.col("released")
    partial = dated.filter(is_early).drop_nulls("value").sort("as_of").unique(CELL, keep="last")
    whole = kept.filter(~is_early)
    reach = whole.group_by("variable", "as_of", "released").agg(reach=pl.max("date"))
    return (
        partial.drop("as_of", "released")
        .join(reach, on="variable")
        .filter(pl.col("reach") >= pl.col("date"))
        .sort("as_of")
        .unique(CELL, keep="first")
        .join(whole, on=[*CELL, "as_of"], how="anti")
        .select(kept.columns)
    )


def _refuse_unbegun(rows: pl.DataFrame, frequency: Frequency) -> None:
    """Refuse a value that was supposedly released before its period began."""
    unbegun = rows.filter(pl.col("released") <= frequency.shift_dates(pl.col("date"), -1))
    if unbegun.height:
        row = unbegun.row(0, named=True)
        of_weeks = "" if frequency is DAILY else "week_label, week_system, "
        raise OptionError(
            f"{row['file']}, row {row['row']}: the value for {row['date']} is in a version of "
            f"{row['released']}, before its period began. Correct the date, or set the option "
            f"{of_weeks}as_of_column or as_of_shift."
        )
