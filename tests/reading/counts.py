"""Helpers for the tests of absent rows, running totals and new reports."""

from datetime import date, timedelta

import numpy as np
import polars as pl

import fastargo
from fastargo.data import Archive, Source, weekly_truth
from fastargo.data.knowledge import Knowledge
from fastargo.geography import us_geography
from fastargo.periods import WEEKLY, to_date, to_day
from fastargo.support.units import UNITS
from tests.reading.audit.made_up import doubts
from tests.reading.samples import read

MONDAY, SATURDAY = date(2024, 3, 4), date(2024, 3, 2)


def rows(first=MONDAY, step=1, **series):
    """A long table from a list for each location. `...` is no row, and None a blank."""
    listed = [
        (first + timedelta(step * k), location, value)
        for location, values in series.items()
        for k, value in enumerate(values)
        if value is not ...
    ]
    schema = {"date": pl.Date, "location": pl.String, "value": pl.Float64}
    return pl.DataFrame(listed, schema, orient="row")


def in_versions(versions):
    return pl.concat(frame.with_columns(as_of=day) for day, frame in versions.items())


def lists(table, as_of=None):
    """Each location's values over all periods, as they stood on a day."""
    archive = Archive.from_table(table, us_geography())
    panel = archive.panel(as_of and archive.version_on(to_day(as_of)))
    values = np.where(np.isnan(panel.values[0]), None, panel.values[0]).tolist()
    return dict(zip(panel.locations, values, strict=True))


def truth(table, location):
    weeks = weekly_truth(Archive.from_table(table, us_geography()), us_geography())
    return dict(weeks.filter(location=location).select("date", "value").rows())


def knowledge_of(frame, **settings):
    source = Source(**settings)
    table = read(frame, **source.read_options.model_dump())
    archive = Archive.from_table(table, us_geography())
    return Knowledge(
        {"target": source},
        lambda _: archive,
        us_geography(),
        table.frequency,
        WEEKLY,
        unit=UNITS["percent" if source.combine == "mean" else "count"],
    )


def seen(knowledge, day):
    """What a model is given at an origin, as {(location, date): value}."""
    panel = knowledge.at(to_day(day)).series("target")
    return {
        (panel.locations[place], to_date(panel.end_of(period))): panel.values[0, place, period]
        for place, period in np.argwhere(~np.isnan(panel.values[0])).tolist()
    }


def backtest(preset, target, options=None, **settings):
    settings |= {f"sources.target.{name}": value for name, value in (options or {}).items()}
    settings = {"models": "naive", **settings}
    return fastargo.backtest(preset, {"target": target}, settings=settings, cache=False, threads=1)


def doubt_of(check, source, **options):
    """The doubt that this check of the audit raises, or None."""
    return next((doubt for doubt in doubts(source, **options) if doubt.check == check), None)
