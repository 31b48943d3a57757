"""From what a user asks of a run, such as `location="Georgia"`, to the run's own values."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any

import polars as pl

from fastargo.geography import spelling
from fastargo.periods import given_date
from fastargo.support.errors import InputError, some, suggest

if TYPE_CHECKING:
    from fastargo.runs.run import Run

Names = str | Iterable[str]
Days = str | date | Iterable[str | date]


def listed(given: Any) -> list[Any]:
    """One value or several, as a list without repeats."""
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    values = [given] if is_one else list(given)
    return [value for place, value in enumerate(values) if value not in values[:place]]


def chosen_models(given: Names, forecasts: pl.DataFrame) -> list[str]:
    known = forecasts["model"].unique(maintain_order=True).to_list()
    names = _at_least_one("model", given)
    for name in names:
        if name not in known:
            raise InputError(f"The run has no model '{name}'. {suggest(str(name), known)}")
    return names


def chosen_locations(run: "Run", given: Names, forecasts: pl.DataFrame) -> list[str]:
    """The codes of locations that are given by code, name or FIPS code, and are in `forecasts`."""
    known = forecasts["location"].unique(maintain_order=True).to_list()
    places = run.places.select("location", "name", "fips").rows()
    code_of = {spelling(row[kind]): row[0] for kind in (2, 1, 0) for row in places if row[kind]}
    codes = []
    for name in map(str, _at_least_one("location", given)):
        code = name if name in known else code_of.get(spelling(name))
        if code is None:
            hint = suggest(name, [*known, *(row[1] for row in places if row[1])])
            raise InputError(f"The run has no location '{name}'. {hint}")
        if code not in known:
            raise InputError(
                f"There are no forecasts of {some(forecasts['model'].unique().sort())} for "
                f"'{name}', only for {some(known, 10)}. Choose another location or model."
            )
        codes.append(code)
    return list(dict.fromkeys(codes))


def chosen_origins(given: Days, forecasts: pl.DataFrame) -> list[date]:
    known = forecasts["origin"].unique().sort().to_list()
    days = [given_date(each, "origin") for each in _at_least_one("origin", given)]
    for day in days:
        if day not in known:
            nearest = min(known, key=lambda origin: abs(origin - day))
            raise InputError(
                f"None of these forecasts has the origin {day}. The nearest is {nearest}, and they "
                f"go from {known[0]} to {known[-1]}."
            )
    return days


def chosen_horizons(given: int | Iterable[int], forecasts: pl.DataFrame) -> list[int]:
    known = forecasts["horizon"].unique().sort().to_list()
    horizons = _at_least_one("horizon", given)
    for horizon in horizons:
        if horizon not in known:
            raise InputError(f"There is no horizon {horizon!r}. Choose from {some(known, 15)}.")
    return [int(horizon) for horizon in horizons]


def _at_least_one(argument: str, given: object) -> list[Any]:
    if not (values := listed(given)):
        raise InputError(f"{argument} is empty. Give at least one, or leave it out.")
    return values
