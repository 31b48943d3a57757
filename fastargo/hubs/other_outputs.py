"""What a submission holds beside the target's quantiles: samples, and other targets' rows."""

from typing import Any, Protocol

import polars as pl

from fastargo.hubs.configuration import Hub

OUTPUT_SCHEMA = pl.Schema(
    {
        "target": pl.String(),
        "location": pl.String(),
        "origin": pl.Date(),
        "target_end_date": pl.Date(),
        "output_type": pl.String(),
        "output_type_id": pl.String(),
        "value": pl.Float64(),
    }
)


class FinishedRun(Protocol):
    """The parts of a `Run` that a submission is made from."""

    @property
    def quantiles(self) -> pl.DataFrame: ...

    @property
    def truth(self) -> pl.DataFrame: ...

    @property
    def places(self) -> pl.DataFrame: ...

    @property
    def info(self) -> dict[str, Any]: ...


def other_outputs(run: FinishedRun, quantiles: pl.DataFrame, hub: Hub | None) -> pl.DataFrame:
    """The rows, as `OUTPUT_SCHEMA`, that go with these rows of `run.quantiles`.

    `quantiles` are one model's, all under one season's rules, and already held to the hub's
    bounds. They also have the round's `reference_date` and the hub's `population`. A sample's
    `output_type_id` need only tell it from the others of its location and origin: the writer
    renames samples, rounds whole numbers, and leaves out what the hub does not list.
    """
    return OUTPUT_SCHEMA.to_frame()
