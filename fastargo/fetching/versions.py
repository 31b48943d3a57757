"""Build a file of versions in the hubverse's layout, and add to it without losing any."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from fastargo.fetching.tables import check_same_reading
from fastargo.geography import Geography, us_geography
from fastargo.reading import ReadOptions, Table, read_cells, read_table
from fastargo.support.errors import InputError, some
from fastargo.support.shortages import shortage_behind
from fastargo.support.units import unit_named_in

_SCHEMA = pl.Schema(
    {
        "as_of": pl.Date(),
        "target": pl.String(),
        "target_end_date": pl.Date(),
        "location": pl.String(),
        "observation": pl.Float64(),
    }
)
_VERSION = ["target", "as_of"]
_KEYS = [*_VERSION, "location", "target_end_date"]

_NHSN_COLUMNS = {
    "wk inc flu hosp": "totalconfflunewadm",
    "wk inc covid hosp": "totalconfc19newadm",
    "wk inc rsv hosp": "totalconfrsvnewadm",
}
# NHSN's weekly table, with its history, came out in November 2024. Older versions do not get it.
_NHSN_BEGAN, _NHSN_IN_EVERY_HUB = date(2024, 11, 1), date(2024, 11, 27)


def is_nhsn(path: Path) -> bool:
    """Whether a download is NHSN's table of weekly admissions, which has no versions."""
    with path.open("rb") as file:
        header = file.readline(100_000).lower()
    return b"weekendingdate" in header and b"jurisdiction" in header and b"as_of" not in header


def read_versions(
    path: Path, stated: ReadOptions, geography: Geography | None
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """A download's versions, each dated by its true day of release, and the reader's notes."""
    variables = stated.variables
    # If several are wanted, they may be spread over the source's addresses.
    wanted = variables if len(variables) == 1 else ()
    # New reports are saved as they are, and added up when the saved file is read.
    options = ReadOptions(variables=wanted)
    table = read_table([path], options, geography)
    if "as_of" not in table.frame.columns:
        raise InputError(
            f"{path} has no versions, which add_versions needs: a column such as as_of or "
            "report_time. Unset add_versions, and use --refresh to get new data."
        )
    # The reader lets a file's only variable stand in, as wili does for ili. A hub's target cannot.
    found = table.variables_as_written
    if wanted and found != (wanted[0].lower(),) and unit_named_in(found[0]):
        raise InputError(f"{path} has '{found[0]}', but no '{wanted[0]}'. Check the url.")
    rows = _hub_rows(table, geography)
    check_same_reading(path, rows, stated.model_copy(update={"variables": wanted}), geography)
    return rows.filter(pl.col("target").is_in(variables)) if variables else rows, table.notes


def _hub_rows(table: Table, geography: Geography | None) -> pl.DataFrame:
    fips = {p.code: p.fips for p in (geography.places if geography else ()) if p.fips}
    return table.frame.select(
        pl.col("as_of") if "as_of" in table.frame.columns else pl.lit(None, pl.Date).alias("as_of"),
        target=pl.col("variable").cast(pl.String),
        target_end_date="date",
        location=pl.col("location").cast(pl.String).replace(fips),
        observation="value",
    )


def earlier_weeks(nhsn: Path, versions: pl.DataFrame) -> pl.DataFrame:
    """NHSN's weeks from before a hub's first week, as rows of the hub's `versions`.

    They are today's revised values. No later week is taken, so none is ahead of its version, or
    replaces a value that a hub gave in real time.
    """
    cells, found = read_cells(nhsn), [pl.DataFrame(schema=_SCHEMA)]
    for target, column in _NHSN_COLUMNS.items():
        own = versions.filter(target=target)
        if own.is_empty() or column not in cells.columns:
            continue
        frame = cells.select(date="weekendingdate", location="jurisdiction", value=column)
        try:
            table = read_table([frame], ReadOptions(week_label="end"), us_geography())
        except InputError as error:
            raise InputError(f"The column {column} of {nhsn} cannot be read: {error}") from None
        weeks = _hub_rows(table, us_geography()).drop(_VERSION).drop_nulls("observation")
        day = pl.col("as_of")
        starts = (
            own.group_by(_VERSION)
            .agg(start=pl.col("target_end_date").min())
            .sort("as_of")
            .with_columns(pl.col("start").cum_min())
            .filter((day >= _NHSN_IN_EVERY_HUB) | (day.min() >= _NHSN_BEGAN))
        )
        weeks = weeks.join(own.select("location").unique(), on="location")
        rows = starts.join(weeks, how="cross").filter(pl.col("target_end_date") < pl.col("start"))
        found.append(rows.select(_SCHEMA.names()))
    if len(found) == 1:
        raise InputError(
            f"{nhsn} has no column for the study's target. NHSN's are "
            f"{some(_NHSN_COLUMNS.values())}: check $select in the url."
        )
    return pl.concat(found)


def has_earlier_weeks(saved: pl.DataFrame, versions: pl.DataFrame) -> bool:
    """Whether each target in `versions` goes further back in the saved file."""
    starts = [
        dict(rows.group_by("target").agg(pl.col("target_end_date").min()).iter_rows())
        for rows in (saved, versions)
    ]
    return all(starts[0].get(target, start) < start for target, start in starts[1].items())


def read_saved(path: Path) -> pl.DataFrame:
    """The versions that the file has so far. A file of another kind is never replaced."""
    if not path.exists():
        return pl.DataFrame(schema=_SCHEMA)
    try:
        rows = pl.read_parquet(path, glob=False)
        if set(rows.columns) == set(_SCHEMA):
            return rows.select(_SCHEMA.names()).cast(_SCHEMA)
    except (pl.exceptions.PolarsError, OSError) as error:
        if shortage_behind(error):
            raise
    raise InputError(
        f"{path} is damaged, or does not have just the columns {some(_SCHEMA.names())}, so no "
        "version can be added to it. Move it away, and fetch again."
    )


def merged(
    saved: pl.DataFrame, fetched: pl.DataFrame, earlier: Sequence[pl.DataFrame], *, refresh: bool
) -> pl.DataFrame:
    """All the rows of the saved and fetched versions, with the `earlier` weeks.

    A saved value stands, so that past forecasts stay as they were, unless `refresh` is set or it is
    in its target's newest version, which the publisher may have mended since. The earlier weeks are
    revised values, so they never replace a saved one.
    """
    settled = pl.col("as_of") < pl.col("as_of").max().over("target")
    if refresh:
        best_first = [fetched, saved, *earlier]
    else:
        known = saved.select(_VERSION).unique()
        earlier = [rows.join(known, on=_VERSION, how="anti") for rows in earlier]
        best_first = [saved.filter(settled), fetched, saved.filter(~settled), *earlier]
    return pl.concat(best_first).unique(_KEYS, keep="first").sort(_KEYS)


def summary(saved: pl.DataFrame, now: pl.DataFrame, targets: Sequence[str]) -> str:
    """In words, how many versions of these targets are new, and which is the newest."""
    before, after = (rows.filter(pl.col("target").is_in(targets)) for rows in (saved, now))
    count = after["as_of"].n_unique()
    new = count - before["as_of"].n_unique()
    day, week = after.select(pl.max("as_of", "target_end_date")).row(0)
    return (
        f"{some(targets)}: {count:,} version(s), {new:,} of them new. The newest came out on "
        f"{day}, and the data run to {week}."
    )
