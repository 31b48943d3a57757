"""The results of a backtest, a forecast or a comparison."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from fastargo.geography import Geography
from fastargo.runs.caveats import revealed_caveats
from fastargo.runs.selection import Days, Names
from fastargo.scoring import (
    QuantileGrid,
    as_categories,
    as_text,
    best_set_table,
    forecast_losses,
    observed_weeks,
    score_table,
    summary_table,
)
from fastargo.support.notes import Caveat, labels_of
from fastargo.workers import fork_safe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT, _DATE, _WHOLE, _NUMBER = pl.String(), pl.Date(), pl.Int32(), pl.Float64()
_FIT = {"model": _TEXT, "location": _TEXT, "origin": _DATE}
_FORECAST = {**_FIT, "horizon": _WHOLE, "target_end_date": _DATE}  # `scoring.FORECAST`, typed.

SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "forecasts": {**_FORECAST, "value": _NUMBER, "sd": _NUMBER, "status": _TEXT},
    "quantiles": {**_FORECAST, "quantile": _NUMBER, "value": _NUMBER},
    "truth": {"location": _TEXT, "date": _DATE, "value": _NUMBER},
    "places": {
        "location": _TEXT,
        "name": _TEXT,
        "level": _TEXT,
        "region": _TEXT,
        "population": _NUMBER,
        "fips": _TEXT,
    },
    "terms": {"term": _TEXT, "lag": _WHOLE, "correlation": _NUMBER},
    "coefficients": {**_FIT, "predictor": _TEXT, "value": _NUMBER},
    "choices": {**_FIT, "horizon": _WHOLE, "member": _TEXT, "weight": _NUMBER},
}
# The tables that only some runs have. `tables_of` says which.
OPTIONAL_SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "correlations": {**_FIT, "horizon": _WHOLE, "later_horizon": _WHOLE, "correlation": _NUMBER},
    "recent_weeks": {**_FIT, "date": _DATE, "value": _NUMBER, "revised": _NUMBER},
    "known_target": SCHEMAS["truth"],
    "as_read": {"source": _TEXT, "variable": _TEXT, **SCHEMAS["truth"]},
}


@dataclass(frozen=True)
class Compact:
    """A large table as the engine gives it: with Categorical text or, if quantiles, as a grid."""

    table: pl.DataFrame | QuantileGrid


class _OnFirstUse:
    """A field of `Run`. Given a `Compact` table, it builds the plain frame only when asked."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, run: "Run", table: pl.DataFrame | Compact) -> None:
        if isinstance(table, Compact):
            run._compact[self._name] = table.table
        else:
            vars(run)[self._name] = table

    def __get__(self, run: "Run | None", owner: object = None) -> pl.DataFrame:
        if run is None:
            raise AttributeError(self._name)  # Tells `dataclass` that the field has no default.
        if self._name not in vars(run):
            vars(run)[self._name] = _built(run, self._name)
            # The caller may change the frame in place, so scores must now come from it.
            vars(run)["_compact"] = {n: t for n, t in run._compact.items() if n != self._name}
        frame: pl.DataFrame = vars(run)[self._name]
        return frame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Run:
    """Forecasts, and all that is needed to score and explain them, as Polars frames.

    Attributes:
        forecasts: model, location, origin, horizon, target_end_date, value, sd, status.
        quantiles: model, location, origin, horizon, target_end_date, quantile, value; each
            forecast's rows are consecutive, by rising quantile level.
        truth: location, date, value; weeks are labelled by their last day.
        places: location, name, level, region, population, fips.
        terms: term, lag, correlation of the chosen search terms.
        coefficients: model, location, origin, predictor, value; the non-zero coefficients of
            the horizon 1 regressions.
        choices: model, location, origin, horizon, member, weight; each ensemble's member weights.
        correlations: model, location, origin, horizon, later_horizon, correlation; how samples
            tie the horizons together. Empty unless the study has samples or rate changes.
        recent_weeks: model, location, origin, date, value, revised; the two newest weeks known at
            each origin, from which rate changes count. Empty in the same case.
        known_target: location, date, value; the target's weeks as they stood on the day of the
            run's only origin. Empty with several origins, or if the truth has the same values.
        as_read: source, variable, location, date, value; up to 100,000 values of the sources, for
            the report to draw. Empty in a comparison, and in a run from an earlier release.
        info: the content of run.json.
    """

    forecasts: pl.DataFrame = _OnFirstUse()  # type: ignore[assignment]
    quantiles: pl.DataFrame = _OnFirstUse()  # type: ignore[assignment]
    truth: pl.DataFrame
    places: pl.DataFrame
    terms: pl.DataFrame
    coefficients: pl.DataFrame = _OnFirstUse()  # type: ignore[assignment]
    choices: pl.DataFrame = _OnFirstUse()  # type: ignore[assignment]
    correlations: pl.DataFrame = field(default_factory=lambda: empty_table("correlations"))
    recent_weeks: pl.DataFrame = field(default_factory=lambda: empty_table("recent_weeks"))
    known_target: pl.DataFrame = field(default_factory=lambda: empty_table("known_target"))
    as_read: pl.DataFrame = field(default_factory=lambda: empty_table("as_read"))
    info: dict[str, Any]

    @cached_property
    def scores(self) -> pl.DataFrame:
        """Point and quantile scores by model, location and horizon, and each model's caveats.

        Do not average its rows: they mix the nation with its states. Use `summary`.
        """
        return _scores(self)

    @cached_property
    def losses(self) -> pl.DataFrame:
        """A row for each scored forecast: its `level`, `season`, `value`, `truth` and losses."""
        return _plain_losses(self)

    @fork_safe
    def summary(self, by: Names | None = None, *, baseline: str | None = None) -> pl.DataFrame:
        """The scores that the terminal prints: a row for each `model` and `level`, best first.

        Each location is scored, and the scores are averaged within each level. `relative_mae` and
        the like are ratios to the baseline, with 95% intervals from `*_low` to `*_high`.
        `in_best_set` marks the models that cannot be told from the best.

        Args:
            by: "season", "horizon", "location", or a list of them, to split the rows further.
            baseline: Another model for the ratios to refer to.

        Example:
            >>> from datetime import date
            >>> import polars as pl
            >>> import fastargo
            >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
            >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
            >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
            >>> run = fastargo.backtest("weekly-counts", data, settings={"models": "naive"})
            >>> run.summary(by="horizon").select("model", "level", "horizon", "mae").row(1)
            ('naive', 'state', 2, 32.5)
        """
        from fastargo.runs.summary import summary

        return summary(self, by, baseline)

    @fork_safe
    def plot(
        self,
        location: Names | None = None,
        *,
        model: Names | None = None,
        horizon: int | Iterable[int] | None = None,
        origin: Days | None = None,
    ) -> "Figure":
        """A Matplotlib figure of the truth, the forecasts, and their 50% and 95% intervals.

        Each argument takes one value or several. Each location, model and horizon has a panel.

        Args:
            location: A code or a name. By default the nation, or else the first location.
            model: By default the main model, or all the models of a comparison.
            horizon: By default 1.
            origin: Show all the horizons from these dates, as a run with one origin does.

        Example:
            >>> from datetime import date
            >>> import polars as pl
            >>> import fastargo
            >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
            >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
            >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
            >>> run = fastargo.backtest("weekly-counts", data, settings={"models": "naive"})
            >>> figure = run.plot(location="GA", horizon=2)
            >>> figure.savefig("georgia.pdf")
            >>> figure.axes[0].get_title("left")
            'Georgia: naive, horizon 2'
        """
        from fastargo.runs.plotting import plot

        return plot(self, location, model, horizon, origin)

    @fork_safe
    def samples(
        self,
        n: int,
        *,
        model: Names | None = None,
        location: Names | None = None,
        origin: Days | None = None,
        seed: int | None = None,
    ) -> pl.DataFrame:
        """`n` trajectories, up to 10,000, for each location. They are drawn as a hub file's are.

        The columns are model, location, origin, horizon, target_end_date, sample and value. The
        rows of one model, location, origin and sample are one trajectory. Its horizons are tied
        together as the model's past errors are if the study has `hub_samples`, and else as a
        random walk's. Locations are drawn independently, so their samples cannot be added up.

        Args:
            model: One or several. By default the main model.
            location: One or several, by code or name. By default all.
            origin: One date or several. By default the newest.
            seed: By default the study's.

        Example:
            >>> from datetime import date
            >>> import polars as pl
            >>> import fastargo
            >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
            >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
            >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
            >>> run = fastargo.backtest("weekly-counts", data, settings={"models": "naive"})
            >>> run.samples(1000).group_by("sample").agg(pl.col("value").max()).shape
            (1000, 2)
        """
        from fastargo.runs.sampling import samples

        return samples(self, n, model, location, origin, seed)

    @cached_property
    def caveats(self) -> list[Caveat]:
        """What gives some models an advantage, or weakens their scores.

        Each is text, with a `kind` and the `models` that it concerns. A folder from before caveats
        were saved has those that its files reveal.
        """
        if "caveats" in self.info:
            return [Caveat.from_saved(saved) for saved in self.info["caveats"]]
        return _revealed(self)

    @cached_property
    def _compact(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _summaries(self) -> dict[tuple[str, ...], pl.DataFrame]:
        return {}

    @cached_property
    def _losses(self) -> pl.DataFrame:
        return losses_against(self, self.truth)

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{column}s={compact_of(self, 'forecasts')[column].n_unique()}"
            for column in ("model", "location", "origin", "horizon")
        )
        return f"<{type(self).__name__} {self.info['study']['name']!r}: {sizes}>"


