"""Join a source's files and frames into one tidy table, and check it."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from fastargo.geography import Geography
from fastargo.periods import Frequency
from fastargo.reading import limits
from fastargo.reading.audit import Evidence, Use, audit, check_names, explain_clash
from fastargo.reading.cells.categories import distinct_of
from fastargo.reading.cells.week_systems import Clue, decide
from fastargo.reading.containers.grids import Readable
from fastargo.reading.duplicates import ClashError, drop_duplicates
from fastargo.reading.layouts import WEBSITE, Part, Request
from fastargo.reading.notes import joined_notes, shortened
from fastargo.reading.options import ReadOptions
from fastargo.reading.sources import check_alike, read_source, source_name
from fastargo.reading.table import CELL, SERIES, Table, with_version
from fastargo.reading.tidying.counts import settle_counts
from fastargo.reading.tidying.incomplete_periods import find_incomplete, with_flags
from fastargo.reading.tidying.locations import settle_locations
from fastargo.reading.tidying.periods import settle_periods
from fastargo.reading.tidying.variables import select_variables
from fastargo.reading.trends import join_downloads
from fastargo.reading.versions.increments import check_reports
from fastargo.reading.versions.settling import settle_versions
from fastargo.support.errors import InputError, some

_FLUSIGHT_TARGETS = {"wk inc flu hosp", "wk inc flu prop ed visits"}


def read_table(
    sources: Sequence[Readable],
    options: ReadOptions,
    geography: Geography | None,
    use: Use | None = None,
) -> Table:
    """Read files, folders and frames, and join them into one table.

    If `geography` is None, locations get US codes if they look American, and otherwise stay as
    written. Given the `use` of its values, the table is audited, and the caller must act on its
    doubts.
    """
    if not sources:
        raise InputError("No file is named. Give the source a path.")
    check_names(options.overrule)
    request = Request(options, geography)
    try:
        return _read(sources, request, use)
    except ClashError as error:
        if not error.in_version:
            raise
    # Repeats are rare, and judging them takes the files' other columns, so read those files again.
    return _read(sources, replace(request, mend_repeats=True), use)


def _read(sources: Sequence[Readable], request: Request, use: Use | None) -> Table:
    options, geography = request.options, request.geography
    name = some(map(source_name, sources), 3)
    found, week_notes = _read_sources(sources, request)
    found, download_notes = join_downloads(found, request)
    parts, as_written = select_variables(found, options.variables, name)
    check_alike(parts)
    _check_joinable(parts)
    parts, frequency = settle_periods(parts, options.week_label)
    notes = joined_notes((part.name, part.notes) for part in parts)
    notes += week_notes + download_notes

    frame, new_notes = settle_locations(with_flags(parts, options), geography, name)
    notes += new_notes
    _check_size(frame, frequency, name)
    if any(part.layout == WEBSITE for part in parts):
        _refuse_mixed_scales(frame)
    check_reports(frame, options)
    keys = with_version(CELL, frame)
    rows = frame
    with explain_clash(rows, frequency, options.overrule):
        frame, new_notes = drop_duplicates(frame, keys, parts[0].spare)
    notes += new_notes
    if "as_of" in keys:
        datings = {stamp: kind for part in parts for stamp, kind in part.datings.items()}
        flusight = any(p.flusight for p in parts) or bool(_FLUSIGHT_TARGETS & set(as_written))
        frame, new_notes = settle_versions(frame, frequency, options, datings, flusight)
        notes += new_notes
    incomplete, new_notes = find_incomplete(frame, options, name)
    notes += new_notes
    frame = frame.select(with_version([*CELL, "value"], frame))
    layout = " + ".join(dict.fromkeys(part.layout for part in parts))
    table = Table(frame, layout, frequency, parts[0].cumulative, shortened(notes), as_written)
    table = settle_counts(table, options, incomplete)
    if use is None:
        return table
    return replace(table, doubts=audit(Evidence(table, rows, options, use, geography), name))


def _read_sources(
    sources: Sequence[Readable], request: Request
) -> tuple[list[list[Part]], tuple[str, ...]]:
    """Read each path or frame, with one system for all numbered weeks. Also returns notes."""
    found = [read_source(source, request) for source in sources]
    clues = [clue for parts in found for part in parts for clue in part.week_clues]
    if not clues or request.options.week_system:
        return found, ()
    system, notes = decide(clues)
    if any(clue.system != system for clue in clues):
        by_file: dict[str, list[Clue]] = {}
        for clue in clues:
            by_file.setdefault(clue.file, []).append(clue)
        # Each file was read by its own clues. Frames have no names to tell them apart.
        if len(sources) > 1 or any(decide(own)[0] != system for own in by_file.values()):
            request = request.with_options(week_system=system)
            found = [read_source(source, request) for source in sources]
    return found, notes


def _check_joinable(parts: list[Part]) -> None:
    kinds = {part.versioned: part.name for part in parts}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is a dated version and {kinds[False]} is not, so it is unclear when "
            "the second file's values were released. Give that file an as_of column or a date in "
            "its name, or leave it out."
        )


def _check_size(frame: pl.DataFrame, frequency: Frequency, name: str) -> None:
    """Check the size of the dense array that the table becomes: a few rows can make it huge."""
    variables, places = (len(distinct_of(frame[key])) for key in SERIES)
    day = pl.col("date").to_physical()
    first, last = frame.select(first=day.min(), last=day.max()).row(0)
    limits.check_limit(name, frame.height, limits.MAX_ROWS, "values")
    limits.check_limit(name, places, limits.MAX_PLACES, "locations")
    cells = variables * places * (frequency.between(first, last) + 1)
    limits.check_limit(name, cells, limits.MAX_CELLS, "variables × locations × periods")


def _refuse_mixed_scales(frame: pl.DataFrame) -> None:
    """Refuse a series that is in several files, whose scales may differ.

    Google Trends downloads of one term are joined by now, so such files are of different kinds.
    """
    series = with_version(SERIES, frame)
    names = pl.col("file").unique().cast(pl.String).sort()
    files = frame.drop_nulls("value").group_by(series).agg(names)
    mixed = files.filter(pl.col("file").list.len() > 1).sort(series)
    if mixed.height:
        row = mixed.row(0, named=True)
        raise InputError(
            f"'{row['variable']}' for {row['location']} is in several files: {some(row['file'])}. "
            "Each download from the Google Trends website has its own scale, and can be joined "
            "only with other such downloads of the same term. Keep one kind of file."
        )
