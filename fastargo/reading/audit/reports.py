"""Versions whose later rows hold only a period's new reports, but would be read as revisions."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fastargo.reading.audit.evidence import Evidence
from fastargo.reading.notes import Doubt
from fastargo.reading.table import CELL, SERIES
from fastargo.support.errors import some

_SAMPLE_ROWS = 5_000  # Enough to judge by, and quick.
_SAMPLE_PERIODS = 12
_FEWEST_RELEASES = 3
_FALLEN = 0.75  # A period has fallen if its last row is under this share of the others' mean.
# Shares of the periods with several rows that have fallen. In real revisions it is under 4%.
_FIRM_SHARE, _DOUBTFUL_SHARE = 0.5, 0.15


def new_reports(evidence: Evidence) -> Iterator[Doubt]:
    """A period's rows that dwindle from release to release. Revisions do not."""
    if evidence.options.rows or "as_of" not in evidence.all_rows.columns:
        return
    value = pl.col("value")
    frame = _sample(evidence.all_rows).drop_nulls("value").sort("as_of", maintain_order=True)
    frame = frame.unique([*CELL, "as_of"], maintain_order=True)
    frame = frame.with_columns(release=pl.col("as_of").rle_id().over(SERIES))
    spanned = pl.col("release").last() - pl.col("release").first() + 1
    # Reports of single cases cannot dwindle. But they skip releases, which snapshots do not.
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
        return
    # One release that lowers many values, by a correction or a new unit, shows no habit.
    repeats_one = (value == 1) & (value.shift() == 1)
    falls = (
        frame.join(suspects, on=CELL, how="semi", maintain_order="left")
        .filter(((value < _FALLEN * value.cum_max()) | repeats_one).over(CELL))
        .unique(CELL, keep="first")["as_of"]
        .unique_counts()
    )
    if len(falls) < _FEWEST_RELEASES or (2 * falls > falls.sum()).any():
        return
    cell = suspects.sort("share", "earlier", *CELL).row(-1, named=True)
    rows = frame.filter(**{key: cell[key] for key in CELL})
    reports = some((f"{number:.10g}" for number in rows["value"]), 8)
    # Values that only jump about rise as often as they fall.
    firm = cell["share"] > max(_FIRM_SHARE, 3 * cell["rises"])
    yield Doubt(
        "later rows look like new reports, not revisions. In "
        f"{cell['share']:.0%} of the periods with several rows they do not build up to the last, "
        f"as in {cell['location']}'s for {cell['date']}: {reports}. Set "
        "rows=increments to add them up, or rows=values if each replaces the last."
        + ("" if firm else " Until then, each replaces the last."),
        firm=firm,
        variable=cell["variable"],
        cells=[(cell["location"], cell["date"])],
    )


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
