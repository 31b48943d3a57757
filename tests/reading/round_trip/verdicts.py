"""Read a case as a careful user would, and compare the result with its panel.

The user answers a message only if it names an option that a writer left open, and reads again.
So no other note can excuse a wrong panel, and a form that leaves nothing open must read at once.
"""

import re
from functools import cache

import polars as pl

from fastargo.geography import us_geography
from fastargo.reading import ReadOptions, Use, read_geography, read_table
from fastargo.support.errors import InputError
from fastargo.support.notes import surprises
from tests.reading.round_trip.cells import geography_rows


class MisreadError(AssertionError):
    pass


def check(case, sources):
    """Raise a `MisreadError` unless all is well. Returns the options that had to be answered."""
    answered = {}
    while True:
        problem, messages, doubts = _attempt(case, sources, case.options | answered)
        if case.fault and _is_pointed_out(case.fault, problem, messages, doubts):
            return answered
        if case.fault and not problem and not case.fault.may_be_mended:
            problem = "The fault went unnoticed."
        if not problem:
            return answered
        asked = [o for o in case.answers if o not in answered and _is_named(o, messages)]
        if not asked:
            raise MisreadError(f"{problem}\nIt said: {messages}\nOf {case} and {answered}")
        answered[asked[0]] = case.answers[asked[0]]


def read(sources, options, geography):
    table = read_table(sources, ReadOptions(**options), geography, Use())
    return table, table.doubts


def _attempt(case, sources, options):
    """What is wrong, if anything; the messages that the user sees; and the audit's doubts."""
    try:
        table, doubts = read(sources, options, _geography(geography_rows(case)))
    except InputError as error:
        return "It was refused.", [str(error)], []
    if firm := [doubt for doubt in doubts if doubt.firm]:
        return "The audit stopped it.", firm, firm
    return _difference(case.panel, table), surprises([*table.notes, *doubts]), surprises(doubts)


@cache
def _geography(rows):
    if rows is None:
        return us_geography()
    return read_geography(
        pl.DataFrame(rows, ["location", "name", "fips", "level"], orient="row"), None
    )


def _is_named(option, messages):
    pattern = rf"\b{option}=|\boptions?:? (\w+(,| and| or) )*{option}\b"
    return any(re.search(pattern, message) for message in messages)


def _is_pointed_out(fault, problem, messages, doubts):
    if any(doubt.check in fault.checks for doubt in doubts):
        # A fault in the values is no excuse for reading them wrongly as well.
        return problem in (None, "The audit stopped it.") or "order" in fault.checks
    quotes = [*fault.quotes, *["The likely cause"] * ("order" in fault.checks)]
    return any(quote in message for quote in quotes for message in messages)


def _difference(panel, table):
    """The first way in which what the table knew on some day is not what the panel knew."""
    if table.frequency.shift(0, 1) != panel.step:
        return "The frequency is wrong."
    frame = table.frame
    if ("as_of" in frame.columns) != panel.is_versioned:
        return "Versions were lost or made up."
    if len(panel.variables) == 1 == frame["variable"].n_unique():  # Its name is the layout's.
        frame = frame.with_columns(variable=pl.lit(panel.variables[0]))
    if not panel.is_versioned:
        frame = frame.with_columns(as_of=None)
    updates = {release: {} for release in panel.versions}
    for *cell, value, release in frame["variable", "location", "date", "value", "as_of"].rows():
        updates.setdefault(release, {})[tuple(cell)] = value
    known, expected = {}, {}
    for release in sorted(updates):
        known |= updates[release]
        expected = panel.versions.get(release, expected)
        for cell in sorted(known.keys() | expected.keys()):
            if known.get(cell) != expected.get(cell):
                return f"As of {release}, {cell} is {known.get(cell)}, not {expected.get(cell)}."
    return None
