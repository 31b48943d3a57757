"""Read a frame, a file, or a folder or archive of files into `Part`s."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import polars as pl

from fastargo.reading import limits
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.containers.grids import FRAME_NAME, Readable, file_sheet, frame_sheet
from fastargo.reading.containers.unpacking import File, unpack
from fastargo.reading.layouts import Part, Request, publication_column, read_part, read_together
from fastargo.reading.notes import joined_notes
from fastargo.reading.options import ReadOptions
from fastargo.reading.snapshots import date_in_path, dated_by_week, snapshot_layout, without_latest
from fastargo.reading.tidying.repeated_rows import keep_later_rows
from fastargo.reading.trends import settle_dated_downloads
from fastargo.support.errors import OptionError

_BATCH = 128  # Files in memory at once.


def source_name(source: Readable) -> str:
    """What messages call a path or a frame."""
    return str(source) if isinstance(source, str | PathLike) else FRAME_NAME


def read_source(source: Readable, request: Request) -> list[Part]:
    """Read one path or frame. If all its files have versions, they are joined into one part."""
    if isinstance(source, str | PathLike):
        parts = _read_path(source, request)
    else:
        sheet = frame_sheet(source)
        parts = [_mended(read_part(sheet, request), sheet, request)]
    if (cumulative := request.options.cumulative) is not None:
        parts = [replace(part, cumulative=cumulative) for part in parts]
    labels = {part.week_label for part in parts if part.week_label and not part.numbered}
    alike = len(labels) <= 1 and len({part.numbered for part in parts}) == 1
    if len(parts) == 1 or not alike or not all(part.versioned for part in parts):
        return parts
    # A version may hold only a few scattered revisions, so the frequency is found from all
    # the versions together.
    check_alike(parts)
    marked = [part.incomplete for part in parts if part.incomplete is not None]
    return [
        replace(
            parts[0],
            name=str(source),
            frame=pl.concat(part.frame for part in parts),
            offered=tuple({name: None for part in parts for name in part.offered}),
            foreign={place: why for part in parts for place, why in part.foreign.items()},
            week_label=next(iter(labels), None),
            notes=tuple(joined_notes((part.name, part.notes) for part in parts)),
            week_clues=tuple(clue for part in parts for clue in part.week_clues),
            datings={stamp: kind for part in parts for stamp, kind in part.datings.items()},
            flusight=any(part.flusight for part in parts),
            incomplete=pl.concat(marked) if marked else None,
        )
    ]


def check_alike(parts: list[Part]) -> None:
    """Files that are joined must agree on whether they are running totals."""
    kinds = {part.cumulative: part.name for part in parts}
    if len(kinds) > 1:
        raise OptionError(
            f"{kinds[True]} holds running totals and {kinds[False]} does not. "
            "Use files of one kind, or set the option cumulative."
        )


def _read_path(source: str | PathLike[str], request: Request) -> list[Part]:
    found, rows = [], 0
    for inside, part in _parts(Path(source), request):
        rows += part.frame.height
        limits.check_limit(str(source), rows, limits.MAX_ROWS, "values")
        found.append((inside, part))
    return without_latest(dated_by_week(settle_dated_downloads(found, request), request.options))


def _parts(path: Path, request: Request) -> Iterator[tuple[PurePosixPath | None, Part]]:
    files = unpack(path)
    # These options are applied after reading, so they do not rule out `read_together`.
    later = ("variables", "week_label", "cumulative", "overrule")
    plain = all(
        getattr(request.options, name) == field.default
        for name, field in ReadOptions.model_fields.items()
        if name not in later
    )
    while batch := list(islice(files, _BATCH)):
        undated = all(file.inside and not date_in_path(file.inside) for file in batch)
        if plain and undated and (together := read_together(batch)):
            yield None, together
        else:
            yield from ((file.inside, _file_part(file, request)) for file in batch)


def _file_part(file: File, request: Request) -> Part:
    sheet = file_sheet(file, request.options)
    # Folders named KEY=VALUE stand for columns that the files leave out.
    pairs = (name.partition("=") for name in file.inside.parts[:-1]) if file.inside else ()
    stated = {k.lower(): unquote(v) for k, is_pair, v in pairs if is_pair and k}
    if stated := {name: text for name, text in stated.items() if name not in sheet.written}:
        frame = sheet.frame.with_columns(pl.lit(text).alias(name) for name, text in stated.items())
        sheet = replace(sheet, frame=frame, written=sheet.written | {name: name for name in stated})
    released = date_in_path(file.inside) if file.inside else None
    if released and not request.options.as_of_column:  # A stated day beats the file's name.
        request = request.with_options(as_of_column=publication_column(sheet, request))
    part = read_part(sheet, request)
    if released and not part.versioned:
        part = replace(part.released_on(released), layout=snapshot_layout(part.layout))
    return _mended(part, sheet, request)


def _mended(part: Part, sheet: Sheet, request: Request) -> Part:
    return keep_later_rows(part, sheet) if request.mend_repeats and part.versioned else part
