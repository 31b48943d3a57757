"""Any frame as a table in Markdown or LaTeX."""

import math
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from fastargo.figures.escaping import latex_text, markdown_text
from fastargo.support.errors import InputError
from fastargo.workers import fork_safe

_MISSING = "–"
_MOST_DECIMALS = 17


class _Column(NamedTuple):
    cells: list[str]  # The heading first, and all of one width.
    is_number: bool


@fork_safe
def to_markdown(frame: pl.DataFrame, *, decimals: int | None = None) -> str:
    """A frame, such as a summary, as a Markdown table. Names in it stay plain text.

    Numbers get three or four significant digits, as on the terminal, or else `decimals` decimals.

    >>> import fastargo, polars as pl
    >>> scores = pl.DataFrame({"model": ["a|b", "naive"], "wis": [87.04, 112.36]})
    >>> print(fastargo.to_markdown(scores), end="")
    | model |   wis |
    | :---- | ----: |
    | a\\|b  |  87.0 |
    | naive | 112.4 |
    """
    columns = _columns(frame, decimals, markdown_text, str)
    rule = [
        "-" * (len(cells[0]) - 1) + ":" if is_number else ":" + "-" * (len(cells[0]) - 1)
        for cells, is_number in columns
    ]
    heading, *rows = zip(*(column.cells for column in columns), strict=True)
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, rule, *rows))


@fork_safe
def to_latex(frame: pl.DataFrame, *, decimals: int | None = None) -> str:
    r"""A frame, such as a summary, as a LaTeX `tabular`. It needs the package booktabs.

    Names stay plain text, and numbers are as in `to_markdown`.

    >>> import fastargo, polars as pl
    >>> scores = pl.DataFrame({"model": ["argo_x", "naive"], "wis": [87.04, 112.36]})
    >>> print(fastargo.to_latex(scores), end="")
    \begin{tabular}{lr}
    \toprule
    model   &   wis \\
    \midrule
    argo\_x &  87.0 \\
    naive   & 112.4 \\
    \bottomrule
    \end{tabular}
    """
    columns = _columns(frame, decimals, latex_text, _latex_number)
    heading, *rows = (
        " & ".join(row) + r" \\" for row in zip(*(c.cells for c in columns), strict=True)
    )
    sides = "".join("r" if column.is_number else "l" for column in columns)
    lines = [r"\toprule", heading, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{sides}}}", *lines, r"\end{tabular}", ""])


def amount(value: float | None) -> str:
    """A score or forecast with at least three significant digits, however small it is."""
    if value is None:
        return "-"
    size = abs(value)
    if 0 < size < 0.1:
        return format(value, "#.3g" if size >= 1e-4 else ".2e")
    for limit, form in ((10, ".3f"), (1000, ".1f"), (1e7, ",.0f")):
        if size < limit:
            return format(value, form)
    return format(value, ".2e")


def _columns(
    frame: pl.DataFrame,
    decimals: int | None,
    as_text: Callable[[str], str],
    as_number: Callable[[str], str],
) -> list[_Column]:
    if not isinstance(frame, pl.DataFrame):
        raise InputError(
            f"A table is made from a Polars DataFrame, not from a {_kind_of(frame)}. Give one such "
            "as run.summary(), sweep.totals, board.table or polars.from_pandas(frame)."
        )
    if not frame.width:
        raise InputError("The frame has no columns. Select those that the table should have.")
    if decimals is not None and not (type(decimals) is int and 0 <= decimals <= _MOST_DECIMALS):
        raise InputError(
            f"decimals is {decimals!r}. Give a whole number from 0 to {_MOST_DECIMALS}."
        )
    columns = []
    for series in frame:
        is_number = series.dtype.is_numeric()
        cells = [as_text(series.name)]
        for value in series.to_list():
            cells.append(
                as_number(_number(value, decimals)) if is_number else as_text(_words(value))
            )
        width = max(3, *map(len, cells))
        padded = [cell.rjust(width) if is_number else cell.ljust(width) for cell in cells]
        columns.append(_Column(padded, is_number))
    return columns


def _kind_of(thing: object) -> str:
    return f"{type(thing).__module__.partition('.')[0]}.{type(thing).__name__}"


def _number(value: float | None, decimals: int | None) -> str:
    if value is None or math.isnan(value):
        return _MISSING
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)  # A year has no comma.
    return amount(float(value)) if decimals is None else f"{value:z,.{decimals}f}"


def _words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_words, value))
    return "" if value is None else str(value)


def _latex_number(number: str) -> str:
    """With a real minus sign, and a power of ten in place of "e"."""
    digits, _, exponent = number.partition("e")
    if exponent:
        return rf"${digits} \times 10^{{{int(exponent)}}}$"
    return number.replace("-", "$-$").replace("inf", r"$\infty$").replace(_MISSING, "--")
