"""Signs that a user's forecaster has seen the future, by some way that the engine cannot close."""

from collections.abc import Collection

import polars as pl

from fastargo.runs.run import Run, baseline_of, losses_of
from fastargo.scoring import score_table

# The hubs' best teams, and our own models, have about half the error of persistence.
_IMPLAUSIBLE_RATIO = 0.2
_LEAST_FORECASTS = 10


def too_good(run: Run, forecasters: Collection[str]) -> list[str]:
    """A warning for each forecaster whose error is implausibly small at some horizon."""
    if not forecasters:
        return []
    suspects = score_table(losses_of(run), ["horizon"], baseline_of(run)).filter(
        pl.col("model").is_in(list(forecasters)),
        pl.col("n") >= _LEAST_FORECASTS,
        pl.col("relative_mae") < _IMPLAUSIBLE_RATIO,
    )
    return [
        f"The error of '{row['model']}' is implausibly small: {row['relative_mae']:.0%} of "
        f"{baseline_of(run)}'s at horizon {row['horizon']}. Suspect a leak: check that it reads "
        "nothing but what it is given, and holds nothing that was fitted on later data."
        for row in suspects.unique("model", keep="first", maintain_order=True).to_dicts()
    ]
