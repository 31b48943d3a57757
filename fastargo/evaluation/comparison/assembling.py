"""A comparison: the forecasts that all the entrants made, as one run."""

from typing import Any

import polars as pl

from fastargo.evaluation.choices import Choices
from fastargo.evaluation.comparison.field import Field
from fastargo.evaluation.entrants import for_entrants, log_notes, new_leak_signs
from fastargo.evaluation.matching import Overlap, shared_quantiles, within
from fastargo.evaluation.sources import Sources
from fastargo.evaluation.target import common_unit
from fastargo.evaluation.truth import find_truth, runs_truths
from fastargo.evaluation.truth_checks import carried_notes, check_runs_data, scale_notes
from fastargo.hubs import FLU_TRENDS
from fastargo.reading import source_name
from fastargo.runs import (
    FORMAT_VERSION,
    Compact,
    Run,
    baseline_of,
    counted_caveats,
    empty_table,
    losses_of,
    places_table,
)
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.notes import as_saved
from fastargo.support.units import UNITS

_USE_LEADERBOARD = " To rank a hub's teams on all their forecasts, use `fastargo leaderboard`."
_POINT_SCORES, _QUANTILE_SCORES = ("mae", "mse"), ("wis", "log_wis")


class Comparison(Run):
    """A `Run` of the forecasts that all the compared models made. Its origins are the rounds.

    `info["comparison"]` has how many forecasts each model `made`, how many are `common`, how many
    of those are `scored`, and the shared quantile `levels`.
    """


def assemble_comparison(sources: Sources, choices: Choices, score: str | None = None) -> Comparison:
    """Match the forecasts of the runs and the teams, and keep those that every model made."""
    if score not in (None, *(known := (*_POINT_SCORES, *_QUANTILE_SCORES))):
        raise InputError(f"There is no score '{score}'. {suggest(str(score), known)}")
    runs, first = sources.runs, sources.first
    notes = list(sources.notes)
    field = Field(sources, choices, notes)
    geography, entries = field.geography, field.entries
    stated = {name: UNITS["percent"] for name in field.teams if field.names[name] == FLU_TRENDS}
    unit = common_unit(runs, field.teams_target, stated)
    weeks = pl.concat(entry.rows["target_end_date"].unique() for entry in entries)
    carried = field.reader.carried_truths()
    truth = find_truth(
        sources, choices, field.target, unit, geography, weeks, notes, carried=carried
    )
    notes += carried_notes(carried, truth.weeks, truth.source, refuse=not choices.truths)

    made, overlap = {entry.name: len(entry.rows) for entry in entries}, Overlap()
    for entry in entries:
        overlap.add(entry.name, entry.rows)
    field.refuse_if_disjoint(overlap)
    notes += overlap.gap_notes(_USE_LEADERBOARD if len(field.teams) > 2 else "")
    shared = overlap.shared()
    compared = pl.col("location").is_in(shared["location"].unique().to_list())
    observed = truth.weeks.filter(compared)
    unlike = check_runs_data(runs_truths(sources, geography), observed, refuse=truth.from_runs)
    notes += for_entrants(unlike, field.ours)
    for number, entry in enumerate(entries):
        entries[number] = within(entry, shared)
    forecasts = pl.concat((entry.forecasts for entry in entries), rechunk=True)
    grid = shared_quantiles(entries, notes)

    models = [name for name in field.names if name in made]
    summary = {
        "sources": [*runs, *map(str, sources.tables)],
        "truth": [source_name(item) for item in choices.truths] or list(runs)[:1] or [truth.source],
        "made": made,
        "common": len(shared),
        "levels": grid.levels.tolist(),
        "had_teams": bool(field.teams),
    }
    large: dict[str, Any] = {"forecasts": Compact(forecasts), "quantiles": Compact(grid)}
    comparison = Comparison(
        **large,
        truth=observed,
        places=places_table(geography).filter(compared),
        **{name: empty_table(name) for name in ("terms", "coefficients", "choices")},
        info={
            "format_version": FORMAT_VERSION,
            "kind": "comparison",
            "study": _study(field, models, first, choices) | {"unit": truth.unit.name},
            "comparison": summary,
            **{section: {} for section in ("inputs", "versions", "counts", "seconds")},
            "simulated": sources.simulated,
        },
    )
    losses = losses_of(comparison)
    if losses.is_empty():
        raise InputError(
            f"None of the {len(shared):,} common forecasts has a truth. They are for the weeks "
            f"that end from {shared['target_end_date'].min()!s} to "
            f"{shared['target_end_date'].max()!s}: give a --truth with those weeks and locations."
        )
    comparison.info["study"]["score"] = _score(score, first, losses, notes)
    summary["scored"] = losses["task"].n_unique()
    notes += [*counted_caveats(losses), *scale_notes(losses, truth.source, refuse=False)]
    notes += new_leak_signs(losses.filter(pl.col("horizon") > 0), observed, notes)
    comparison.info.update(as_saved(notes))
    log_notes(comparison.info["warnings"])
    return comparison


def _score(
    asked: str | None, first: Run | None, losses: pl.DataFrame, notes: list[str]
) -> str | None:
    """The score that ranks: the one asked for, or the first run's. None leaves it to the unit."""
    score = asked or (first.info["study"].get("score") if first else None)
    if score not in _QUANTILE_SCORES:
        return score
    counts = losses.group_by("model").agg(pl.col("wis").count())
    if not (lacking := sorted(counts.filter(wis=0)["model"])):
        return score
    fault = f"There are no quantile scores of {some(lacking)}"
    if asked:
        raise InputError(
            f"{fault}, so {score} cannot rank them. Give --score mae, or choose --models that "
            "share quantile levels."
        )
    notes.append(f"{fault}, so the ranking is by point forecasts, and not by the run's {score}.")
    return None


def _study(field: Field, models: list[str], first: Run | None, choices: Choices) -> dict[str, Any]:
    """What stands for a study in a comparison's run.json."""

    def present(names: list[str]) -> list[str]:
        return [name for name in names if name in models]

    baselines = field.required(choices.baseline) if choices.baseline else []
    if choices.baseline and not present(baselines):
        raise InputError(f"The baseline {choices.baseline} has none of the chosen forecasts.")
    baselines += field.named(baseline_of(first)) if first else []
    baselines += [name for name in models if "baseline" in f"{name} {field.names[name]}".lower()]
    baselines += [name for name in field.timed if field.names[name].lower() == "naive"]
    baseline = present([*baselines, *models])[0]
    main = field.named(first.info["study"]["main_model"]) if first else []
    return {
        "name": "comparison",
        "main_model": present([*main, *(n for n in models if n != baseline), baseline])[0],
        "baseline": baseline,
        "hub_target": field.target,
        "models": models,
    }
