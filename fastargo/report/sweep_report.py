"""The report of a sweep."""

from pathlib import Path
from typing import Any

import polars as pl

from fastargo.report.notes import Notes
from fastargo.report.page import write_page
from fastargo.runs import Sweep
from fastargo.support.notes import caveats_in
from fastargo.support.units import score_name

_LISTED_POINTS = 25


def write_sweep_report(sweep: Sweep, path: Path) -> None:
    """Write the page that shows what each setting did, and what choosing among them is worth."""
    info, summary, seasons = sweep.info, sweep.summary(), sweep.summary("season")
    points = {
        row["point"]: {key: row[key] for key in info["vary"]}
        for row in sweep.points.iter_rows(named=True)
    }
    findings = [
        _findings(sweep, model, summary.filter(model=model), seasons.filter(model=model))
        for model in info["verdicts"]
    ]
    failed = sweep.points.drop_nulls("error").group_by("error", maintain_order=True).agg("point")
    settings = [
        {"name": name, "values": values, "range": info["ranges"].get(name)}
        for name, values in info["vary"].items()
    ]
    drawn = ("name", "totals", "effects", "ways", "indices", "untuned", "unchanged", "seeds")
    write_page(
        path,
        "sweep.html",
        ["sweep.js", "sensitivity.js"],
        {
            "score": score_name(info["score"]),
            "vary": settings,
            "points": {number: list(values.values()) for number, values in points.items()},
            "models": [{key: model[key] for key in drawn} for model in findings],
        },
        info=info,
        score=score_name(info["score"]),
        notes=Notes.of(info, caveats_in(info["warnings"])),
        study=info["study"],
        points=points,
        findings=findings,
        unaffected=[
            m for m in summary["model"].unique(maintain_order=True) if m not in info["judged"]
        ],
        failed=failed.rows(),
        listed=_LISTED_POINTS,
    )


def _findings(
    sweep: Sweep, model: str, runs: pl.DataFrame, seasons: pl.DataFrame
) -> dict[str, Any]:
    facts, by_point = sweep.info["judged"][model], {row["point"]: row for row in runs.to_dicts()}
    ways = sweep.tuning.filter(model=model).to_dicts()[:-1]  # The last is no tuning.
    for row in sweep.holdout.filter(model=model).to_dicts():
        ways.append(row | {"chosen_by": f"errors by {sweep.info['tune_until']}"})
    is_listed = (pl.int_range(pl.len()) < _LISTED_POINTS) | (pl.col("point") == facts["against"])
    chosen = [facts["against"], *(way["point"] for way in ways)]
    listed = runs.filter(is_listed | pl.col("point").is_in(chosen))
    by_season = seasons.filter(pl.col("point").is_in(listed["point"].implode()))
    unchanged = next(iter(runs.filter("unchanged").to_dicts()), None)
    return {
        "name": model,
        "level": sweep.info["levels"][model],
        **sweep.info["verdicts"][model],
        "ways": ways,
        "best": by_point.get(facts["best"][0]),
        "runs": listed.to_dicts(),
        "count": len(runs),
        "are_alike": runs["caveats"].n_unique() == 1,
        "totals": runs.filter(pl.col("point") > 0).select("point", "score").rows(),
        "unchanged": unchanged
        and {"score": unchanged["score"], "values": [unchanged[k] for k in sweep.info["vary"]]},
        "seeds": facts["seed_scores"] if facts["seed_sd"] else [],
        "effects": sweep.effects.filter(model=model).drop("model").to_dicts(),
        "indices": sweep.sensitivity.filter(model=model)
        .sort("total", descending=True, maintain_order=True)
        .to_dicts(),
        "seasons": sorted(set(by_season["season"])),
        "by_season": {(row["point"], row["season"]): row for row in by_season.to_dicts()},
    }
