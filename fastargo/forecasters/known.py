"""`Known`: all that a user's forecaster is told at one origin."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastargo.geography import Place
from fastargo.periods import Frequency
from fastargo.support.errors import InputError, suggest
from fastargo_kernels import Floats


class Request(NamedTuple):
    """What is asked of a forecaster at one origin."""

    origin: date
    places: tuple[Place, ...]
    target_end_dates: tuple[date, ...]
    quantiles: tuple[float, ...]
    sources: tuple[str, ...]
    unit: str
    seed: int
    may_omit: frozenset[str] = frozenset()  # Totals that a second step can go without.


class SourceValues(NamedTuple):
    """One source, cut at the origin."""

    values: Floats  # [variable, location, period], NaN where missing.
    variables: tuple[str, ...]
    locations: tuple[str, ...]
    first: int  # The last day of the first period, in days since 1970.
    frequency: Frequency


class Known:
    """What was known at one origin (forecast date), and what is to be forecast from it.

    A forecaster is a function that takes a `Known`, and returns a Polars or pandas frame with the
    columns `location`, `horizon` and `value`: one row for each of `locations` and `horizons`. To
    give its own quantiles, it adds the column `quantile` and a row for each of `quantiles`.

    Attributes:
        origin: The forecast date.
        locations: The codes of the locations to forecast. All have reported by the origin.
        horizons: 1, 2, ...: the weeks after the newest known week.
        target_end_dates: For each horizon, the last day of its week.
        quantiles: The 23 quantile levels.
        places: A frame of `locations`, with location, name, level, region and population.
        sources: The names that `table` takes.
        unit: What the target measures: "count", "percent", "proportion" or "rate".
        seed: A seed for this origin. Python's and NumPy's global generators already have it.
    """

    def __init__(self, request: Request, ask: Callable[..., Any]) -> None:
        self._request = request
        self._ask = ask  # Puts a question to the engine, which answers as of this origin.
        self.origin = request.origin
        self.locations = [place.code for place in request.places]
        self.target_end_dates = dict(enumerate(request.target_end_dates, start=1))
        self.horizons = list(self.target_end_dates)
        self.quantiles = list(request.quantiles)
        self.sources = list(request.sources)
        self.unit = request.unit
        self.seed = request.seed

    @property
    def places(self) -> pl.DataFrame:
        rows = [(p.code, p.name, p.level, p.region, p.population) for p in self._request.places]
        texts = dict.fromkeys(("location", "name", "level", "region"), pl.String)
        return pl.DataFrame(rows, schema={**texts, "population": pl.Float64}, orient="row")

    def table(self, source: str = "target", *, weekly: bool = False) -> pl.DataFrame:
        """A new copy of a source as it stood at the origin: variable, location, date, value.

        Rows are sorted in that order, and a missing value has no row. The values are cleaned as
        they are for the built-in models. There may be more locations than are asked for.

        Args:
            source: One of `sources`.
            weekly: Combine daily values into weeks, which end on the same weekday as the weeks to
                be forecast.
        """
        if source not in self._request.sources:
            raise InputError(
                f"The forecaster is given no source '{source}'. {suggest(source, self.sources)}"
            )
        found: SourceValues = self._ask("source", source, bool(weekly))
        known = ~np.isnan(found.values)
        variable, location, period = np.nonzero(known)
        days = found.frequency.shift(found.first, period)
        return pl.DataFrame(
            {
                "variable": pl.Series(found.variables, dtype=pl.String).gather(variable),
                "location": pl.Series(found.locations, dtype=pl.String).gather(location),
                "date": pl.Series(days, dtype=pl.Int32).cast(pl.Date),
                "value": found.values[known],
            }
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled `Known` takes its data along, so that it can be saved for debugging."""
        questions = [("source", name, weekly) for name in self.sources for weekly in (False, True)]
        answers = {question: self._ask(*question) for question in questions}
        return Known, (self._request, partial(_saved_answer, answers))

    def __repr__(self) -> str:
        return f"<Known on {self.origin}: {len(self.locations)} locations, sources {self.sources}>"


def _saved_answer(answers: dict[tuple[Any, ...], Any], *question: Any) -> Any:
    if question not in answers:
        raise InputError("A saved Known holds only its tables, and not pooled's predictors.")
    return answers[question]


def weekly_target(known: Known) -> Floats:
    """[location, week]: the target for `known.locations`, up to the newest known week."""
    found: SourceValues = known._ask("source", "target", True)
    rows = {code: row for row, code in enumerate(found.locations)}
    return found.values[0, [rows[code] for code in known.locations]]
