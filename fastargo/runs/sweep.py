"""The results of a sweep."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import polars as pl

from fastargo.study import UNCHANGED
from fastargo.support.errors import InputError, suggest
from fastargo.workers import fork_safe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT, _WHOLE, _NUMBER = pl.String(), pl.Int64(), pl.Float64()
_RATIO = dict.fromkeys(("ratio", "low", "high"), _NUMBER)
_CHOICE = {"model": _TEXT, "chosen_by": _TEXT, "point": _WHOLE, "score": _NUMBER, **_RATIO}
_INDICES = ("first_order", "total")
SWEEP_SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "totals": {"model": _TEXT, "point": _WHOLE, "score": _NUMBER, "caveats": _TEXT},
    "effects": {"model": _TEXT, "setting": _TEXT, "value": _TEXT, "score": _NUMBER, **_RATIO},
    "selection": {**_CHOICE, "caveats": _TEXT},
    "tuning": {**_CHOICE, "caveats": _TEXT},
    "ranking": {
        **{"model": _TEXT, "season": _TEXT, "point": _WHOLE, "score": _NUMBER, **_RATIO},
        **{"in_best_set": pl.Boolean(), "caveats": _TEXT},
    },
    "sensitivity": {
        **{"model": _TEXT, "setting": _TEXT, **dict.fromkeys(_INDICES, _NUMBER)},
        **{f"{index}_{end}": _NUMBER for index in _INDICES for end in ("low", "high")},
        **{"r2": _NUMBER, "seed_floor": _NUMBER, "note": _TEXT},
    },
    "holdout": {
        **{"model": _TEXT, **_RATIO, "score": _NUMBER, "unchanged_score": _NUMBER},
        **{"point": _WHOLE, "origins": _WHOLE, "caveats": _TEXT},
    },
}


def _empty(name: str) -> Callable[[], pl.DataFrame]:
    return lambda: pl.DataFrame(schema=SWEEP_SCHEMAS[name])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sweep:
    """The results of a sweep, as Polars frames. A varied setting's column holds text.

    The unchanged study, in which nothing is varied, is point 0 unless it is one of the points.

    Attributes:
        points: point, the varied settings, error (null unless the point failed).
        scores: the content of sweep.csv: a row for each point, model and horizon.
        totals: point, model, score, caveats; computed on the forecasts that all points made.
        effects: model, setting, value, score, and ratio, low, high against the first value. Empty
            unless the points are a grid.
        selection: model, chosen_by, point, score, ratio, low, high against the baseline, caveats.
        tuning: the same against the unchanged study, which may be chosen too.
        ranking: the rows of `summary`, with a null `season` for the whole period.
        sensitivity: the content of sensitivity.csv: each setting's first-order and total index.
        holdout: the content of holdout.csv. Empty without `tune_until`.
        info: the varied settings, the score's name, the verdicts, counts, warnings and caveats.
    """

    points: pl.DataFrame
    scores: pl.DataFrame
    totals: pl.DataFrame
    effects: pl.DataFrame
    selection: pl.DataFrame
    tuning: pl.DataFrame = field(default_factory=_empty("tuning"))
    ranking: pl.DataFrame = field(default_factory=_empty("ranking"))
    sensitivity: pl.DataFrame = field(default_factory=_empty("sensitivity"))
    holdout: pl.DataFrame = field(default_factory=_empty("holdout"))
    info: dict[str, Any]

    @fork_safe
    def summary(self, by: str | None = None) -> pl.DataFrame:
        """Each model's score at each point and in the unchanged study, best first.

        `ratio` is to the unchanged study, with a 95% interval from `low` to `high`. `in_best_set`
        marks the points that cannot be told from the best. `by` may be "season".
        """
        if by not in (None, "season"):
            raise InputError(
                f"A sweep's summary can be split by 'season', and not by {by!r}. `scores` has the "
                "horizons."
            )
        unchanged = (self.info.get("unchanged") or {}).get("point")
        rows = self.ranking.filter(pl.col("season").is_not_null() == bool(by))
        first = dict.fromkeys([*self.info.get("judged", ()), *rows["model"]])
        return (
            rows.join(_settings(self), on="point", maintain_order="left")
            .sort(
                pl.col("model").cast(pl.Enum(list(first))), "season", "score", maintain_order=True
            )
            .select(
                "model",
                *([by] if by else []),
                "point",
                pl.col("point").eq_missing(unchanged).alias("unchanged"),
                *self.info["vary"],
                *("score", *_RATIO, "in_best_set", "caveats"),
            )
        )

    @fork_safe
    def plot(self, model: str | None = None) -> "Figure":
        """A Matplotlib figure of the settings' indices, and of the score against each setting.

        `model` is by default that of the sweep's verdict.
        """
        from fastargo.figures import sweep_figure

        summary = self.summary()
        if summary.is_empty():
            raise InputError("The sweep's points share no score, so there is nothing to draw.")
        model = model or summary["model"][0]
        if model not in summary["model"]:
            models = summary["model"].unique(maintain_order=True)
            raise InputError(f"The sweep has no model '{model}'. {suggest(model, models)}")
        return sweep_figure(
            summary.filter(model=model),
            self.sensitivity.filter(model=model),
            self.info,
            self.info["judged"].get(model, {}).get("seed_scores", []),
        )

    def __repr__(self) -> str:
        return f"<Sweep {self.info['name']!r}: {len(self.points)} points>"


def _settings(sweep: Sweep) -> pl.DataFrame:
    """`point` and the varied settings, of the points and of the unchanged study."""
    points, unchanged = sweep.points.drop("error"), sweep.info.get("unchanged")
    if not unchanged or unchanged["point"] != UNCHANGED:
        return points
    row = {"point": UNCHANGED} | {key: text or None for key, text in unchanged["values"].items()}
    return pl.concat([pl.DataFrame([row], schema=points.schema), points])
