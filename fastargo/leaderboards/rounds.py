"""Which of a run's origins stands for each of a hub's rounds.

A run must not gain from data that the teams lacked. So an origin can stand for a round only if it
is no later than the round's date, and if the run did not yet know a week that the teams forecast.
"""

from datetime import date, timedelta

import polars as pl

from fastargo.errors import some

_WEEK = timedelta(7)


def origins_in_rounds(forecasts: pl.DataFrame, rounds: pl.DataFrame) -> pl.DataFrame:
    """The `origin` that stands for each `round`, with the round's columns and `newest_week`.

    `forecasts` are a model's. `rounds` has `round`, its `deadline`, and `first_week`, the end of the
    first week that the teams did not know.

    The origin with the newest data is taken. Among equals, that is the last one by the deadline, or
    else the first one after it: when data come late, hubs move the deadline.
    """
    origin, deadline, newest = pl.col("origin"), pl.col("deadline"), pl.col("newest_week")
    last_day = pl.max_horizontal("round", "deadline")
    known = pl.col("target_end_date") - pl.duration(weeks=pl.col("horizon"))
    in_week = origin > last_day - _WEEK
    # With data that come early, last week's origin already has all that the teams have now.
    up_to_date = (origin > last_day - 2 * _WEEK) & (newest >= pl.col("first_week") - _WEEK)
    return (
        forecasts.group_by("origin")
        .agg(newest_week=known.max())
        .join(rounds, how="cross")
        .filter(origin <= last_day, newest < pl.col("first_week"), in_week | up_to_date)
        .sort("round", newest, origin <= deadline, -(origin - deadline).dt.total_days().abs())
        .unique("round", keep="last", maintain_order=True)
    )


def timing_notes(name: str, chosen: pl.DataFrame) -> list[str]:
    """What the user should know of rounds for which the run had more or less than the teams."""

    def rounds(condition: pl.Expr) -> list[date]:
        return chosen.filter(condition)["round"].to_list()

    notes = []
    if late := rounds(pl.col("origin") > pl.col("deadline")):
        notes.append(
            f"In {len(late)} of its {chosen.height} rounds ({some(late, 3)}), the origin of {name} "
            "is after the usual deadline. Unless the hub moved that, it may have seen more than "
            "the teams."
        )
    if stale := rounds(pl.col("newest_week") < pl.col("first_week") - _WEEK):
        notes.append(
            f"In {len(stale)} of its {chosen.height} rounds ({some(stale, 3)}), {name} lacked the "
            "newest week that teams usually have, so it forecast further ahead."
        )
    return notes
