"""The rows that a run submits: its quantiles in the hub's terms, and its other outputs."""

import logging
from datetime import date
from statistics import NormalDist

import polars as pl

from fastargo.errors import InputError, some, suggest
from fastargo.hubs.bounds import PLAUSIBLE, held_to
from fastargo.hubs.configuration import Hub, Target
from fastargo.hubs.conforming import FORECAST, conform, refuse
from fastargo.hubs.other_outputs import OUTPUT_SCHEMA, FinishedRun, other_outputs
from fastargo.hubs.place_codes import hub_places
from fastargo.hubs.rounds import with_rounds
from fastargo.scoring import LEVEL_DIGITS, quantile_levels
from fastargo.study import HUB_LEVELS

_log = logging.getLogger(__name__)


def submission_rows(
    run: FinishedRun, model: str, hub: Hub | None, round_date: date | None
) -> pl.DataFrame:
    """Every round's rows, in the columns of the US hubs. With a hub, also each row's `task`."""
    quantiles = run.quantiles.filter(pl.col("model") == model)
    if quantiles.is_empty():
        models = run.quantiles["model"].unique().sort()
        raise InputError(f"The run has no quantiles of a model '{model}'. {suggest(model, models)}")
    if quantile_levels(quantiles).round(LEVEL_DIGITS).tolist() != list(HUB_LEVELS):
        raise InputError("The run lacks the hubs' 23 quantile levels. Run the study again.")
    quantiles = with_rounds(quantiles, hub, round_date)
    seasons: dict[int, tuple[Target | None, list[date]]] = {}
    for day in quantiles["reference_date"].unique().sort():
        target = hub.target(run.info["study"]["hub_target"], day) if hub else None
        seasons.setdefault(id(target and target.tasks[0]), (target, []))[1].append(day)
    rows = pl.concat(
        _season_rows(run, quantiles.filter(pl.col("reference_date").is_in(days)), hub, target)
        for target, days in seasons.values()
    )
    if rows.is_empty():
        raise InputError(
            f"'{model}' has no forecast for any location that hubs take (the nation and the "
            "states). Choose another model or other locations."
        )
    rows = rows.sort("reference_date", maintain_order=True)
    return conform(rows, hub) if hub else rows


def _season_rows(
    run: FinishedRun, quantiles: pl.DataFrame, hub: Hub | None, target: Target | None
) -> pl.DataFrame:
    """The rows of the rounds that share one set of rules."""
    study = run.info["study"]
    places = hub_places(run.places, hub, target)
    days = (pl.col("target_end_date") - pl.col("reference_date")).dt.total_days()
    horizon = ((days - (hub.week_offset if hub else 0)) // 7).cast(pl.Int32)
    quantiles = quantiles.join(places, on="location").with_columns(
        pl.col("value").fill_nan(None),
        pl.col("quantile").round(LEVEL_DIGITS),
        target=pl.lit(study["hub_target"]),
    )
    quantiles = _within_bounds(
        quantiles.with_columns(
            location="hub_code",
            horizon=horizon,
            output_type_id="quantile",
            own_location="location",
            own_horizon="horizon",
        ).sort(*FORECAST, "quantile"),
        study["hub_target"],
        counts=study.get("unit", "count") == "count",
        has_rules=hub is not None,
    ).with_columns(location="own_location", horizon="own_horizon")
    others = other_outputs(
        run, quantiles.select(*run.quantiles.columns, "reference_date", "population"), hub
    )
    own = _at_levels(quantiles, target).with_columns(
        output_type=pl.lit("quantile"), output_type_id=pl.col("quantile").cast(pl.String)
    )
    parts = [own, others]
    if target and "median" in target.outputs and target.outputs["median"].is_required:
        medians = quantiles.filter(quantile=0.5)
        parts.append(medians.with_columns(output_type=pl.lit("median"), output_type_id=None))
    rows = pl.concat(part.select(OUTPUT_SCHEMA.names()).cast(OUTPUT_SCHEMA) for part in parts)
    counted = (pl.col("target") == study["hub_target"]) & (study.get("unit") == "count")
    rounds = quantiles.select("origin", "reference_date").unique()
    return (
        rows.join(rounds, on="origin", maintain_order="left")
        .join(places, on="location", maintain_order="left")
        .with_columns(
            horizon=horizon,
            location="hub_code",
            value=pl.when(counted).then(pl.col("value").round()).otherwise("value"),
        )
        .select(*FORECAST, "target_end_date", "output_type", "output_type_id", "value")
        .sort("reference_date", "target", "output_type", "location", "horizon", maintain_order=True)
    )


def _within_bounds(
    rows: pl.DataFrame, target: str, *, counts: bool, has_rules: bool
) -> pl.DataFrame:
    """The quantiles that have values, held to the target's plausible bound. Nonsense is refused."""
    value = pl.col("value")
    blank = value.is_null().any().over(FORECAST)
    if without_data := rows.filter(blank)["location"].unique().sort().to_list():
        _log.warning(
            "Some forecasts have no value and are left out of the submission, for locations %s.",
            some(without_data),
        )
    rows = rows.filter(~blank)
    written = value.round() if counts else value
    refuse(rows, written < 0, "is negative")
    bound = PLAUSIBLE.get(target)
    # Where the hub's own rules and a bound are both known, only a tail may be cut back so far.
    judged = written.median().over(FORECAST) if bound and has_rules else written
    everyone = (judged >= pl.col("population")).fill_null(False) & counts
    refuse(rows, value.is_infinite() | everyone, "reaches the population")
    refuse(rows, written.diff().over(FORECAST) < 0, "falls as the level rises")
    if bound is None:
        return rows
    if not counts:
        refuse(rows, value.median().over(FORECAST) > 1, "is outside the hub's range of 0 to 1")
    return held_to(rows, bound.limit, f"the hub's plausible bound of {bound}")


def _at_levels(quantiles: pl.DataFrame, target: Target | None) -> pl.DataFrame:
    """Add the levels that the hub requires between ours, linearly in their normal scores."""
    listed = target.outputs.get("quantile") if target else None
    required = map(float, listed.output_type_id.needed if listed else ())
    wanted = [p for p in required if p not in HUB_LEVELS and HUB_LEVELS[0] < p < HUB_LEVELS[-1]]
    if not wanted:
        return quantiles
    _log.warning("The quantiles at levels %s are interpolated between the run's.", some(wanted))
    score, parts = NormalDist().inv_cdf, [quantiles]
    for level in wanted:
        low = max(ours for ours in HUB_LEVELS if ours < level)
        high = min(ours for ours in HUB_LEVELS if ours > level)
        share = (score(level) - score(low)) / (score(high) - score(low))
        below, above = quantiles.filter(quantile=low), quantiles.filter(quantile=high)
        values = below["value"] + share * (above["value"] - below["value"])
        parts.append(below.with_columns(quantile=pl.lit(level), value=values))
    return pl.concat(parts).sort(*FORECAST, "quantile")
