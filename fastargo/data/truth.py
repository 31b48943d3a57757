"""The weekly values that forecasts are scored against."""

from datetime import date

import numpy as np
import polars as pl

from fastargo.data.archive import Archive
from fastargo.data.days import to_date, to_day
from fastargo.data.steps import Weeks, zero_until_started
from fastargo.errors import InputError, some
from fastargo.geography import Geography


def weekly_truth(
    archive: Archive, geography: Geography, as_of: date | None = None, *, counts: bool = True
) -> pl.DataFrame:
    """`location, date, value` from the newest version, or the one known on `as_of`.

    Daily data give the week that ends on each day. Negative counts stay. For counts, a region or
    nation with no series of its own is the sum of its states, where all of them report.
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
        panel = zero_until_started(panel)
    panel = Weeks("sum" if counts else "mean")(panel, geography)
    series = dict(zip(panel.locations, panel.values[0], strict=True))
    for code in (geography.nation, *geography.regions):
        if counts and code not in series and geography.is_whole(code, panel.locations):
            members = [series[state] for state in geography.members(code) if state in series]
            series[code] = np.sum(members, axis=0)
    days = np.arange(panel.first, panel.last + 1, panel.step, dtype=np.int32)
    return pl.DataFrame(
        {
            "location": pl.Series(list(series)).gather(np.arange(len(series)).repeat(len(days))),
            "date": pl.Series(np.tile(days, len(series))).cast(pl.Date),
            "value": np.concatenate(list(series.values())),
        }
    ).filter(pl.col("value").is_not_nan())
