"""Rows that share a key: repeats are dropped, and contradictions refused."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fastargo._errors import InputError, some


def drop_twins(
    frame: pl.DataFrame, keys: Sequence[str], spare: Sequence[str] = ()
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """The frame with each key once. `spare` columns of the file may be what tells rows apart."""
    # Sorting hashes shows that all keys differ several times faster than grouping by them.
    hashes = np.sort(frame.select(pl.col(keys).to_physical()).hash_rows().to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return frame, ()
    distinct = frame.unique([*keys, "value"], keep="first", maintain_order=True)
    clashes = distinct.filter(pl.len().over(keys) > 1)
    if clashes.height:
        first = clashes.row(0, named=True)
        second = clashes.join(clashes.head(1), on=keys, how="semi", maintain_order="left")
        raise InputError(_clash(first, second.row(1, named=True), spare))
    repeats = frame.height - distinct.height
    return distinct, (f"Left out {repeats:,} row(s) that repeat another.",) if repeats else ()


def _clash(first: dict[str, object], second: dict[str, object], spare: Sequence[str]) -> str:
    where = f"{first['file']}, rows {first['row']} and {second['row']}"
    if first["file"] != second["file"]:
        where = f"{first['file']}, row {first['row']}, and {second['file']}, row {second['row']}"
    elif first["row"] == second["row"]:
        where = f"{first['file']}, row {first['row']}, in two columns"
    version = f" as of {str(first['as_of'])[:10]}" if "as_of" in first else ""
    one, other = (
        "a blank" if r["value"] is None else f"{r['value']:.15g}" for r in (first, second)
    )
    fix = "Remove one, or name the column of release dates with the option as_of_column."
    if spare:
        fix = (
            f"Remove one. If another column ({some(spare)}) tells them apart, use the option "
            "where=COLUMN=VALUE, location_column, variable_column or as_of_column."
        )
    return (
        f"{where}: two values of '{first['variable']}' for {first['location']} on "
        f"{first['date']}{version}: {one} and {other}. {fix}"
    )
