"""Draw a table's series as lines of text, for `fastargo inspect`."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from fastargo.periods import to_date, to_day
from fastargo.reading.audit import variables_of
from fastargo.reading.notes import Doubt
from fastargo.reading.table import SERIES, Table
from fastargo_kernels import Floats

_WIDTH = 56
_MOST_LINES = 66  # The US has 64 locations.
_MOST_OF_MANY = 24  # Lines, if not all the series fit.
_LONGEST_LABEL = 28
_BLOCKS, _ASCII = "·▁▂▃▄▅▆▇█", "?_.-:=+*#"  # A gap, and then the levels from the lowest.


def draw_series(table: Table, encoding: str) -> Iterator[str]:
    """A line for each series, on its own scale, and under it a mark at each doubted date.

    Doubted series come first. The lines have only characters that `encoding` has.
    """
    signs = _BLOCKS if _encodable(_BLOCKS, encoding) == _BLOCKS else _ASCII
    frame, frequency = table.frame, table.frequency
    every = frame.select(SERIES).unique()
    shown = _doubted_first(every, table.doubts)
    shown = shown if every.height <= _MOST_LINES else shown.head(_MOST_OF_MANY)
    first, last = map(to_day, frame.select(first=pl.min("date"), last=pl.max("date")).row(0))
    periods = frequency.between(first, last) + 1
    step = -(-periods // _WIDTH)
    series: dict[tuple[str, ...], Floats] = {}
    for variable in variables_of(frame.join(shown, on=SERIES, how="semi"), frequency):
        start = frequency.between(first, variable.first)
        padding = (0, 0), (start, periods - start - variable.values.shape[1])
        padded = np.pad(variable.values, padding, constant_values=np.nan)
        series |= {
            (variable.name, c): row for c, row in zip(variable.locations, padded, strict=True)
        }

    has_several = every["variable"].n_unique() > 1
    labels = [_label(name, code, has_several) for name, code in shown.rows()]
    indent = max(map(len, labels)) + 1
    span = f"one {frequency.period}" if step == 1 else f"{step:,} {frequency.period}s"
    marks = ", and ^ a doubt" if any(doubt.dates for doubt in table.doubts) else ""
    yield f"From {to_date(first)} to {to_date(last)}, {span} to a sign. {signs[0]} is a gap{marks}."
    for label, (name, code) in zip(labels, shown.rows(), strict=True):
        values = series[name, code]
        line = f"{label:<{indent}}{_line(values, step, signs)}  {_range(values)}"
        yield _encodable(line, encoding)
        marked = {
            frequency.between(first, to_day(day)) // step
            for doubt in table.doubts
            if doubt.variable in (None, name) and (not doubt.locations or code in doubt.locations)
            for day in doubt.dates
        }
        if marked:
            yield " " * indent + "".join(" ^"[at in marked] for at in range(max(marked) + 1))
    if rest := every.height - shown.height:
        yield f"... and {rest:,} more series. Choose some with the option variables or where."


def _doubted_first(series: pl.DataFrame, doubts: tuple[Doubt, ...]) -> pl.DataFrame:
    """The series in the order of the doubts that name them, and then by name."""
    names = series.cast(pl.String)
    rank = pl.lit(len(doubts))
    for number, doubt in reversed(list(enumerate(doubts))):
        conditions = [pl.col("variable") == doubt.variable] if doubt.variable else []
        conditions += [pl.col("location").is_in(doubt.locations)] if doubt.locations else []
        if conditions:
            rank = pl.when(conditions).then(number).otherwise(rank)
    return names.with_columns(rank=rank).sort("rank", *SERIES).select(SERIES).cast(pl.Categorical)


def _label(variable: str, location: str, with_variable: bool) -> str:
    room = _LONGEST_LABEL // (1 + with_variable)
    names = (location, variable) if with_variable else (location,)
    return " ".join(name if len(name) <= room else f"{name[: room - 2]}.." for name in names)


def _line(values: Floats, step: int, signs: str) -> str:
    """A sign for the mean of each `step` periods, from 0, or the lowest if that is negative.

    One missing period turns its sign into a gap, unless gaps are frequent: weekends would hide
    the whole series.
    """
    known, starts = ~np.isnan(values), np.arange(0, len(values), step)
    counts = np.add.reduceat(known, starts, dtype=np.int64)
    means = np.add.reduceat(np.where(known, values, 0.0), starts) / np.maximum(counts, 1)
    low, high = min(means.min(), 0.0), max(means.max(), 0.0)
    levels = 1 + np.round((means - low) / ((high - low) or 1) * (len(signs) - 2)).astype(int)
    partial = (counts > 0) & (counts < np.diff(starts, append=len(values)))
    gaps = (counts == 0) | (partial & (4 * partial.sum() <= np.count_nonzero(counts)))
    return "".join(signs[level] for level in np.where(gaps, 0, levels))


def _range(values: Floats) -> str:
    known = values[~np.isnan(values)]
    if not known.size:
        return "blank"
    low, high = (
        f"{v:,.0f}" if abs(v) >= 100 else f"{v + 0.0:.3g}" for v in (known.min(), known.max())
    )
    missing = len(values) - known.size
    return f"{low} to {high}" + (f", {missing:,} missing" if missing else "")


def _encodable(text: str, encoding: str) -> str:
    return text.encode(encoding, "replace").decode(encoding)
