"""Tell a decimal mark from a thousands separator: 1.628 may be under two, or over a thousand."""

import re
from collections.abc import Callable
from typing import cast

import polars as pl

_THREE_PLACES = re.compile(r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}")
_SEVERAL = 3


def _grammar(mark: str, group: str) -> str:
    """A regular expression for numbers with this decimal `mark` and thousands separator."""
    # Digits are grouped in threes (1,234,567), or in the Indian way (12,34,567).
    # A number has one kind of separator, so the comma in 1 023,456 is a decimal mark.
    threes = "|".join(rf"([{sign}][0-9]{{3}})+" for sign in (group, " ", "'"))
    grouped = rf"[1-9][0-9]{{0,2}}({threes})|[1-9][0-9]?(,[0-9]{{2}})+,[0-9]{{3}}"
    return rf"^[-+]?(({grouped}|[0-9]+)([{mark}][0-9]*)?|[{mark}][0-9]+)(e[-+]?[0-9]+)?$"


GRAMMAR = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


def points_may_group(text: pl.Series) -> bool:
    """Whether the first points in plain numbers could all separate thousands. A quick test."""
    for cells in (text.head(1000), text):
        marked = cells.filter(cells.str.contains(".", literal=True)).head(100)
        if not all(map(_THREE_PLACES.fullmatch, marked)):
            return False
    return len(marked) > 0


def decimal_mark(
    figures: pl.Series, separator: str | None, by_variable: Callable[[], pl.DataFrame]
) -> tuple[str | None, bool]:
    """The decimal mark ("point", "comma", or None if it is ambiguous), and whether it is a guess.

    `by_variable` gives the distinct pairs of `variable` and `figure`. It is slow, and seldom used.
    """
    point, comma = (int(figures.str.contains(grammar).sum()) for grammar in GRAMMAR.values())
    if not point == comma == len(figures):
        return "comma" if comma > point else "point", False
    # Every mark is followed by three digits.
    commas = figures.str.contains(",").any()
    if not figures.str.contains("[.,]").any() or (commas and separator == ","):
        return "point", False  # Commas between cells go with decimal points.
    likely, possible = _group_thousands(by_variable())
    if likely and (commas or separator not in (",", None)):
        return "point" if commas else "comma", False
    return None if possible or commas or separator == ";" else "point", True


def _group_thousands(pairs: pl.DataFrame) -> tuple[bool, bool]:
    """Whether it is likely, and whether possible, that the marks separate thousands.

    The sign is whole numbers in the same variable: true decimals are seldom whole, and then they
    are of the same size as the rest. A rate of 1.628 beside a count of 886 shows nothing.
    """
    figure = pl.col("figure")
    cells = pairs.with_columns(
        size=figure.str.replace_all("[ ']", "")
        .str.replace(",", ".")
        .cast(float, strict=False)
        .abs(),
        marked=figure.str.contains("[.,]"),
    )
    marked = pl.col("size").filter("marked")
    whole = pl.col("size").filter(~pl.col("marked") & (pl.col("size") > 0))
    # Spanish and Polish write 9876, but 12.345.
    below = (whole.max() < 1000) | ((whole.max() < 10_000) & (marked.min() >= 10))
    leap = whole.max() >= 10 * marked.min()
    signs = cells.group_by("variable").agg(
        likely=below & leap & (whole.max() >= 100) & (marked.len() >= _SEVERAL),
        possible=below & (leap | (whole.len() >= _SEVERAL)) & (marked.len() > 0),
    )
    return cast(tuple[bool, bool], signs.select(pl.col("likely", "possible").any()).row(0))
