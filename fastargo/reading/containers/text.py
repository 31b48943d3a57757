"""Read CSV and other delimited text, in any encoding and with any line endings."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import polars as pl

from fastargo.reading.cells.grid import Grid
from fastargo.reading.cells.header_rows import read_header
from fastargo.reading.cells.headers import HEAD_ROWS, usual_width
from fastargo.reading.limits import MAX_BYTES, check_shape
from fastargo.support.errors import InputError, OptionError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950)]
_SEPARATORS = "\t;|,"  # A tie goes to the first: commas also occur inside numbers.
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|head|body|!--|\?xml)", re.IGNORECASE)
_OPEN_CELL = re.compile(rb'(^|[\t;|,])"[^"]*$')
_FORMATS = "Save the table as CSV, TSV, Parquet or xlsx."


def read_text(name: str, content: bytes, encoding: str | None) -> Grid:
    """The cells of a text file. Detects the encoding, the separator and the header row."""
    text, notes = _to_utf8(name, content, encoding)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = text.rstrip(b"\x1a\x00")  # End marks that old programs leave.
    if is_web_page(text):
        raise InputError(f"{name} is a web page, not a table. Download the raw file.")
    if text.startswith(b"version https://git-lfs"):
        raise InputError(f"{name} is a Git LFS pointer, not the table. Run 'git lfs pull'.")
    if b"\x00" in text:
        raise InputError(f"{name} is not text, or is damaged. {_FORMATS}")

    csv.field_size_limit(MAX_BYTES - 1)
    head = list(_records(list(islice(io.BytesIO(text), HEAD_ROWS))))
    lines = [line.decode() for line in head]
    separator = _separator(lines)
    rows = [_split(line, separator) for line in lines]
    if rows and re.match(r'"?sep=', lines[0], re.IGNORECASE):
        rows[0] = []
    if not (header := read_header(rows)):
        raise InputError(f"{name} is empty. It needs a row of column names, and data below it.")
    at, headers, levels = header.last, header.names, header.levels
    body = text[sum(map(len, head[: at + 1])) :]
    below = [row for row in rows[at + 1 :] if row]
    if below and all(len(r) == len(headers) + 1 and r[0].isdigit() and r[-1] for r in below):
        headers, levels = ["", *headers], ()  # R writes row names without a heading.
    check_shape(name, body.count(b"\n"), len(headers))
    frame = _parse(name, body, separator, len(headers), at + 2)
    titles = tuple(line.strip() for line in lines[: header.first] if line.strip())
    return Grid(headers, frame, at + 2, titles, separator, notes, levels)


def _records(lines: list[bytes]) -> Iterator[bytes]:
    """Join the lines of a row whose quoted cell has line breaks, if its quote is ever closed."""
    start = 0
    while start < len(lines):
        end, line = start, lines[start]
        if line.count(b'"') % 2 and _OPEN_CELL.search(line):
            closing = (i for i in range(start + 1, len(lines)) if lines[i].count(b'"') % 2)
            end = next(closing, start)
        yield b"".join(lines[start : end + 1])
        start = end + 1


def is_web_page(content: bytes) -> bool:
    """Whether `content` begins as HTML or XML does, like the error page of a failed download."""
    return bool(_WEB_PAGE.match(content[:1000]))


def _to_utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    content = content.removeprefix(codecs.BOM_UTF8)
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    start = content[:2000]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    if not marked:
        if (fault := _first_fault(content)) is None:
            return content, ()
        if not encoding:
            _refuse_mixture(name, content, fault)
            encoding = _code_page(name, content)
            notes = (f"{name} is not Unicode, and is read as {encoding} (option: encoding).",)
    codec = marked or encoding or ""
    try:
        return content.decode(codec).encode(), notes
    except LookupError:
        raise InputError(f"There is no encoding '{codec}'. Try encoding=cp1252.") from None
    except UnicodeError:
        raise InputError(f"{name} is not valid {codec} text. Save it again as UTF-8.") from None


def _first_fault(content: bytes) -> int | None:
    """The offset of the first byte that is not valid UTF-8, or None if all are valid."""
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _refuse_mixture(name: str, content: bytes, fault: int) -> None:
    """Refuse UTF-8 with a few invalid bytes: a code page would garble its valid letters."""
    strange = re.sub("[\x00-\x7f]+", "", content.decode(errors="replace"))
    if len(strange) >= 4 * strange.count("\ufffd"):
        row = content.count(b"\n", 0, fault) + 1
        raise InputError(
            f"{name}, row {row}: a letter is not UTF-8, unlike the rest of the file. Type it again."
        )


def _code_page(name: str, content: bytes) -> str:
    """Guess the encoding: Western European, unless the bytes suggest another alphabet."""
    unusual = b"\n".join(islice((s for s in io.BytesIO(content) if not s.isascii()), 500))
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", unusual):
        return "cp1252"
    from charset_normalizer import from_bytes  # Slow to import, and rarely needed.

    best = from_bytes(unusual, cp_isolation=[*_CODE_PAGES, "gb18030", "mac_roman"]).best()
    if best is None:
        raise OptionError(
            f"{name} is not text in a known encoding. {_FORMATS} Or set the option encoding."
        )
    return best.encoding


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line and " " not in line and len(line) > 1:  # Several times as quick.
        return line.removesuffix("\n").split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _separator(lines: list[str]) -> str:
    """The separator in a `sep=` line, or else the one that splits the most lines equally."""
    if lines and (declared := re.match(r'"?sep=([\t -~])', lines[0], re.IGNORECASE)):
        return declared[1] if declared[1] in _SEPARATORS else ","

    def agreement(separator: str) -> int:
        return usual_width([_split(line, separator) for line in lines if separator in line])[1]

    return max(_SEPARATORS, key=agreement)


def _parse(name: str, body: bytes, separator: str, width: int, first_row: int) -> pl.DataFrame:
    schema = {str(i): pl.String for i in range(width)}
    header = separator.join(schema).encode() + b"\n"
    # Polars takes a quote after a space literally, and lets an unclosed one swallow rows.
    if b'"' not in body or (body.count(b'"') % 2 == 0 and f'{separator} "'.encode() not in body):
        try:
            return pl.read_csv(header + body, separator=separator, infer_schema=False)
        except pl.exceptions.PolarsError:
            pass
    rows: list[list[str | None]] = []
    reader = csv.reader(
        io.StringIO(body.decode()), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        for row in reader:
            if row and row[0].startswith("#") and not row[0][1:2].isalnum():
                row = row[:1]
            if any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"{name}, row {first_row + len(rows)}: there are {len(row)} cells under "
                    f"{width} column names. Put quotes around a cell that holds {separator!r}."
                )
            rows.append([cell or None for cell in row[:width]] + [None] * (width - len(row)))
    except csv.Error:
        raise InputError(
            f"{name}, row {first_row + len(rows)}: a quotation mark is not closed where its cell "
            "ends. Close it or remove it."
        ) from None
    return pl.DataFrame(rows, schema=schema, orient="row")
