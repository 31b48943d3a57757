"""Drop each download's last period, and join the downloads of each term and location."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cache

import polars as pl

from fastargo.errors import InputError, some
from fastargo.reading.layouts import WEBSITE, Part, Request, variable_key
from fastargo.reading.periods import MixedFrequencyError, settle_periods
from fastargo.reading.trends.chains import Chain, chain
from fastargo.reading.trends.download import Download, Key
from fastargo.reading.trends.ratios import compare


def join_downloads(
    sources: list[list[Part]], request: Request
) -> tuple[list[list[Part]], tuple[str, ...]]:
    """Move each series, joined, into the part whose scale it takes. Also returns notes.

    Parts of other layouts, and versions, are left as they are.
    """
    found = [part for parts in sources for part in parts if part.layout == WEBSITE]
    if not found:
        return sources, ()
    parts, step = _with_periods(found, request)
    downloads = [Download.of(part, request) for part in parts]  # Also checks repeated rows.
    notes = [note for part in parts for note in part.notes]
    if not request.options.keep_last_period:
        notes.append(_last_period_note(parts, step))
        parts = [_without_last_period(part) for part in parts]
        downloads = [download.without_last_period() for download in downloads]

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
        frames += [download.rows(key, chains[key].series) for key in anchored]
        frame = pl.concat([part.frame.clear(), *frames])
        new[id(old)] = replace(part, frame=frame, notes=())
    kept = ([new.get(id(part), part) for part in parts] for parts in sources)
    sources = [[part for part in parts if part.frame.height] for parts in kept]
    return [parts for parts in sources if parts], tuple(notes)


def _with_periods(parts: list[Part], request: Request) -> tuple[list[Part], int]:
    """The parts with their periods settled for good, and the days in a period."""
    try:
        parts, step = settle_periods(parts, request.options.week_label)
    except MixedFrequencyError as error:
        raise InputError(
            f"{error} Google Trends gives days for a range of up to about nine months, and weeks "
            "for a longer one: download one of them again with another range."
        ) from None
    weekly = step == 7
    return [replace(part, daily=not weekly, weekly=weekly, numbered=weekly) for part in parts], step


def _last_day(part: Part) -> date:
    """The last date that has a value: the website may list days for which it has none yet."""
    frame = part.frame.drop_nulls("value")
    day: date = (frame if frame.height else part.frame).select(pl.max("date")).item()
    return day


def _without_last_period(part: Part) -> Part:
    """Nothing in a file tells whether its last period was over when it was downloaded."""
    frame = part.frame.filter(pl.col("date") < _last_day(part))
    if not frame.height:
        raise InputError(
            f"{part.name} has no values before its last period, which may be partial. Download a "
            "longer range or, if that period was over, set the option keep_last_period=true."
        )
    return replace(part, frame=frame)


def _last_period_note(parts: list[Part], step: int) -> str:
    newest = max(parts, key=lambda part: (_last_day(part), part.name))
    period, day = ("week", "the week ending ") if step == 7 else ("day", "")
    which = f"{newest.name}, {day}{_last_day(newest)}"
    if len(parts) > 1:
        which = f"each download (the newest is {day}{_last_day(newest)}, in {newest.name})"
    return (
        f"Left out the last {period} of {which}: it may be partial, and Google Trends does not "
        f"mark that. If the {period} was over when you downloaded it, set the option "
        "keep_last_period=true."
    )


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
