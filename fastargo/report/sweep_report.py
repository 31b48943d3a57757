"""The report of a sweep."""

from pathlib import Path
from typing import Any

import polars as pl

from fastargo.report.notes import Notes
from fastargo.report.page import write_page
from fastargo.runs import Sweep
from fastargo.support.notes import caveats_in

_LISTED_POINTS = 25


def write_sweep_report(sweep: Sweep, path: Path) -> None:
    """Write the page that shows what each setting did, and what choosing among them is worth."""
    info = sweep.info
    points = {
        row["point"]: {key: row[key] for key in info["vary"]}
        for row in sweep.points.iter_rows(named=True)
    }
    totals = sweep.totals.filter(pl.col("score").is_finite())
    models = totals["model"].unique(maintain_order=True).to_list()
    models.sort(key=lambda name: (name != info["main_model"], name == info["baseline"]))
    findings = [_findings(sweep, totals.filter(model=name), name) for name in models]
    failed = sweep.points.drop_nulls("error").group_by("error", maintain_order=True).agg("point")
    write_page(
        path,
        "sweep.html",
        ["sweep.js"],
        {
            "baseline": info["baseline"],
            "score": info["score"],
            "vary": [{"name": name, "values": values} for name, values in info["vary"].items()],
            "points": {number: list(values.values()) for number, values in points.items()},
            "models": findings,
        },
        info=info,
        notes=Notes.of(info, caveats_in(info["warnings"])),
        study=info["study"],
        points=points,
        findings=findings,
        failed=failed.rows(),
        listed=_LISTED_POINTS,
    )


def _findings(sweep: Sweep, totals: pl.DataFrame, model: str) -> dict[str, Any]:
    return {
        "name": model,
        "level": sweep.info["levels"][model],
        "totals": totals.sort("score", "point").select("point", "score").rows(),
        "caveats": {row["point"]: row.get("caveats") for row in totals.iter_rows(named=True)},
        "effects": sweep.effects.filter(model=model).drop("model").to_dicts(),
        "selection": {
            row["chosen_by"]: row
            for row in sweep.selection.filter(model=model).drop("model").iter_rows(named=True)
        },
    }