@fork_safe
def _built(run: Run, name: str) -> pl.DataFrame:
    """A frame that is made on first use, which may be in a child that was forked after the run."""
    return query_of(run, name).collect().rechunk()


@fork_safe
def _scores(run: Run) -> pl.DataFrame:
    scores = score_table(run._losses, ["location", "horizon"], baseline_of(run))
    return with_caveats(scores, labels_of(run.caveats))


@fork_safe
def _plain_losses(run: Run) -> pl.DataFrame:
    return as_text(run._losses.drop("task"))


@fork_safe
def _revealed(run: Run) -> list[Caveat]:
    return revealed_caveats(run.info, compact_of(run, "forecasts"), run.truth)


def with_caveats(table: pl.DataFrame, labels: Mapping[str, str]) -> pl.DataFrame:
    """The table with the column `caveats`: the `labels_of` each row's model, or null."""
    model = pl.col("model").cast(pl.String)
    return table.with_columns(
        caveats=model.replace_strict(labels, default=None, return_dtype=pl.String)
    )


def losses_of(run: Run) -> pl.DataFrame:
    """The run's `forecast_losses`, computed once."""
    return run._losses


def losses_against(run: Run, truth: pl.DataFrame) -> pl.DataFrame:
    observed, unit = observed_weeks(truth, run.places), run.info["study"].get("unit")
    return forecast_losses(compact_of(run, "forecasts"), grid_of(run), observed, unit)


