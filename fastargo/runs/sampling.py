"""`Run.samples`: which forecasts to draw from, and how their horizons are tied together."""

import logging
from numbers import Integral

import polars as pl

from fastargo.hubs import trajectories
from fastargo.runs.run import SCHEMAS, Run, compact_of, empty_table, query_of
from fastargo.runs.selection import Days, Names, chosen_locations, chosen_models, chosen_origins
from fastargo.scoring import as_text
from fastargo.support.errors import InputError, TooLargeError, some

_log = logging.getLogger(__name__)

_MOST_SAMPLES = 10_000
_MOST_ROWS = 25_000_000
_ROW_BYTES = 56


def samples(
    run: Run,
    n: int,
    model: Names | None,
    location: Names | None,
    origin: Days | None,
    seed: int | None,
) -> pl.DataFrame:
    if not _is_whole(n) or not 1 <= n <= _MOST_SAMPLES:
        raise InputError(f"n is {n!r}. Give a whole number from 1 to {_MOST_SAMPLES:,}.")
    if seed is not None and (not _is_whole(seed) or seed < 0):
        raise InputError(f"seed is {seed!r}. Give a whole number that is not negative.")
    if run.info.get("kind") == "comparison":
        raise InputError("A comparison has no samples. Draw them from the run that it came from.")
    study = run.info["study"] | ({} if seed is None else {"seed": seed})
    forecasts = compact_of(run, "forecasts")
    models = chosen_models(study["main_model"] if model is None else model, forecasts)
    forecasts = forecasts.filter(pl.col("model").is_in(models))
    origins = [forecasts["origin"].max()] if origin is None else chosen_origins(origin, forecasts)
    chosen = pl.col("origin").is_in(origins)
    if location is not None:
        chosen &= pl.col("location").is_in(chosen_locations(run, location, forecasts))
    forecasts = forecasts.filter(chosen)
    if (rows := forecasts.height * int(n)) > _MOST_ROWS:
        raise TooLargeError(
            f"{n:,} samples of {forecasts.height:,} forecasts would be {rows:,} rows, and take "
            f"up to {rows * _ROW_BYTES / 1e9:.1f} GB. The most is {_MOST_ROWS:,} rows. Ask for "
            "fewer samples, or for a few locations or origins at a time: the draws are the same."
        )
    chosen &= pl.col("model").is_in(models)
    tables = {name: empty_table(name) for name in SCHEMAS} | {
        "quantiles": query_of(run, "quantiles").filter(chosen).collect(),
        "correlations": run.correlations.filter(chosen),
        "recent_weeks": run.recent_weeks,
    }
    part = Run(**tables, info={"study": study})
    # Only a study with hub samples learns correlations, from what is known at each origin. To learn
    # them here would be a leak, because the run's truth has later revisions.
    random_walk = run.recent_weeks.is_empty()
    drawn = [_drawn(part, as_text(forecasts), name, int(n), random_walk) for name in models]
    if random_walk and study["horizons"] > 1:
        _log.warning(
            "The samples' horizons are tied together as a random walk's are. To learn that from "
            "the model's past errors instead, run the study with hub_samples=100."
        )
    return pl.concat(drawn)


def _drawn(part: Run, asked: pl.DataFrame, model: str, n: int, random_walk: bool) -> pl.DataFrame:
    if model not in part.quantiles["model"]:
        raise InputError(
            f"Samples are drawn from quantiles, and '{model}' has none for these locations and "
            "origins. Choose others, and check that quantiles.method is not 'none'."
        )
    drawn = trajectories(part, model, n, random_walk=random_walk)
    lacking = asked.filter(model=model).join(
        drawn.gather_every(n), on=["location", "origin"], how="anti"
    )
    names = some(lacking["location"].unique().sort())
    if drawn.is_empty():
        raise InputError(
            f"A trajectory needs every horizon, and '{model}' lacks one for {names}. Choose "
            "another origin or model."
        )
    if names:
        _log.warning("No samples are drawn for %s where '%s' lacks a forecast.", names, model)
    return drawn.select(pl.lit(model).alias("model"), pl.all())


def _is_whole(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool)
