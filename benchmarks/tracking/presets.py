"""Check that no preset's forecasts have moved, in short runs on simulated data."""

import argparse
import shutil
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

import fastargo
from fastargo.data.simulator import NATION, simulate
from fastargo.evaluation.history.store import VIEWS
from fastargo.study import Study, annotated_toml, load_study, preset_names
from tests.scenarios import with_versions

BASELINE = Path(__file__).with_name("baseline")
# By frequency. Weekly studies need years of data, for their windows and lags.
DAYS = {"daily": 330, "weekly": 1400}
FIRST_ORIGIN = {"daily": date(2021, 10, 2), "weekly": date(2024, 8, 31)}
# The simulated table that stands in for each source but the target.
STAND_INS = {
    "search": "search",
    "cases": "cases",
    "ili": "ili",
    "current_ili": "ili",
    "ed": "proportion",
    "vaccinations": "vaccinations",
    "truth": "count",
}


def write_data(folder: Path, frequency: str) -> None:
    tables = simulate(seed=7, n_states=4, n_days=DAYS[frequency])
    deaths, ili = tables.pop("target").rename({"deaths": "value"}), tables["ili"]
    ili = ili.rename({"ili": "value"})
    saturday = pl.col("date").dt.offset_by("1d").dt.truncate("1w") + timedelta(days=5)
    weeks = deaths.group_by("location", date=saturday).sum().sort("location", "date")
    tables |= {
        "count": deaths if frequency == "daily" else weeks,
        "percent": ili,
        "proportion": ili.with_columns(pl.col("value") / 100),
        "vaccinations": deaths.with_columns(value=pl.int_range(pl.len()).over("location") / 5),
    }
    if frequency == "weekly":
        releases = [FIRST_ORIGIN[frequency] + timedelta(days=4, weeks=k) for k in range(-8, 8)]
        for unit in ("count", "proportion"):
            whole = unit == "count"
            tables[f"{unit}-versions"] = with_versions(tables[unit], "value", releases, 4, whole)
    (folder / frequency).mkdir()
    for name, table in tables.items():
        table.write_parquet(folder / frequency / f"{name}.parquet")


def shortened(preset: str) -> Study:
    """The preset at two origins. Only what names real places, dates or terms is changed, and the
    counts that make a run long.
    """
    study = load_study(preset)
    frequency, first = study.frequency, FIRST_ORIGIN[study.frequency]
    settings = {
        "geography": f"{frequency}/geography.parquet",
        "nation": NATION,
        "start": first,
        "end": first + timedelta(days=13),
        "exclude": [],
        "imputations": 2,
        "quantiles.window": 4,
        "pooled.terms": ["fever"] if study.pooled.terms else [],
        "search.own_only": ["Elm"] if study.search.own_only else [],
        "second_step.alone": ["Elm"] if study.second_step.alone else [],
        "second_step.unconstrained": ["Birch"] if study.second_step.unconstrained else [],
    }
    for start, end in (
        ("search.selection_start", "search.selection_end"),
        ("second_step.alone_start", "second_step.alone_end"),
    ):
        if study.setting(start):
            settings |= {start: date(2021, 2, 7), end: date(2021, 5, 31)}
    if "argo2" in study.models:
        settings["locations"] = ["nation", "regions", "states"]
    if study.imputation.source:
        settings["imputation.start"] = date(2021, 1, 10)
    target = study.unit + "-versions" * (study.origins == "releases")
    for name in study.sources:
        table = target if name == "target" else STAND_INS[name]
        changes = {"path": f"{frequency}/{table}.parquet", "variables": [], "corrections": []}
        settings |= {f"sources.{name}.{key}": value for key, value in changes.items()}
    return load_study(preset, settings)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/track-presets", description=__doc__)
    parser.add_argument("--accept", action="store_true", help="replace the committed baseline")
    accept = parser.parse_args().accept
    with tempfile.TemporaryDirectory(prefix="fastargo-presets-") as name:
        scratch = Path(name)
        for frequency in DAYS:
            write_data(scratch, frequency)
        studies = [scratch / f"{preset}.toml" for preset in preset_names()]
        for study in studies:
            study.write_text(annotated_toml(shortened(study.stem)), encoding="utf-8")
        history = scratch / "history"
        if not accept:  # In a copy, so that a check adds no record to the repository.
            shutil.copytree(BASELINE, history)
        tracking = fastargo.track(studies, scratch, history, exact=True, timed=False)
        if accept:
            shutil.rmtree(BASELINE, ignore_errors=True)
            shutil.copytree(history, BASELINE, ignore=shutil.ignore_patterns(*VIEWS))
    for study, kind, _, text in tracking.findings.iter_rows():
        print(f"{study}: {kind}. {text}")
    # A preset that has gone, or a model that the baseline lacks, would go unchecked.
    unchecked = tracking.scores.filter(pl.col("ratio").is_null(), pl.lit(not accept))
    gaps = [
        f"{study} has the new model {model}." for study, model in unchecked[:, :2].unique().rows()
    ]
    gaps += tracking.info["notes"]
    print(*gaps, tracking.summary, sep="\n")
    if status := tracking.status or int(bool(gaps)):
        print("If that is intended, run scripts/track-presets --accept, and commit the result.")
    return status


if __name__ == "__main__":
    sys.exit(main())
