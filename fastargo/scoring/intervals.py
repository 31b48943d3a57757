"""Is one model's gain over another more than noise?"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastargo.periods import DAYS_IN_WEEK
from fastargo.scoring.categories import as_text
from fastargo.scoring.losses import IN_ORDER
from fastargo.scoring.summaries import beside_baseline
from fastargo_kernels import Bools, Floats, Ints

LEAST_WEEKS = 16
BLOCK_WEEKS = 8.0  # Twice the usual longest horizon, within which forecasts share their errors.
_DRAWS = 2000
_LEAST_BLOCKS = 2  # With fewer, most resamples are the sample itself and the interval collapses.


def stationary_indices(
    n: int, block: float, draws: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Resampled positions in a series of length `n`, as an array (draws, n).

    Each position follows the previous one, wrapping round at the end of the series. With
    probability 1 / `block`, a new block starts at a random position instead.
    """
    steps = np.arange(n)
    began = np.maximum.accumulate(np.where(rng.random((draws, n)) < 1 / block, steps, 0), axis=1)
    starts = np.take_along_axis(rng.integers(n, size=(draws, n)), began, axis=1)
    return np.asarray((starts + steps - began) % n, dtype=np.int64)


@lru_cache(maxsize=4)
def resampled_counts(n: int, block: float, seed: int = 0) -> Floats:
    """How often each of `n` origins is in each resample, as (draws, n). No draws if n is small."""
    if n < _LEAST_BLOCKS * block:
        return np.empty((0, n))
    picks = stationary_indices(n, block, _DRAWS, np.random.default_rng(seed))
    cells = picks + n * np.arange(_DRAWS)[:, None]
    counts = np.bincount(cells.ravel(), minlength=picks.size).reshape(picks.shape).astype(float)
    counts.flags.writeable = False
    return counts


def ratio_interval(own: Floats, base: Floats, days: Ints) -> tuple[float, float]:
    """The 95% interval of Σ own / Σ base, or NaN if there are too few origins.

    `own` and `base` are two models' summed losses at the origins `days`, which rise.
    """
    from scipy.special import stdtrit

    if not (len(days) and own.sum() > 0 and base.sum() > 0):
        return np.nan, np.nan
    _, week = np.unique((days - days[0]) // DAYS_IN_WEEK, return_inverse=True)
    own, base = np.bincount(week, own), np.bincount(week, base)
    if len(own) < LEAST_WEEKS:
        return np.nan, np.nan
    effect, share = own / own.sum() - base / base.sum(), (own + base) / (own + base).sum()
    pace = share**2 / (share**2).sum()
    terms = max(2, round(0.4 * (share**2).sum() ** (-2 / 3)))
    waves = 2**0.5 * np.cos(np.pi * np.outer(np.arange(1, terms + 1), pace.cumsum() - pace / 2))
    sizes = (waves - (waves @ share)[:, None]) ** 2 @ pace
    margin = stdtrit(terms, 0.975) * np.sqrt(np.mean((waves @ effect) ** 2 / sizes))
    ratio = own.sum() / base.sum()
    return float(ratio * np.exp(-margin)), float(ratio * np.exp(margin))


def best_set(losses: Floats, days: Ints) -> Bools | None:
    """Which entrants cannot be told from the best, or None if there are too few origins.

    `losses` is [entrant, origin]: summed losses on the same forecasts, at the origins `days`.
    """
    best = losses[losses.sum(axis=1).argmin()]
    lows = np.array([ratio_interval(own, best, days)[0] for own in losses])
    return None if np.isnan(lows).all() else ~(lows > 1)


def ratio_table(
    losses: pl.DataFrame,
    by: Sequence[str],
    baseline: str,
    score: str = "mae",
) -> pl.DataFrame:
    """Each model's score as a ratio to that of `baseline`, with its interval.

    The columns are `level`, `model`, `by`, `n`, `origins`, `ratio`, `low` and `high`.
    `ratio` is the `relative_*` of `summary_table`. `low` and `high` bound its 95% interval, and
    are null where there are too few origins.
    """
    keys = ["level", "model", *by]
    own, base = pl.col(f"own_{score}"), pl.col(f"base_{score}")
    in_location = pl.len().over(*dict.fromkeys([*keys, "location"]))  # For equal weights.
    series = (
        beside_baseline(losses, baseline)
        .filter(own.is_not_null())
        .with_columns(own=own / in_location, base=base / in_location)
        .group_by(*keys, "origin", maintain_order=True)
        .agg(pl.col("own", "base").sum(), n=pl.len().cast(pl.Int64))
        .pipe(as_text)
        .sort(*keys, "origin")
        .group_by(keys, maintain_order=True)
        .agg(
            "own",
            "base",
            pl.col("n").sum(),
            origins=pl.len(),
            days=pl.col("origin").to_physical(),
        )
        .collect(engine=IN_ORDER)
    )
    bounds = [
        ratio_interval(*map(np.array, row)) for row in series.select("own", "base", "days").rows()
    ]
    low, high = np.reshape(bounds, (-1, 2)).T
    total = pl.col("base").list.sum()
    return series.select(
        *keys, "n", "origins", ratio=pl.when(total > 0).then(pl.col("own").list.sum() / total)
    ).with_columns(
        pl.Series("low", low, nan_to_null=True), pl.Series("high", high, nan_to_null=True)
    )
