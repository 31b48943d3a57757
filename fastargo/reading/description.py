"""The summaries and tidy tables that `fastargo inspect` prints."""

import polars as pl

from fastargo.geography import Geography
from fastargo.periods import WEEKLY, Frequency, to_day
from fastargo.reading.table import CELL, SERIES, Table, with_version
from fastargo.support.errors import some


def tidy_table(table: Table) -> pl.DataFrame:
    """The table sorted and with plain types, so it is the same however its file was saved."""
    frame = table.frame.sort(with_version(CELL, table.frame))
    return frame.with_columns(pl.col(SERIES).cast(pl.String), pl.col("value") + 0.0)  # No -0.0.


def describe(table: Table) -> dict[str, str]:
    """Summarise a table as {heading: finding}. Findings on values use their latest revisions."""
    frame, versioned = table.frame, "as_of" in table.frame.columns
    newest = frame.sort("as_of").unique(CELL, keep="last") if versioned else frame
    present = newest.drop_nulls("value")
    first, last = frame.select(first=pl.min("date"), last=pl.max("date")).row(0)
    frequency = table.frequency
    periods = frequency.between(to_day(first), to_day(last)) + 1
    return {
        "Layout": table.layout + (", running totals, differenced" if table.zero_before else ""),
        "Frequency": frequency.name + (f", ending on {last:%A}" if frequency is WEEKLY else ""),
        "Span": f"{first} to {last}, {periods:,} {frequency.period}s",
        "Locations": _listed(frame["location"]),
        "Variables": _listed(frame["variable"]),
        "Values": f"{present.height:,}, and {newest.height - present.height:,} blank",
        "Gaps": _gaps(present, frequency),
        "Negative values": _negatives(present),
        "All-zero terms": _zeros(newest),
        "Versions": _versions(frame) if versioned else "none",
        **({"Revisions": _revisions(frame)} if versioned else {}),
    }


def _listed(names: pl.Series) -> str:
    distinct = sorted(names.unique().to_list())
    return f"{len(distinct):,} ({some(distinct, 8)})"


def _gaps(present: pl.DataFrame, frequency: Frequency) -> str:
    """Describe the periods that have no value between a series' first and last values."""
    day = pl.col("date")
    periods = frequency.between_dates(day.min(), day.max()) + 1
    series = present.group_by(SERIES).agg(missing=periods - pl.len())
    holed = series.filter(pl.col("missing") > 0).sort(-pl.col("missing"), *SERIES)
    if not holed.height:
        return "none"
    variable, location, most = holed.row(0)
    worst = present.filter(variable=variable, location=location).sort("date")
    following = frequency.shift_dates(day, 1)
    start = worst.select(following.filter(day.shift(-1) > following).first())
    return (
        f"{holed['missing'].sum():,} missing in {holed.height:,} of {series.height:,} series; "
        f"most in {location}, {variable}: {most:,}, the first on {start.item()}"
    )


def _negatives(present: pl.DataFrame) -> str:
    negative = present.filter(pl.col("value") < 0).sort("value", *CELL)
    if not negative.height:
        return "none"
    variable, location, date, value = negative.select(*CELL, "value").row(0)
    return f"{negative.height:,}; the lowest is {value:,.10g} in {location}, {variable}, on {date}"


def _zeros(newest: pl.DataFrame) -> str:
    series = newest.group_by(SERIES).agg(zero=(pl.col("value") == 0).all())
    if not (count := series["zero"].sum()):
        return "none"
    terms = series.group_by("variable").agg(pl.col("zero").all()).filter("zero")["variable"]
    everywhere = _listed(terms) if len(terms) else "none"
    return f"{everywhere} everywhere; {count:,} of {series.height:,} series are all zero or blank"


def _versions(frame: pl.DataFrame) -> str:
    days = frame["as_of"].unique().sort()
    return f"{len(days):,}, released from {days[0]} to {days[-1]}"


def _revisions(frame: pl.DataFrame) -> str:
    """Describe how much values changed between their first report and their latest revision."""
    reports = pl.col("value").sort_by("as_of")
    cells = frame.drop_nulls("value").group_by(CELL).agg(old=reports.first(), new=reports.last())
    change = (pl.col("new") - pl.col("old")).abs()
    revised = cells.filter(change > 0).sort(-change, *CELL)
    if not revised.height:
        return "none"
    share = revised.select(
        (change / pl.col("old").abs()).filter(pl.col("old") != 0).median()
    ).item()
    variable, location, date, old, new = revised.row(0)
    return (
        f"{revised.height:,} of {cells.height:,} values changed after their first report"
        + ("" if share is None else f", by a median of {share:.1%}")
        + f"; most in {location}, {variable}, on {date}: from {old:,.10g} to {new:,.10g}"
    )


def describe_geography(geography: Geography) -> dict[str, str]:
    """Summarise a geography as {heading: finding}."""
    borders = sum(len(place.neighbours) for place in geography.places) // 2
    return {
        "Layout": "geography",
        "Nation": geography.nation,
        "Regions": f"{len(geography.regions):,} ({some(geography.regions, 10) or 'none'})",
        "Locations": f"{len(geography.states):,} ({some(geography.states, 8)})",
        "Population": f"{geography[geography.nation].population:,.0f}",
        "Borders": f"{borders:,}",
    }


def tidy_geography(geography: Geography) -> pl.DataFrame:
    """The geography as a sorted table, with one row for each location."""
    rows = [
        (p.code, p.name, p.level, p.region, float(p.population), ";".join(p.neighbours) or None)
        for p in sorted(geography.places, key=lambda place: (place.level, place.code))
    ]
    schema = ["location", "name", "level", "region", "population", "neighbours"]
    return pl.DataFrame(rows, schema=schema, orient="row", infer_schema_length=None)
