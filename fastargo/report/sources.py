"""The data of the charts that show each source as it was read."""

from typing import Any

import polars as pl

from fastargo.report.packing import pack_series
from fastargo.runs import Run


def source_series(run: Run) -> list[dict[str, Any]]:
    """For each source: its series, in the order of `Run.as_read`, and the doubts to mark."""
    sources = []
    for rows in run.as_read.partition_by("source"):
        name, number = rows["source"][0], pl.struct("variable", "location").rle_id()
        cells = rows.select("value", number=number, day=pl.col("date").to_physical())
        labels = rows.select("variable", "location").unique(maintain_order=True)
        sources.append(
            {
                "name": name,
                "labels": labels.to_dicts(),
                "series": pack_series(cells, ["number"]),
                "doubts": run.info["inputs"][name]["doubts"],
            }
        )
    return sources
