"""Convert locations, as a file writes them, to the geography's codes."""

import re
from difflib import get_close_matches

import polars as pl

from fastargo.errors import InputError, some
from fastargo.geography import TERRITORIES, Geography, spelling, us_geography
from fastargo.reading.layouts import distinct_of, relabel
from fastargo.reading.sheet import shown


def settle_locations(
    frame: pl.DataFrame, geography: Geography | None, name: str
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """Replace locations by their codes, and drop unknown locations. Also returns notes."""
    written = sorted(distinct_of(frame["location"]).to_list())
    if geography is None and are_american(written):
        geography = us_geography()
    if frame["location"].has_nulls():
        nation = geography.nation if geography else "nation"
        frame = frame.with_columns(pl.col("location").fill_null(nation))
    if geography is None:
        return frame, ()
    coded = frame.with_columns(relabel(frame["location"], geography.resolve))
    unknown = [text for text in written if not geography.resolve(text)]
    if not unknown:
        return coded, ()
    kept = coded.drop_nulls("location")
    hint = _misspellings(unknown, geography)
    if not kept.height:
        raise InputError(
            f"{name}: none of its locations ({some(map(shown, unknown))}) is in the geography, "
            f"which has {some(geography.codes)}.{hint} Name a geography table in the study, or "
            "set the option location_column or location."
        )
    note = (
        f"{name}: left out {frame.height - kept.height:,} values of {len(unknown):,} location(s) "
        f"that the geography lacks: {some(map(shown, unknown))}.{hint}"
    )
    return kept, (note,)


def are_american(names: list[str]) -> bool:
    """Whether the names are US locations.

    One match is not enough, because other countries share a few codes (WA, PA, MT) with the US.
    """
    territories = {spelling(name) for name in TERRITORIES}
    known = sum(bool(us_geography().resolve(name)) for name in names)
    others = [n for n in names if spelling(n) not in territories]
    if known:  # County FIPS codes are no evidence of another country.
        others = [n for n in others if not re.fullmatch(r"(us[a-z]{2})?\d{4,5}", spelling(n))]
    return not names or known >= 40 or (known > 0 and 2 * known >= len(others))


def _misspellings(unknown: list[str], geography: Geography) -> str:
    names = {spelling(place.name): place.name for place in geography.places}
    guesses = [
        f"{shown(text)} for '{names[near[0]]}'"
        for text in [text for text in unknown if not any(map(str.isdigit, text))][:100]
        if (near := get_close_matches(spelling(text), names, n=1, cutoff=0.8))
    ]
    return f" Possible misspellings: {some(guesses)}." if guesses else ""
