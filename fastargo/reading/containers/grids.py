"""The cells of a file or frame, whatever its format."""

import io
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import polars as pl

from fastargo.reading.cells.grid import Grid, make_sheet
from fastargo.reading.cells.header_rows import join_levels
from fastargo.reading.cells.headers import VARIABLE, key
from fastargo.reading.cells.location_names import LOCATION
from fastargo.reading.cells.sheet import Sheet
from fastargo.reading.containers.text import read_text
from fastargo.reading.containers.unpacking import File, unpack
from fastargo.reading.containers.workbook import read_workbook
from fastargo.reading.limits import check_shape
from fastargo.reading.options import ReadOptions
from fastargo.support.errors import InputError

FRAME_NAME = "the frame"  # What messages call a frame, which has no path.


class PandasFrame(Protocol):
    def reset_index(self) -> Any: ...


Readable: TypeAlias = str | PathLike[str] | pl.DataFrame | pl.LazyFrame | PandasFrame


def read_cells(source: Readable, name: str | None = None) -> pl.DataFrame:
    """Read one table's cells without interpreting its layout.

    Column names are trimmed and in lower case. Text is trimmed, and null if blank. Columns that
    have a type in the source (Parquet, a workbook or a frame) keep it. Messages about a file's
    content call it `name`, or else by its path.
    """
    return read_sheet(source, name).trimmed()


def read_sheet(source: Readable, name: str | None = None) -> Sheet:
    """The cells of a frame, or of a path that holds exactly one table."""
    if not isinstance(source, str | PathLike):
        return frame_sheet(source, name or FRAME_NAME)
    with closing(unpack(Path(source))) as files:
        file = next(files)
        if next(files, None):
            raise InputError(
                f"{source} holds several files, where one table is needed. Name one file."
            )
    return file_sheet(File(name or file.name, file.content), ReadOptions())


def file_sheet(file: File, options: ReadOptions) -> Sheet:
    """Parse a file. Its format is detected from its content, as extensions are often wrong."""
    if file.content.startswith(b"PAR1"):
        grid = _read_parquet(file)
    elif file.content.startswith(b"PK\x03\x04"):
        grid = read_workbook(file.name, file.content, options.sheet)
    elif file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file.name} is an old or locked workbook. Save it as xlsx or CSV.")
    else:
        grid = read_text(file.name, file.content, options.encoding)
    return make_sheet(file.name, grid)


def frame_sheet(source: object, name: str = FRAME_NAME) -> Sheet:
    """The cells of a Polars or pandas frame."""
    if isinstance(source, pl.LazyFrame):
        source = source.collect()
    if isinstance(source, pl.DataFrame):
        grid = Grid(source.columns, source)
    elif hasattr(source, "reset_index"):
        grid = _from_pandas(source)
    else:
        kind = type(source).__name__
        raise InputError(f"Data must be a path, or a Polars or pandas frame, not a {kind}.")
    check_shape(name, *grid.frame.shape)
    return make_sheet(name, grid)


def _read_parquet(file: File) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(file.content))
        schema = scan.collect_schema()
        check_shape(file.name, scan.select(pl.len()).collect().item(), len(schema))
        # Casting names to Categorical while streaming takes a third of the time and a quarter
        # of the memory.
        names = [c for c in schema if schema[c] == pl.String and key(c) in (*LOCATION, *VARIABLE)]
        frame = scan.cast(dict.fromkeys(names, pl.Categorical)).collect(engine="streaming")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        problem = str(error).partition("\n")[0]
        raise InputError(
            f"{file.name} is damaged or cut short ({problem}). Get it again."
        ) from None
    return Grid(frame.columns, frame)


def _from_pandas(source: Any) -> Grid:
    """Convert column by column: Polars' own conversion needs pyarrow and refuses mixed types."""
    if any(source.index.names) or source.index.dtype.kind not in "iu":
        source = source.reset_index(allow_duplicates=True)
    elif source.ndim == 1:
        source = source.to_frame()
    headers, columns = [], []
    for position, (header, cells) in enumerate(source.items()):
        zone = getattr(cells.dtype, "tz", None)
        zone_name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # zoneinfo or pytz.
        if cells.dtype.kind == "M" and (zone_name or not zone):  # Other zones are kept as text.
            values = pl.Series(cells.to_numpy("datetime64[us]"))
            values = values.dt.convert_time_zone(zone_name) if zone_name else values
        elif cells.dtype.kind in "iuf":
            whole = cells.dtype.kind != "f" and not cells.hasnans
            numbers = cells.to_numpy("int64") if whole else cells.to_numpy(float, na_value=None)
            values = pl.Series(numbers, nan_to_null=True)
        else:
            codes, distinct = cells.astype(str).where(cells.notna()).factorize()
            values = pl.Series([*distinct, None], dtype=pl.String).gather(codes)  # -1 is missing.
        headers.append(str(header))
        columns.append(values.alias(str(position)))
    if source.columns.nlevels == 2:
        upper, lower = (list(map(str, source.columns.get_level_values(i))) for i in range(2))
        headers, levels = join_levels(upper, lower)
        return Grid(headers, pl.DataFrame(columns), levels=levels)
    return Grid(headers, pl.DataFrame(columns))
