"""The rows that a run submits: its quantiles in the hub's terms, and its other outputs."""

import logging
from datetime import date

import polars as pl

from fastargo.errors import InputError, some, suggest
from fastargo.hubs.bounds import PLAUSIBLE, held_to
from fastargo.hubs.configuration import Hub, Target
from fastargo.hubs.conforming import FORECAST, conform, refuse
from fastargo.hubs.levels import levels_between, with_levels
from fastargo.hubs.other_outputs import FinishedRun, rate_change_rows, sample_rows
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
    study, model = run.info["study"], quantiles["model"][0]
    name, counts = study["hub_target"], study.get("unit", "count") == "count"
    places = hub_places(run.places, hub, target)
    rounds = dict(quantiles.select("origin", "reference_date").unique().iter_rows())

    def in_hub_terms(rows: pl.DataFrame) -> pl.DataFrame:
        day = pl.col("origin").replace_strict(rounds, return_dtype=pl.Date)
        days = (pl.col("target_end_date") - day).dt.total_days() - (hub.week_offset if hub else 0)
        return rows.join(places, on="location", maintain_order="left").with_columns(
            reference_date=day,
            target=pl.col("target") if "target" in rows.columns else pl.lit(name),
            horizon=(days // 7).cast(pl.Int32),
            location="hub_code",
        )

    level = pl.col("quantile").round(LEVEL_DIGITS)
    quantiles = in_hub_terms(quantiles.with_columns(level, output_type_id=level))
    quantiles = _checked(quantiles.sort(*FORECAST, "quantile"), name, counts, hub is not None)
    parts = [
        _at_levels(quantiles, target).with_columns(
            output_type=pl.lit("quantile"), output_type_id="quantile"
        ),
        *map(in_hub_terms, sample_rows(run, model, rounds, target)),
        *map(in_hub_terms, rate_change_rows(run, model, rounds, places, hub)),
    ]
    if target and "median" in target.outputs and target.outputs["median"].is_required:
        medians = quantiles.filter(quantile=0.5)
        parts.append(medians.with_columns(output_type=pl.lit("median"), output_type_id=None))
    text = pl.col("output_type_id").cast(pl.String)
    columns = (*FORECAST, "target_end_date", "output_type", text, "value", "population")
    rows = pl.concat(part.select(columns) for part in parts)
    own, value = pl.col("target") == name, pl.col("value")
    if counts:
        rows = rows.with_columns(value=pl.when(own).then(value.round()).otherwise(value))
    if bound := PLAUSIBLE.get(name):
        rows = held_to(
            rows, pl.when(own).then(bound.limit), f"the hub's plausible bound of {bound}"
        )
    order = ("reference_date", "target", "output_type", "location", "horizon")
    return rows.drop("population").sort(order, maintain_order=True)


def _checked(rows: pl.DataFrame, target: str, counts: bool, has_rules: bool) -> pl.DataFrame:
    """The forecasts that have values. One that no hub could take is refused."""
    rows = rows.with_columns(pl.col("value").fill_nan(None))
    blank = pl.col("value").is_null().any().over(FORECAST)
    if without_data := rows.filter(blank)["location"].unique().sort().to_list():
        _log.warning(
            "Some forecasts have no value and are left out of the submission, for locations %s.",
            some(without_data),
        )
    rows = rows.filter(~blank)
    value = pl.col("value").round() if counts else pl.col("value")
    refuse(rows, value < 0, "is negative")
    # A tail is later held to the hub's bound. A middle this high means that the data are wrong.
    middle = value.median().over(FORECAST)
    judged = middle if has_rules and target in PLAUSIBLE else value
    everyone = (judged >= pl.col("population")).fill_null(False) & counts
    refuse(rows, value.is_infinite() | everyone, "reaches the population")
    if target in PLAUSIBLE and not counts:
        refuse(rows, middle > 1, "is outside the hub's range of 0 to 1")
    refuse(rows, value.diff().over(FORECAST) < 0, "falls as the level rises")
    return rows


def _at_levels(quantiles: pl.DataFrame, target: Target | None) -> pl.DataFrame:
    """Add the levels that the hub requires between ours, linearly in their normal scores."""
    listed = target.outputs.get("quantile") if target else None
    required = map(float, listed.output_type_id.needed if listed else ())
    if wanted := levels_between(required):
        _log.warning("The quantiles at levels %s are interpolated between the run's.", some(wanted))
    return with_levels(quantiles, wanted, FORECAST)
