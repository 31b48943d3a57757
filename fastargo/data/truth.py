"""The weekly values that forecasts are scored against."""

from datetime import date

import numpy as np
import polars as pl

from fastargo.data.archive import Archive
from fastargo.data.steps import Weeks, zero_until_started
from fastargo.data.totals import with_cities
from fastargo.geography import Geography
from fastargo.periods import to_date, to_day
from fastargo.support.errors import InputError, some
from fastargo.support.units import UNITS, Combine, Unit


def weekly_truth(
    archive: Archive,
    geography: Geography,
    as_of: date | None = None,
    *,
    unit: Unit = UNITS["count"],
    combine: Combine | None = None,
) -> pl.DataFrame:
    """`location, date, value` from the newest version, or the one known on `as_of`.

    Daily data give the week that ends on each day. Negative counts stay. `combine` is by default
    the unit's.

    A region or nation with no series of its own gets one from its states, where all of them report:
    the sum of their counts, or the mean of their rates by population. Percentages and proportions
    get none, because their denominators are not known.
    """
    if len(archive.newest.variables) > 1:
        raise InputError(
            f"The truth must be one variable, but has {some(archive.newest.variables)}. "
            "Choose one with the source's `variables`."
        )
    version = None
    if as_of is not None:
        if not archive.versioned:
            raise InputError(
                f"The truth has no versions, so its values as of {as_of} are unknown. "
                "Unset `truth_as_of`."
            )
        if (version := archive.version_on(to_day(as_of))) < 0:
            raise InputError(
                f"The truth has no version released by {as_of}: its first version was released on "
                f"{to_date(archive.releases[0])}. Choose a later `truth_as_of`."
            )
    panel = archive.panel(version)
    if panel.zero_before:
        filled = zero_until_started(panel).values
        is_blank = np.isin(panel.locations, archive.begin_blank)[:, None]
        panel = panel.with_values(np.where(is_blank, panel.values, filled))
    weeks, counts = Weeks(combine or unit.combine), unit.name == "count"
    addends = weeks(with_cities(panel, geography) if counts else panel, geography).values[0]
    panel = weeks(panel, geography)
    series = dict(zip(panel.locations, panel.values[0], strict=True))
    totals = counts or (unit.name == "rate" and has_populations(geography))
    for code in (geography.nation, *geography.regions):
        if totals and code not in series and geography.is_whole(code, panel.locations):
            members = [state for state in geography.members(code) if state in series]
            parts = addends[[panel.locations.index(state) for state in members]]
            people = [geography[state].population for state in members]
            series[code] = np.sum(parts, 0) if counts else np.average(parts, 0, people)
    days = panel.end_of(np.arange(panel.values.shape[2])).astype(np.int32)
    return pl.DataFrame(
        {
            "location": pl.Series(list(series)).gather(np.arange(len(series)).repeat(len(days))),
            "date": pl.Series(np.tile(days, len(series))).cast(pl.Date),
            "value": np.concatenate(list(series.values())),
        }
    ).filter(pl.col("value").is_not_nan())


def has_populations(geography: Geography) -> bool:
    """A table of locations that gives no populations counts each state as one person."""
    return any(geography[state].population != 1 for state in geography.states)