def grid_of(run: Run) -> QuantileGrid:
    """The run's quantiles, without building their long table."""
    if "quantiles" not in run._compact:
        run._compact["quantiles"] = QuantileGrid.of(run.quantiles)
    grid: QuantileGrid = run._compact["quantiles"]
    return grid


def compact_of(run: Run, name: str) -> pl.DataFrame:
    """One of the run's other frames, with Categorical text."""
    if name not in run._compact:
        run._compact[name] = as_categories(getattr(run, name))
    frame: pl.DataFrame = run._compact[name]
    return frame


def query_of(run: Run, name: str) -> pl.LazyFrame:
    """One of the run's frames as a query, which can be written without ever being whole."""
    if name in vars(run):
        frame: pl.DataFrame = vars(run)[name]
        return frame.lazy()
    return grid_of(run).long() if name == "quantiles" else as_text(compact_of(run, name).lazy())


def summary_of(run: Run, *by: str) -> pl.DataFrame:
    """The run's `summary_table`, computed once."""
    if by not in run._summaries:
        run._summaries[by] = summary_table(run._losses, by, baseline_of(run))
    return run._summaries[by]


def best_set_of(run: Run, score: str, *by: str) -> pl.DataFrame:
    """The run's `best_set_table`, computed once."""
    if (key := ("best set", score, *by)) not in run._summaries:
        run._summaries[key] = best_set_table(run._losses, by, score)
    return run._summaries[key]


def baseline_of(run: Run) -> str:
    return str(run.info["study"]["baseline"])


def tables_of(info: dict[str, Any]) -> list[str]:
    """The tables in the folder of the run with this `info`."""
    names = list(SCHEMAS)
    asked = info["study"].get("hub_samples") or info["study"].get("hub_rate_change")
    if asked and info.get("kind") != "comparison":
        names += ["correlations", "recent_weeks"]
    if info.get("has_known_target"):
        names.append("known_target")
    if "sources" in info:
        names.append("as_read")
    return names


def empty_table(name: str) -> pl.DataFrame:
    """One of a run's frames, with no rows."""
    return pl.DataFrame(schema=(SCHEMAS | OPTIONAL_SCHEMAS)[name])


def places_table(geography: Geography) -> pl.DataFrame:
    rows = [(p.code, p.name, p.level, p.region, p.population, p.fips) for p in geography.places]
    return pl.DataFrame(rows, schema=SCHEMAS["places"], orient="row")
