"""The results of a sweep."""

from dataclasses import dataclass
from typing import Any

import polars as pl


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    """The results of a sweep, as Polars frames. A varied setting's column holds text.

    Attributes:
        points: point, the varied settings, error (null unless the point failed).
        scores: the content of sweep.csv: a row for each point, model and horizon.
        totals: point, model, score, caveats; computed on the forecasts that all points made.
        effects: model, setting, value, score, and ratio, low, high against the first value.
        selection: model, chosen_by, point, score, ratio, low, high against the baseline, caveats.
        info: the varied settings, the score's name, counts, seconds, warnings and caveats.
    """

    points: pl.DataFrame
    scores: pl.DataFrame
    totals: pl.DataFrame
    effects: pl.DataFrame
    selection: pl.DataFrame
    info: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Sweep {self.info['name']!r}: {len(self.points)} points>"
