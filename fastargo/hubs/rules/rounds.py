"""The one rule for rounds: which forecasts were made at the same time, and so may be compared.

- Among our own runs, a round is the first week's end on or after the origin (`own_rounds`).
- A team's round follows from the dates in its file (`with_team_rounds`).
- Against teams, no origin stands for a round whose weeks it already knew (`origins_in_rounds`).
- A submission goes to the hub's first round on or after its origin (`with_rounds`).
"""

import logging
from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from fastargo.hubs.rules.configuration import Hub
from fastargo.hubs.rules.seasons import Season, Target
from fastargo.periods import ISO_SATURDAY, WEEKDAYS, WEEKLY, given_date, on_or_after
from fastargo.support.errors import InputError, counted, some
from fastargo.support.notes import Caveat, Finding, Kind

USUAL_WEEKDAY = ISO_SATURDAY  # Without a hub's rules, rounds and weeks end on this day.
_WEEK = timedelta(weeks=1)
_DAYS_APART = _WEEK - timedelta(1)
_US_DEADLINE = timedelta(-3)  # The Wednesday before a Saturday's round.
# The 2020-2023 COVID-19 Forecast Hub took forecasts until the Monday after a week had ended.
_GRACE = timedelta(2)

_TARGET_WEEK = pl.col("target_end_date")
_NEWEST_WEEK = WEEKLY.shift_dates(_TARGET_WEEK, -pl.col("horizon"))  # That a run's origin knew.
# Teams forecast the weeks that have not ended a whole week before the round's date.
NOT_YET_KNOWN = pl.col("round") - _WEEK < _TARGET_WEEK

_log = logging.getLogger(__name__)


