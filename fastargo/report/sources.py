"""The section on sources: which models used each, and its series as they were read."""

from typing import Any

import polars as pl

from fastargo.report.formats import percent
from fastargo.report.packing import pack_series
from fastargo.runs import Run


def source_users(run: Run) -> dict[str, dict[str, list[str]]]:
    """For each source, its models by the share of their forecasts that used it, as it is shown."""
    users: dict[str, dict[str, list[str]]] = {}
    for name, account in run.info.get("sources", {}).items():
        users[name] = {}
        for model, share in sorted(account["used_by"].items(), key=lambda use: -use[1]):
            users[name].setdefault(percent(share), []).append(model)
    return users


def source_series(run: Run) -> list[dict[str, Any]]:
    """For each source: its series, in the order of `Run.as_read`, and the doubts to mark."""
    sources = []
    for rows in run.as_read.partition_by("source"):
        if rows["value"].is_null().all():
            continue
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
