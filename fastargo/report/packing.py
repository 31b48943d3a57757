"""Tables as typed arrays in base64, which a browser reads without parsing numbers."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import polars as pl

Packed = dict[str, Any]


def position(column: str, names: Sequence[str]) -> pl.Expr:
    """Each value's index in `names`, or null."""
    return pl.col(column).cast(pl.Enum(names), strict=False).to_physical().cast(pl.UInt32)


def pack(frame: pl.DataFrame) -> Packed:
    """Each column as [its type's name, its little-endian bytes]. A null becomes NaN."""
    packed = {}
    for column in frame.cast({pl.Float64: pl.Float32}):
        array = column.to_numpy()
        content = array.astype(array.dtype.newbyteorder("<")).tobytes()
        packed[column.name] = [array.dtype.name, b64encode(content).decode()]
    return packed


def pack_series(cells: pl.DataFrame, keys: Sequence[str]) -> Packed:
    """Pack the rows as series that share `keys`. Each series stores its keys and end row once."""
    ordered = cells.sort(keys, maintain_order=True)
    runs = ordered.group_by(keys, maintain_order=True).agg(end=pl.len())
    return {
        "series": pack(runs.with_columns(pl.col("end").cum_sum().cast(pl.UInt32))),
        "cells": pack(ordered.drop(keys)),
    }
