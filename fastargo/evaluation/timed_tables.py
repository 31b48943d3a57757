"""Tables that tell the newest week that each forecast knew. They enter rounds as runs do."""

from dataclasses import replace
from datetime import timedelta

import polars as pl

from fastargo.evaluation.entrants import at_origins
from fastargo.hubs import CUTOFF, origins_in_rounds, own_rounds, timing_notes
from fastargo.periods import on_or_after
from fastargo.scoring import Entry
from fastargo.support.errors import InputError
from fastargo.support.notes import RoutineCaveat, unseen_data

_ORIGIN, _NEWEST = pl.col("origin"), pl.col("newest_week")


def with_origins(entry: Entry, dated_by: str, others: pl.DataFrame | None = None) -> Entry:
    """A team's entry with the `origin` of each forecast, as a run's has.

    A cutoff is the newest week, and does not say when that was out. It gets the origins at which
    another entrant had that same week, from the `own_rounds` in `others`, or else the next day.
    """
    entry = replace(
        entry,
        rows=entry.rows.drop("round", "round_week"),
        notes=[*entry.notes, unseen_data(entry.name, RoutineCaveat)],
    )
    if dated_by != CUTOFF:
        _check_horizons(entry)
        return replace(entry, rows=entry.rows.with_columns(origin="issued"))
    origins = entry.rows.select(_NEWEST.unique()).with_columns(origin=_NEWEST + timedelta(1))
    if others is not None and (others := others.filter(later=0)).height:
        usual_wait = others.select((_ORIGIN - _NEWEST).mode().min()).item()
        unmatched = (
            origins.join(others, on="newest_week", how="anti")
            .with_columns(origin=_NEWEST + usual_wait)
            .remove(on_or_after(_ORIGIN, _NEWEST.dt.weekday()).is_in(others["round"].implode()))
        )
        origins = pl.concat([others.select(origins.columns), unmatched])
    return entry.changed(lambda rows: rows.join(origins, on="newest_week"))


def table_in_rounds(
    entry: Entry, rounds: pl.DataFrame | None, dated_by: str, scored: pl.Expr | bool = True
) -> Entry:
    """An entry `with_origins`, in the teams' `round_table` or in its own rounds, as `RunModel`."""
    if rounds is None:
        return at_origins(entry, own_rounds(entry.rows).filter(later=0), "round")
    origins = origins_in_rounds(entry.rows, rounds)
    entry.notes.extend(timing_notes(entry.name, origins.filter(scored)))
    return at_origins(entry, origins, dated_by)


def _check_horizons(entry: Entry) -> None:
    """In our own layout, horizon 1 is the first week that the origin did not know."""
    issued = pl.col("issued")
    odd = _NEWEST.is_null() | (issued < _NEWEST) | (_NEWEST.n_unique().over(issued) > 1)
    if (rows := entry.rows.filter(odd)).height:
        raise InputError(
            f"In {rows['file'][0]}, the horizons of {entry.name} at the origin {rows['issued'][0]} "
            "do not count weeks from the newest that was known, as fastargo's do. Correct them, or "
            "remove the column horizon."
        )
