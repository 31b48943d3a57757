"""Parse numbers, with either decimal mark, thousands separators and words for "missing"."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import cast

import polars as pl

from fastargo.reading import limits
from fastargo.reading.cells.decimal_marks import GRAMMAR, decimal_mark, points_may_group
from fastargo.reading.cells.sheet import Sheet, shown
from fastargo.reading.cells.suppressed import middle_of, range_notes
from fastargo.reading.options import ReadOptions
from fastargo.support.errors import InputError

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>")
LARGEST = 1e15  # Larger than any real count, yet its square is far from overflowing.

_DASHES = ("-", "--", "–", "—", "nil")  # Zero to some publishers, and missing to others.
_FIGURE = re.compile(r"[-+−]?[\s.,'’]*\d[\d\s.,'’]*(e[-+]?\d+)?%?")
_MARKED_FIGURE = re.compile(r"[*~≈†(\[ ]*-?\d[\d.,' ]*+(?![-–/:])")  # 5116 (p), but not 4-Jan.
_TYPOGRAPHY = dict(
    zip("−’\xa0\u202f\u2009．，０１２３４５６７８９", "-'   .,0123456789", strict=True)
)


def is_blank(sheet: Sheet, column: str) -> pl.Series:
    """For each row, whether its cell is empty or has a word for "missing", such as NA."""
    return sheet.text(column).str.to_lowercase().is_in(list(MISSING))


def is_text(cells: pl.Series) -> bool:
    """Whether a column holds labels, that is, fewer than 5% of its cells are numbers.

    A column that mostly says "suppressed" thus counts as numbers, and its text is reported.
    """
    return not holds_numbers(cells, 0.05)


def holds_numbers(cells: pl.Series, share: float = 0.5) -> bool:
    """Whether at least `share` of a sample of the column's non-missing cells are numbers.

    Ranges and dashes count only beside a number: alone, <1 and 1-4 are age groups.
    """
    if cells.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return cells.dtype.is_numeric() or cells.dtype == pl.Null
    cells = cells.drop_nulls()
    sample = cells.gather_every(len(cells) // 50 + 1).to_list()
    said = [text for cell in sample if (text := cell.strip().lower()) not in MISSING]
    figures = sum(bool(_FIGURE.fullmatch(text)) for text in said)
    if signs := sum(text in _DASHES or middle_of(text) is not None for text in said):
        figures += signs * bool(figures or cells.cast(pl.String).cast(float, strict=False).count())
    return figures >= share * len(said)


def read_numbers(
    sheet: Sheet,
    columns: Sequence[str],
    options: ReadOptions,
    words: Mapping[str, float | None] | None = None,
    variable: pl.Series | Sequence[str] = ("value",),
) -> tuple[pl.Series, tuple[str, ...]]:
    """Parse `columns` into one Float64 Series, end to end and null where missing. Also gives notes.

    `words` maps texts that have a meaning in the layout to their values, such as "<1" to 0.5.
    `variable` names the values: a Series for each row, or a list for each column or for all.
    """

    def fault(index: int, problem: str) -> InputError:
        column, row = divmod(index, sheet.frame.height)
        cell = shown(sheet.frame[columns[column]][row])
        if not isinstance(variable, pl.Series) and len(set(variable)) > 1 and not options.variables:
            problem += " If the column is not needed, list the others in the option variables."
        return sheet.fault(row, columns[column], f"{cell} {problem}")

    sheet.check_named_once(columns)
    limits.check_limit(sheet.name, sheet.frame.height * len(columns), limits.MAX_ROWS, "values")
    cells = [sheet.frame[column] for column in columns]
    notes: tuple[str, ...] = ()
    if all(column.dtype.is_numeric() for column in cells):
        values = pl.concat([column.cast(pl.Float64) for column in cells])
    else:
        # Only text is parsed: columns that are already numeric must not affect the decimal mark.
        nothing = pl.repeat(None, sheet.frame.height, dtype=pl.String, eager=True)
        text = pl.concat([nothing if c.dtype.is_numeric() else c.cast(pl.String) for c in cells])
        values = text.cast(pl.Float64, strict=False)
        if values.null_count() > text.null_count() or not _has_decimal_points(text, sheet, options):
            blanks = [*MISSING, *(_DASHES if options.absent else ())]
            blanks += _tidy(pl.Series(options.missing, dtype=pl.String)).to_list()
            known = dict.fromkeys(blanks) | dict(words or {})
            values, notes = _parse(text, variable, known, sheet, options, fault)
        if any(column.dtype.is_numeric() for column in cells):
            typed = [(c if c.dtype.is_numeric() else nothing).cast(pl.Float64) for c in cells]
            values = values.fill_null(pl.concat(typed))
    if values.is_nan().any():
        values = values.fill_nan(None)
    if codes := pl.Series(options.missing, dtype=pl.String).cast(float, strict=False).to_list():
        values = values.set(values.is_in(codes).fill_null(False), None)
    if any(abs(cast(float, end or 0)) > LARGEST for end in (values.min(), values.max())):
        beyond = values.abs() > LARGEST
        raise fault(
            beyond.arg_max() or 0, "is too large to be data. Correct it, or leave it blank."
        )
    return values.alias("value"), notes


def _has_decimal_points(text: pl.Series, sheet: Sheet, options: ReadOptions) -> bool:
    """Whether plain numbers can be taken as they are, without a closer look."""
    if options.decimal:
        return options.decimal == "point"
    return sheet.separator in (",", None) and not points_may_group(text)


def _variables(variable: pl.Series | Sequence[str], count: int) -> pl.Series:
    """A code for the variable of each of `count` values."""
    index = pl.int_range(count, dtype=pl.UInt32, eager=True)
    if isinstance(variable, pl.Series):
        return variable.to_physical().gather(index % len(variable))
    return pl.Series(variable).rank("dense").gather(index // (count // len(variable)))


def _tidy(text: pl.Series) -> pl.Series:
    lower = text.str.strip_chars().str.to_lowercase()
    return lower.str.replace_many(_TYPOGRAPHY).str.replace(r"^<\s+", "<")


def _parse(
    text: pl.Series,
    variable: pl.Series | Sequence[str],
    words: Mapping[str, float | None],
    sheet: Sheet,
    options: ReadOptions,
    fault: Callable[[int, str], InputError],
) -> tuple[pl.Series, tuple[str, ...]]:
    """The value of each text, and notes."""
    distinct = text.unique(maintain_order=True).drop_nulls()
    tidy = _tidy(distinct)
    is_word = tidy.is_in(list(words))
    figures = tidy.str.replace(r"\s?%$", "").set(is_word, None)
    fits = {mark: figures.str.contains(grammar) for mark, grammar in GRAMMAR.items()}

    def fault_at(mask: pl.Series, problem: str) -> InputError:
        return fault((text == distinct.filter(mask)[0]).arg_max() or 0, problem)

    is_other = (~(fits["point"] | fits["comma"])).fill_null(False)
    middles = {}
    for written, other in zip(distinct.filter(is_other), tidy.filter(is_other), strict=True):
        if (middle := middle_of(other)) is None:
            raise fault_at(distinct == written, _no_number(other))
        middles[written] = middle
    figures = figures.set(is_other, None)

    def by_variable() -> pl.DataFrame:
        pairs = pl.DataFrame({"text": text, "variable": _variables(variable, len(text))}).unique()
        return pairs.join(pl.DataFrame({"text": distinct, "figure": figures}).drop_nulls(), "text")

    notes = range_notes(sheet.name, text, middles)
    decimal: str | None = options.decimal
    marked, is_guess = figures.str.contains("[.,]"), False
    if not decimal:
        decimal, is_guess = decimal_mark(figures.drop_nulls(), sheet.separator, by_variable)
    if decimal is None:
        mark, rival = ("comma", "point") if "," in figures.filter(marked)[0] else ("point", "comma")
        raise fault_at(
            marked,
            f"may be a fraction, or over a thousand. Set the option decimal={mark} if its {mark} "
            f"is a decimal mark, or decimal={rival} if it separates thousands.",
        )
    if is_guess:
        notes += (
            f"{sheet.name}: numbers such as {shown(distinct.filter(marked)[0])} are read as "
            "fractions, though all have three digits after the point. If it separates thousands, "
            "set the option decimal=comma, and otherwise decimal=point.",
        )
    if (misfit := ~(fits[decimal] | figures.is_null())).any():
        raise fault_at(
            misfit,
            f"does not fit a decimal {decimal}, which the other numbers or the option decimal "
            "call for. Write all numbers one way.",
        )
    bare = figures.str.replace_all("[, ']" if decimal == "point" else "[. ']", "")
    numbers = bare.str.replace(",", ".").cast(pl.Float64, strict=False)
    for texts, meanings in ((tidy, dict(words)), (distinct, middles)):
        numbers = numbers.fill_null(
            texts.replace_strict(meanings, default=None, return_dtype=pl.Float64)
        )
    return text.replace_strict(distinct, numbers, default=None, return_dtype=pl.Float64), notes


def _no_number(text: str) -> str:
    if text in _DASHES:
        return (
            "may mean zero, or that the value is unknown. Set the option absent=zero if it means "
            f"zero, or missing={text} if it does not."
        )
    if _MARKED_FIGURE.match(text):
        return (
            "is not a plain number. Write only the number, without a footnote or a unit. If "
            "its period is incomplete, say so in a column 'complete'."
        )
    return (
        "is not a number. Correct it, leave it blank, or list it in the option missing. If it "
        "hides a small count, write its range instead, such as <5: to leave it out biases scores."
    )
