"""Convert locations, as a file writes them, to the geography's codes."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import polars as pl

from fastargo.geography import (
    NEW_YORK_WITHOUT_CITY,
    Geography,
    are_american,
    fips_nation,
    is_country,
    is_other_jurisdiction,
    is_us,
    spelling,
    strangers,
    us_geography,
)
from fastargo.reading.cells.categories import distinct_of, relabel
from fastargo.reading.cells.sheet import shown
from fastargo.reading.layouts import Part
from fastargo.support.errors import OptionError, some
from fastargo.support.notes import Routine


def settle_locations(
    parts: Sequence[Part], geography: Geography | None, name: str
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Join the parts, replace locations by their codes, and drop unknown locations.

    Also returns notes. If `geography` is None, locations that are not the US's stay as written.
    """
    frame = pl.concat(part.frame for part in parts)
    written = sorted(distinct_of(frame["location"]).to_list())
    foreign = {place: reason for part in parts for place, reason in part.foreign.items()}
    places = geography or us_geography()
    doubt = _doubt(written, foreign, places)
    if geography is None and (doubt or _are_mostly_unknown(written)):
        return frame.with_columns(pl.col("location").fill_null("nation")), ()
    if doubt:
        raise OptionError(f"{name}: {doubt}")
    frame, notes = _one_new_york(frame, written, places, name)
    if frame["location"].has_nulls():
        frame = frame.with_columns(pl.col("location").fill_null(places.nation))
    codes = {text: places.resolve(text) for text in written}
    if is_us(places) and (zero := fips_nation(written)):
        codes[zero] = places.nation
        kind = Routine if zero == "00" else str  # A lone 0 could also stand for "unknown".
        notes += (kind(f"{name}: {shown(zero)} beside FIPS codes is read as the nation."),)
    coded = frame.with_columns(relabel(frame["location"], lambda t: codes.get(t, places.nation)))
    unknown = [text for text, code in codes.items() if not code]
    if not unknown:
        return coded, notes
    kept = coded.drop_nulls("location")
    hint = _misspellings(unknown, places)
    if not kept.height:
        raise OptionError(
            f"{name}: none of its locations ({some(map(shown, unknown))}) is in the geography, "
            f"which has {some(places.codes)}.{hint} Name a geography table in the study, or "
            "set the option location_column or location."
        )
    note = (
        f"{name}: left out {frame.height - kept.height:,} values of {len(unknown):,} location(s) "
        f"that the geography lacks: {some(map(shown, unknown))}.{hint}"
    )
    expected = is_us(places) and all(map(is_other_jurisdiction, unknown))
    return kept, (*notes, Routine(note) if expected else note)


def _are_mostly_unknown(written: list[str]) -> bool:
    """Whether the US geography would lose so much of a file that it is better shown as written."""
    known = sum(bool(us_geography().resolve(text)) for text in written)
    return bool(written) and known < min(40, max(1, len(strangers(written))))


def _doubt(written: list[str], foreign: Mapping[str, str], geography: Geography) -> str | None:
    """Why the locations that match the geography may be other places, and what to do about it."""
    known = [text for text in written if geography.resolve(text)]
    unknown = [text for text in written if not geography.resolve(text)]
    cause = (
        f"{len(unknown):,} of its {len(written):,} locations are not in the geography "
        f"({some(map(shown, unknown))})"
    )
    fix = "Name a geography table that lists the file's locations (the setting geography)."
    if not is_us(geography):
        if not _are_coincidences(known, unknown, geography):
            return None
    elif namesakes := [text for text in sorted(foreign) if not text or geography.resolve(text)]:
        cause, known = foreign[namesakes[0]], [text or geography.nation for text in namesakes]
    elif not known or are_american(written):
        return None
    if is_us(geography) and geography is not us_geography():
        fix = "The geography table was read as US states: if it is not, set nation to another code."
    # A state shows the risk better than the nation does.
    known.sort(key=lambda text: geography.resolve(text) == geography.nation)
    examples = (f"{shown(t)} as {geography[geography.resolve(t) or ''].name}" for t in known)
    return (
        f"{cause}, so it may be wrong to read {some(examples, 3)}. {fix} If some rows do belong "
        "to this geography, keep only those with the option where=COLUMN=VALUE. If the wrong "
        "column was read, set location_column."
    )


def _are_coincidences(known: list[str], unknown: list[str], geography: Geography) -> bool:
    """Whether a file and the user's own geography only happen to share a few short codes.

    A geography that takes some locations out of a large file finds most of its states there.
    """
    states = [text for text in known if geography.resolve(text) in geography.states]
    if len(known) >= len(unknown) or 2 * len(states) >= len(geography.states):
        return False
    countries = all(map(is_country, geography.states)) and (
        2 * sum(map(is_country, unknown)) > len(unknown) and not are_american([*known, *unknown])
    )
    short = all(len(spelling(text)) <= 2 for text in states)
    return bool(states) and short and not countries


def _one_new_york(
    frame: pl.DataFrame, written: list[str], geography: Geography, name: str
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Leave out the whole state of New York from variables that also have it without the city."""
    both = [text for text in written if len(text) < 20 and geography.resolve(text) == "NY"]
    rest = [text for text in both if spelling(text) in map(spelling, NEW_YORK_WITHOUT_CITY)]
    whole = [text for text in both if spelling(text) == "ny" and text not in rest]
    if not (rest and whole):
        return frame, ()
    location = pl.col("location")
    kept = frame.filter(
        ~(location.is_in(whole) & location.is_in(rest).any().over("variable")).fill_null(False)
    )
    note = (
        f"{name}: NY is {shown(rest[0])}, New York without the city, as in CDC's own files. Left "
        f"out {frame.height - kept.height:,} values of {shown(whole[0])}, the whole state "
        "(option: where)."
    )
    return kept, (note,) if kept.height < frame.height else ()


def _misspellings(unknown: list[str], geography: Geography) -> str:
    names = {spelling(place.name): place.name for place in geography.places}
    guesses = [
        f"{shown(text)} for '{names[near[0]]}'"
        for text in [text for text in unknown if not any(map(str.isdigit, text))][:100]
        if (near := get_close_matches(spelling(text), names, n=1, cutoff=0.8))
    ]
    return f" Possible misspellings: {some(guesses)}." if guesses else ""
