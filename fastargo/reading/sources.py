"""Read a frame, a file, or a folder or archive of files into `Part`s."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from fastargo.errors import InputError
from fastargo.reading import limits
from fastargo.reading.cells import Readable, file_sheet, frame_sheet
from fastargo.reading.containers import File, unpack
from fastargo.reading.layouts import Part, Request, read_part, read_together
from fastargo.reading.options import ReadOptions
from fastargo.reading.releases import date_in_path

_BATCH = 128  # Files in memory at once.


def source_name(source: Readable) -> str:
    """What messages call a path or a frame."""
    return str(source) if isinstance(source, str | PathLike) else "the frame"


def read_source(source: Readable, request: Request) -> list[Part]:
    """Read one path or frame. If all its files have versions, they are joined into one part."""
    if not isinstance(source, str | PathLike):
        return [read_part(frame_sheet(source), request)]
    parts, rows = [], 0
    for part in _parts(Path(source), request):
        rows += part.frame.height
        limits.check_limit(str(source), rows, limits.MAX_ROWS, "values")
        parts.append(part)
    if len(parts) == 1 or not all("as_of" in part.frame.columns for part in parts):
        return parts
    # A version may hold only a few scattered revisions, so the frequency is found from all
    # the versions together.
    check_alike(parts)
    return [
        replace(
            parts[0],
            name=str(source),
            frame=pl.concat(part.frame for part in parts),
            offered=tuple({name: None for part in parts for name in part.offered}),
            foreign={place: why for part in parts for place, why in part.foreign.items()},
            notes=tuple(note for part in parts for note in part.notes),
        )
    ]


def check_alike(parts: list[Part]) -> None:
    """Files that are joined must agree on whether they are running totals."""
    kinds = {part.cumulative: part.name for part in parts}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} holds running totals and {kinds[False]} does not. "
            "Use files of one kind, or set the option cumulative."
        )


def _parts(path: Path, request: Request) -> Iterator[Part]:
    files = unpack(path)
    # These options are applied after reading, so they do not rule out `read_together`.
    later = {"variables": (), "week_label": None, "cumulative": None}
    plain = all(
        getattr(request.options, name) == field.default
        for name, field in ReadOptions.model_fields.items()
        if name not in later
    )
    while batch := list(islice(files, _BATCH)):
        undated = all(file.inside and not date_in_path(file.inside) for file in batch)
        if plain and undated and (together := read_together(batch)):
            yield together
        else:
            yield from (_file_part(file, request) for file in batch)


def _file_part(file: File, request: Request) -> Part:
    sheet = file_sheet(file, request.options)
    # Folders named KEY=VALUE stand for columns that the files leave out.
    pairs = (name.partition("=") for name in file.inside.parts[:-1]) if file.inside else ()
    stated = {k.lower(): unquote(v) for k, is_pair, v in pairs if is_pair and k}
    if stated := {name: text for name, text in stated.items() if name not in sheet.written}:
        frame = sheet.frame.with_columns(pl.lit(text).alias(name) for name, text in stated.items())
        sheet = replace(sheet, frame=frame, written=sheet.written | {name: name for name in stated})
    part = read_part(sheet, request)
    if request.options.cumulative is not None:
        part = replace(part, cumulative=request.options.cumulative)
    if "as_of" in part.frame.columns or not file.inside:
        return part
    if released := date_in_path(file.inside):
        frame = part.frame.with_columns(as_of=pl.lit(released, pl.Datetime("us")))
        return replace(part, frame=frame, layout=f"dated snapshots ({part.layout})")
    return part
