"""Downloads with dates in their names, which may be versions or just pieces of one series."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from fastargo.periods import WEEKLY
from fastargo.reading.layouts import WEBSITE, Part, Request, range_end
from fastargo.reading.snapshots import Found, date_in_path, snapshot_layout
from fastargo.reading.trends.download import Download, Key, Series
from fastargo.reading.trends.ratios import Link, compare
from fastargo.support.errors import some

_LEAST_REPEATED = 0.9  # "Past 90 days" saved each week repeats 92% of the download before.


def settle_dated_downloads(found: Found, request: Request) -> Found:
    """Keep dated downloads as versions if they are one range saved again and again.

    Otherwise their dates only name a range, or the day on which old data were fetched, so they
    lose those dates and are joined like any others.
    """
    dated = [i for i, (_, part) in enumerate(found) if part.layout == snapshot_layout(WEBSITE)]
    if not dated:
        return found
    found = [(path, _dated_by_folder(path, part)) for path, part in found]
    dated.sort(key=lambda i: found[i][1].frame["as_of"][0])
    paths, parts = [found[i][0] for i in dated], [found[i][1] for i in dated]
    downloads = [Download.of(part, request) for part in parts]
    stated = (
        request.options.complete_versions
        or request.options.as_of_shift is not None
        or any("as_of=" in str(path).lower() for path in paths)
        or sum(part.versioned for _, part in found) > len(dated)
    )
    if stated or _are_versions(parts, downloads):
        if not request.options.complete_versions:
            parts = _with_older_periods(parts, downloads)
        note = (
            "The dated Google Trends downloads are read as versions, each on its own scale and "
            "known from the date in its name. To join them instead, remove those dates."
        )
    else:
        note = (
            f"The dates in the names of {some((part.name for part in parts), 2)} are not taken as "
            "release days. If they are, put each file in a folder named as_of=DATE."
        )
        parts = [replace(part, frame=part.frame.drop("as_of"), layout=WEBSITE) for part in parts]
    new = {i: part.with_notes(note) for i, part in zip(dated, parts, strict=True)}
    return [(path, new.get(i, part)) for i, (path, part) in enumerate(found)]


def _dated_by_folder(path: PurePosixPath | None, part: Part) -> Part:
    """A folder's date beats the end of a range in the file's name, which may be long before it."""
    day = date_in_path(path.parent) if path and range_end(part.name) else None
    if not day or part.layout != snapshot_layout(WEBSITE):
        return part
    return part.released_on(day)


def _are_versions(parts: list[Part], downloads: list[Download]) -> bool:
    """Whether each download of a series repeats nearly all of the one that is dated before it."""
    if any(range_end(part.name) for part in parts):  # The website chose those dates.
        return False
    versions: dict[Key, list[tuple[int, Series]]] = {}
    for part, download in zip(parts, downloads, strict=True):
        day = part.frame["as_of"].cast(pl.Date).to_physical()[0]
        for key, series in download.series.items():
            if day < WEEKLY.first_day(series.days[-1]):  # Dated before its last week began.
                return False
            versions.setdefault(key, []).append((day, series))
    pairs = [pair for history in versions.values() for pair in pairwise(history)]
    return any(before < after for (before, _), (after, _) in pairs) and all(
        np.isin(old.days, new.days).mean() >= _LEAST_REPEATED for (_, old), (_, new) in pairs
    )


def _with_older_periods(parts: list[Part], downloads: list[Download]) -> list[Part]:
    """Add to each version the periods that it lacks of the one before, moved to its own scale.

    Left alone, those periods would keep their earlier values, which are on another scale.
    """
    newest: dict[Key, tuple[Download, Series]] = {}
    result = []

    @cache
    def links(old: Download, new: Download) -> dict[Key, Link]:
        return compare(old.without_last_period(), new)

    for part, download in zip(parts, downloads, strict=True):
        frames, listed = [part.frame], part.frame["date"].to_physical().to_numpy()
        for key, series in download.series.items():
            before, known = newest.get(key, (download, series))
            newest[key] = download, series
            if not (lacking := ~np.isin(known.days, listed)).any():
                continue
            link = links(before, download).get(key) or compare(before, download)[key]
            if not link.sound:
                raise link.fault()
            moved = Series(known.days[lacking], known.values[lacking] / link.sound.value)
            as_of = pl.lit(part.frame["as_of"][0], pl.Datetime("us"))
            frames.append(download.rows(key, moved).with_columns(as_of=as_of))
            newest[key] = download, series.plus(moved)
        result.append(replace(part, frame=pl.concat(frames)))
    return result
