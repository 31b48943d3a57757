"""Drop each download's last period, and join the downloads of each term and location."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import polars as pl

from fastargo.periods import WEEKLY, Frequency
from fastargo.reading.layouts import WEBSITE, Part, Request, variable_key
from fastargo.reading.notes import joined_notes
from fastargo.reading.tidying.periods import MixedFrequencyError, settle_periods
from fastargo.reading.trends.chains import Chain, chain
from fastargo.reading.trends.download import Download, Key
from fastargo.reading.trends.last_periods import (
    keeps_last_period,
    with_confirmed_last,
    without_last_period,
)
from fastargo.reading.trends.ratios import compare
from fastargo.support.errors import InputError, some


def join_downloads(
    sources: list[list[Part]], request: Request
) -> tuple[list[list[Part]], tuple[str, ...]]:
    """Move each series, joined, into the part whose scale it takes. Also returns notes.

    Parts of other layouts, and versions, are left as they are.
    """
    found = [part for parts in sources for part in parts if part.layout == WEBSITE]
    if not found:
        return sources, ()
    parts, frequency = _with_periods(found, request)
    downloads = [Download.of(part, request) for part in parts]  # Also checks repeated rows.
    notes = joined_notes((part.name, part.notes) for part in parts)
    keeps, said = keeps_last_period(parts, downloads, request.options.keep_last_period, frequency)
    notes += said
    parts = [
        part if keep else without_last_period(part) for part, keep in zip(parts, keeps, strict=True)
    ]
    as_saved = {
        (d if keep else d.without_last_period()): d
        for d, keep in zip(downloads, keeps, strict=True)
    }
    downloads = list(as_saved)

    holders: dict[Key, list[Download]] = {}
    for download in downloads:
        for key in download.series:
            holders.setdefault(key, []).append(download)
    compared = cache(compare)
    chains = {
        key: chain(key, holders[key], compared)
        for key in _wanted(holders, request)
        if len(holders[key]) > 1
    }
    notes += _join_notes(chains, downloads)

    new = {}
    for old, part, download in zip(found, parts, downloads, strict=True):
        columns = part.frame.partition_by("variable", "location", as_dict=True)
        frames = [
            rows
            for (term, place), rows in columns.items()
            if (key := Key(term, request.resolve(place) or place)) not in chains
            and (key in download.series or key not in holders)  # Blanks give way to values.
        ]
        anchored = [k for k in download.series if k in chains and chains[k].used[0] is download]
        frames += [
            download.rows(
                key, with_confirmed_last(chains[key].series, as_saved[download].series[key])
            )
            for key in anchored
        ]
        frame = pl.concat([part.frame.clear(), *frames])
        new[id(old)] = replace(part, frame=frame, notes=())
    kept = ([new.get(id(part), part) for part in parts] for parts in sources)
    sources = [[part for part in parts if part.frame.height] for parts in kept]
    return [parts for parts in sources if parts], tuple(notes)


def _with_periods(parts: list[Part], request: Request) -> tuple[list[Part], Frequency]:
    """The parts dated by each period's last day, and marked so that no date is moved again."""
    try:
        parts, frequency = settle_periods(parts, request.options.week_label)
    except MixedFrequencyError as error:
        raise InputError(
            f"{error} Google Trends gives days for a range of up to about nine months, and weeks "
            "for a longer one: download one of them again with another range."
        ) from None
    parts = [replace(part, frequency=frequency, numbered=frequency is WEEKLY) for part in parts]
    return parts, frequency


def _wanted(keys: Iterable[Key], request: Request) -> list[Key]:
    """The series that will be kept. A fault in any other need not stop the reading."""
    keys = sorted(keys)
    names = set(map(variable_key, request.options.variables))
    if names and len({key.term for key in keys}) > 1:  # An only term is used under any name.
        keys = [key for key in keys if variable_key(key.term) in names]
    return [key for key in keys if request.geography is None or request.resolve(key.location)]


def _join_notes(chains: dict[Key, Chain], downloads: list[Download]) -> list[str]:
    notes = []
    if joined := {key: found for key, found in chains.items() if len(found.used) > 1}:
        worst = max(joined, key=lambda key: joined[key].error)
        count = len({download for found in joined.values() for download in found.used})
        anchors = sorted({found.used[0].name for found in joined.values()})
        notes.append(
            f"Joined {count:,} downloads of {len(joined):,} series by their ratios where they "
            f"overlap, on the scale of the one that ends first: {some(anchors, 3)}. The scale of "
            f"later values is uncertain by up to {joined[worst].error:.1%} (a standard error), "
            f"in {worst}."
        )
    spare = []
    for download in downloads:
        unused = [k for k in download.series if k in chains and download not in chains[k].used]
        if unused and len(unused) == len(download.series):
            spare.append(download.name)
        else:
            spare += [f"{key} in {download.name}" for key in unused]
    if spare:
        notes.append(f"Left out {some(spare, 3)}: other downloads give the same periods.")
    return notes
