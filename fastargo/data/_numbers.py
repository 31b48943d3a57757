"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Callable, Mapping, Sequence

import polars as pl

from fastargo._errors import InputError
from fastargo.data._options import ReadOptions
from fastargo.data._sheet import Sheet, shown

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>")
LARGEST = 1e15  # Beyond any count, and its squares are still far from overflow.


def _grammar(mark: str, group: str) -> str:
    # Thousands come in threes, or in India's twos before the last three.
    grouped = rf"[1-9][0-9]{{0,2}}([{group} '][0-9]{{3}})+|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    return rf"^[-+]?(({grouped}|[0-9]+)([{mark}][0-9]*)?|[{mark}][0-9]+)(e[-+]?[0-9]+)?$"


_GRAMMAR = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


def holds_numbers(cells: pl.Series) -> bool:
    """Whether a column is meant as numbers: at least half of its cells that say anything."""
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return cells.dtype.is_numeric() or cells.dtype == pl.Null
    cells = cells.drop_nulls()
    sample = cells.gather_every(len(cells) // 50 + 1).to_list()
    said = [text for cell in sample if (text := cell.strip().lower()) not in MISSING]
    figures = sum(bool(re.fullmatch(r"[-+−<]?[\d\s.,'’]+(e[-+]?\d+)?\s?%?", text)) for text in said)
    return 2 * figures >= len(said)


def read_numbers(
    sheet: Sheet,
    columns: Sequence[str],
    options: ReadOptions,
    words: Mapping[str, float | None] | None = None,
) -> pl.Series:
    """The columns, end to end, as Float64. `words` are texts that the layout gives a value."""

    def fault(index: int, problem: str) -> InputError:
        column, row = divmod(index, sheet.frame.height)
        cell = shown(sheet.frame[columns[column]][row])
        return sheet.fault(row, columns[column], f"{cell} {problem}")

    cells = [sheet.frame[column] for column in columns]
    if all(column.dtype.is_numeric() for column in cells):
        values = pl.concat([column.cast(pl.Float64) for column in cells])
    else:
        # A typed column among text ones has no doubt about its decimal mark.
        nothing = pl.repeat(None, sheet.frame.height, dtype=pl.String, eager=True)
        text = pl.concat([nothing if c.dtype.is_numeric() else c.cast(pl.String) for c in cells])
        known = dict.fromkeys([*MISSING, *(m.strip().lower() for m in options.missing)])
        values = _parse(text, known | dict(words or {}), sheet.separator, options.decimal, fault)
        if any(column.dtype.is_numeric() for column in cells):
            typed = [(c if c.dtype.is_numeric() else nothing).cast(pl.Float64) for c in cells]
            values = values.fill_null(pl.concat(typed))
    if values.is_nan().any():
        values = values.fill_nan(None)
    if codes := pl.Series(options.missing, dtype=pl.String).cast(float, strict=False).to_list():
        values = values.set(values.is_in(codes).fill_null(False), None)
    if (beyond := values.abs() > LARGEST).any():
        raise fault(
            beyond.arg_max() or 0, "is too large to be data. Correct it, or leave it blank."
        )
    return values.alias("value")


def _parse(
    text: pl.Series,
    words: Mapping[str, float | None],
    separator: str | None,
    decimal: str | None,
    fault: Callable[[int, str], InputError],
) -> pl.Series:
    plain = text.cast(pl.Float64, strict=False)
    points_are_decimal = decimal == "point" or (decimal is None and separator != ";")
    if points_are_decimal and plain.null_count() == text.null_count():
        return plain

    distinct = text.unique(maintain_order=True).drop_nulls()
    tidy = (
        distinct.str.strip_chars()
        .str.to_lowercase()
        .str.replace_many(["−", "’", "\xa0", "\u202f", "\u2009"], ["-", "'", " ", " ", " "])
        .str.replace(r"^<\s+", "<")
    )
    is_word = tidy.is_in(list(words))
    figures = tidy.str.replace(r"\s?%$", "")
    fits = {mark: figures.str.contains(grammar) for mark, grammar in _GRAMMAR.items()}

    def fault_at(mask: pl.Series, problem: str) -> InputError:
        return fault((text == distinct.filter(mask)[0]).arg_max() or 0, problem)

    if (wrong := ~(is_word | fits["point"] | fits["comma"])).any():
        raise fault_at(
            wrong,
            "is not a number. Correct it, leave it blank, or list it in the option missing.",
        )
    if decimal is None:
        point, comma = (int((fit & ~is_word).sum()) for fit in fits.values())
        decimal = "comma" if comma > point else "point"
        # Commas between cells go with decimal points, and points are the rule outside Europe.
        doubted = {",": "", ";": "[.,]"}.get(separator or "", ",")
        either = (fits["point"] & fits["comma"] | is_word).all()
        if either and doubted and (open_ := figures.str.contains(doubted) & ~is_word).any():
            raise fault_at(
                open_,
                "may have a decimal mark or a thousands separator. "
                "Set the option decimal=point or decimal=comma.",
            )
    if (other := ~(fits[decimal] | is_word)).any():
        raise fault_at(
            other,
            f"does not fit a decimal {decimal}, which the other numbers or the option decimal "
            "call for. Write all numbers one way.",
        )
    bare = figures.str.replace_all("[, ']" if decimal == "point" else "[. ']", "")
    numbers = bare.str.replace(",", ".").cast(pl.Float64, strict=False)
    meanings = tidy.replace_strict(dict(words), default=None, return_dtype=pl.Float64)
    return text.replace_strict(
        distinct, meanings.zip_with(is_word, numbers), default=None, return_dtype=pl.Float64
    )