def own_rounds(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Each `origin` of a run, its `round` and `newest_week`, and the round's `later` origins."""
    origin = pl.col("origin")
    return (
        forecasts.unique("origin")
        .select(origin, round=_first_week_end(origin), newest_week=_NEWEST_WEEK)
        .with_columns(later=origin.rank("dense", descending=True).over("round") - 1)
    )


def uneven_data_notes(runs: Mapping[str, pl.DataFrame]) -> list[Caveat]:
    """Name the runs that had older data than another in the same round, from their `own_rounds`."""
    newest = pl.col("newest_week")
    rounds = pl.concat(own.filter(later=0).with_columns(run=pl.lit(n)) for n, own in runs.items())
    behind = rounds.filter(newest < newest.max().over("round"))
    findings = (
        Finding(run, f"older data in {counted(count, 'round')}", counted(count, "round"))
        for run, count in behind.group_by("run", maintain_order=True).len().iter_rows()
    )
    return Caveat.if_any(Kind.OLDER_DATA, findings)


def with_team_rounds(rows: pl.DataFrame) -> pl.DataFrame:
    """Add each forecast's `round`, as today's hubs date it, to one team's rows.

    A `hubverse` row is `issued` under its round's date, and any other on the day that it was made.
    `covid_hub` marks the rows that seem to be from the COVID-19 Forecast Hub. Two more columns are
    added: `round_week` is the first week's end on or after the round, and `made_before` says that
    the forecast was made as the week before that one ended, or in the days of grace.
    """
    issued, made_on_a_day = pl.col("issued"), ~pl.col("hubverse")
    if rows["hubverse"].all():  # The same result, sooner.
        return rows.with_columns(
            covid_hub=False, made_before=False, round=issued, round_week=_first_week_end(issued)
        )
    week, graced_week = _first_week_end(issued), _first_week_end(issued - _GRACE)
    forecasts_that_week = made_on_a_day & (week == _TARGET_WEEK)

    def usually_forecasts_that_week(when: pl.Expr) -> pl.Expr:
        share = forecasts_that_week.any().over("location", "issued").filter(when).mean()
        return share.fill_null(0) > 0.5

    # In that hub, nobody who was past the days of grace forecast the week that was under way.
    covid_hub = pl.col("covid_hub") & ~usually_forecasts_that_week(graced_week == week)
    knew_that_week = (week == issued) & ~usually_forecasts_that_week(week == issued)
    round_ = pl.when("hubverse").then(issued).when("made_before").then(graced_week + _WEEK)
    return (
        rows.lazy()
        .with_columns(covid_hub=made_on_a_day & covid_hub)
        .with_columns(made_before=made_on_a_day & (pl.col("covid_hub") | knew_that_week))
        .with_columns(round=round_.otherwise(week))
        .with_columns(round_week=_first_week_end(pl.col("round")))
        .collect(engine="in-memory")
    )


def _first_week_end(day: pl.Expr) -> pl.Expr:
    return on_or_after(day, _TARGET_WEEK.dt.weekday())


def round_table(rows: pl.DataFrame, hub: Hub | None) -> pl.DataFrame:
    """Each `round` of the teams' rows, with its `round_week`, its `deadline`, and `first_week`: the
    end of the first week that the teams did not know.
    """
    if "newest_week" in rows:  # A table of ours or statsforecast's, which had no deadline.
        rounds = rows.group_by("round").agg(
            pl.col("round_week").max(), first_week=pl.col("newest_week").max() + _WEEK
        )
        return rounds.with_columns(deadline="round").sort("round")
    ahead = pl.when("hubverse").then(_TARGET_WEEK - pl.col("round")).otherwise(timedelta())
    nearest = ahead.filter(NOT_YET_KNOWN).min().over(pl.col("round").dt.weekday())
    rows = rows.with_columns(first_week=pl.col("round") + nearest.fill_null(timedelta()))

    def deadline(day: date, issued: date, covid_hub: bool) -> date:
        if hub:  # Some hubs give one date for a whole season, which says nothing of a round.
            due = hub.season_near(day).deadline(day)
            return due if abs(due - day) < _WEEK else day
        if covid_hub:
            return day - _WEEK + _GRACE
        return issued or (day + _US_DEADLINE if day.isoweekday() == ISO_SATURDAY else day)

    rounds = rows.group_by("round").agg(
        pl.col("round_week", "first_week").max(),
        pl.col("issued").filter(~pl.col("hubverse")).max(),
        pl.col("covid_hub").all(),
    )
    deadlines = [deadline(*row) for row in rounds.select("round", "issued", "covid_hub").rows()]
    return rounds.select(
        "round",
        "round_week",
        "first_week",
        deadline=pl.Series(deadlines, dtype=pl.Date),
    ).sort("round")


def in_listed_rounds(rows: pl.DataFrame, rounds: pl.DataFrame) -> pl.DataFrame:
    """A team's rows, with a `round` that is up to six days before one of `rounds` moved to that."""
    listed = rounds["round"].to_list()
    moved = {
        own: next((day for day in listed if own <= day <= own + _DAYS_APART), own)
        for own in rows["round"].unique()
    }
    return rows.with_columns(pl.col("round").replace(moved)) if moved else rows


def origins_in_rounds(forecasts: pl.DataFrame, rounds: pl.DataFrame) -> pl.DataFrame:
    """The `origin` of a run that stands for each row of `round_table`, and its `newest_week`.

    It is no later than the round's date or deadline, and did not know the round's first week. Of
    such origins, the one with the newest data is taken. Among equals, that is the last one by the
    deadline, or else the first one after it: when data come late, hubs move the deadline.
    """
    origin, deadline, newest = pl.col("origin"), pl.col("deadline"), pl.col("newest_week")
    last_day = pl.max_horizontal("round", "deadline")
    in_week = origin > last_day - _WEEK
    # With data that come early, last week's origin already has all that the teams have now.
    up_to_date = (origin > last_day - 2 * _WEEK) & (newest >= pl.col("first_week") - _WEEK)
    return (
        forecasts.group_by("origin")
        .agg(newest_week=_NEWEST_WEEK.max())
        .join(rounds, how="cross")
        .filter(origin <= last_day, newest < pl.col("first_week"), in_week | up_to_date)
        .filter(newest.dt.weekday() == pl.col("first_week").dt.weekday())  # For daily origins.
        .sort("round", newest, origin <= deadline, -(origin - deadline).dt.total_days().abs())
        .unique("round", keep="last", maintain_order=True)
    )


def timing_notes(name: str, origins: pl.DataFrame) -> list[str]:
    """Say so if the `origins_in_rounds` of a run had more data than the teams, or less."""
    late = pl.col("origin") > pl.col("deadline")
    behind = pl.col("newest_week") < pl.col("first_week") - _WEEK
    notes: list[str] = []
    for kind, words, condition in (
        (Kind.AFTER_DEADLINE, "after the deadline", late),
        (Kind.BEHIND_TEAMS, "older data", behind),
    ):
        if days := origins.filter(condition)["round"].to_list():
            rounds = f"{len(days)} of {len(origins)} rounds"
            finding = Finding(name, f"{words} in {rounds}", f"{rounds} ({some(days, 3)})")
            notes.append(Caveat(kind, [finding]))
    return notes


def warn_of_known_weeks(quantiles: pl.DataFrame, target: Target | None) -> None:
    """Warn if a submission's origin already knew the first week of its round."""
    offsets = [0]
    if target and target.horizons:
        day = target.rounds[0]
        offsets = [(target.season.week_end(day, h) - day).days for h in target.horizons]
    nearest = min((days for days in offsets if days > -_WEEK.days), default=0)
    knew = quantiles.filter(pl.col("reference_date") + timedelta(nearest) <= _NEWEST_WEEK)
    if days := knew["reference_date"].unique().sort().to_list():
        _log.warning(
            "In %s (%s), the forecast's origin already knew the first week that teams forecast. "
            "Such a file has a week's more data than theirs. Set the target's real delay, or "
            "earlier origins.",
            counted(len(days), "round"),
            some(days, 3),
        )


def with_rounds(quantiles: pl.DataFrame, season: Season | None, asked: date | None) -> pl.DataFrame:
    """The quantiles of one origin a round, with the round's `reference_date`.

    An origin belongs to the first round's day on or after it, and the latest origin counts. The
    round that is `asked` for may also have a later origin, if it has none of its own.
    """
    ending = season.week_ending if season else USUAL_WEEKDAY
    quantiles = quantiles.filter(pl.col("target_end_date").dt.weekday() == ending)
    if quantiles.is_empty():
        day = WEEKDAYS[ending - 1]
        raise InputError(
            f"The hub takes only weeks that end on {day.capitalize()}, and this run's do not. "
            "Weeks summed from daily data end on the forecast date's weekday, so run such a study "
            f"with --set origins={day}."
            + ("" if season else " For another hub's weeks, add --tasks.")
        )
    origin = pl.col("origin")
    if asked is None:
        rounds = on_or_after(origin, season.round_weekday if season else USUAL_WEEKDAY)
        quantiles = quantiles.with_columns(reference_date=rounds)
        return quantiles.filter(origin == origin.max().over("reference_date"))
    chosen = origin_for(asked, quantiles["origin"].unique().to_list())
    if chosen > asked:
        _log.warning(
            "The forecast for the round of %s uses the data of %s. Submit it only if the hub has "
            "moved that round's deadline.",
            asked,
            chosen,
        )
    return quantiles.filter(origin == chosen).with_columns(reference_date=pl.lit(asked))


def origin_for(round_date: date, origins: list[date]) -> date:
    """The round's latest origin, or else the first that comes before the next round."""
    if own := [day for day in origins if round_date - _DAYS_APART <= day <= round_date]:
        return max(own)
    nearest = min(origins, key=lambda day: (abs(day - round_date), day < round_date))
    if not round_date < nearest <= round_date + _DAYS_APART:
        raise InputError(
            f"--round is {round_date}, but the nearest forecast is as of {nearest}, a week or more "
            "away. Check the date, fetch newer data, or forecast with --as-of a day in that round."
        )
    return nearest


def check_not_retired(hub: Hub, target: str, day: date) -> None:
    """Refuse a target whose rounds ended before `day`, if the hub goes on with other targets."""
    last, season = hub.targets[target].rounds[-1], hub.season_near(day)
    if day > last and target not in season.targets:
        others = [name for name, other in season.targets.items() if other.is_weekly_forecast]
        raise InputError(
            f"The hub's last round for '{target}' was that of {last}. As of {day} it takes "
            f"{some(others, 10)}. Write a study of one with `fastargo init --from-hub`."
        )


def checked_round(given: date | str, hub: Hub | None, target: str) -> date:
    """The date that --round names, if it is a round."""
    day = given_date(given, "--round")
    if hub:
        check_not_retired(hub, target, day)
    saturday = day + timedelta(USUAL_WEEKDAY - day.isoweekday())
    rounds = [saturday - _WEEK, saturday]
    if hub:
        rounds = [d for s in hub.seasons if target in s.targets for d in s.targets[target].rounds]
    if day not in rounds:
        raise InputError(
            f"--round is {day}, which is not one of the hub's rounds for '{target}'. The nearest "
            f"is {min(rounds, key=lambda other: abs(other - day))}. A round keeps its date when "
            "its deadline moves."
        )
    return day
