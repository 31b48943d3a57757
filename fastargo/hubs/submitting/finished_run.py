"""The parts of a `Run` that a submission is made from. `runs` imports `hubs`, not the reverse."""

from typing import Any, Protocol

import polars as pl

from fastargo.support.notes import Caveat


class FinishedRun(Protocol):
    @property
    def quantiles(self) -> pl.DataFrame: ...

    @property
    def correlations(self) -> pl.DataFrame: ...

    @property
    def recent_weeks(self) -> pl.DataFrame: ...

    @property
    def places(self) -> pl.DataFrame: ...

    @property
    def truth(self) -> pl.DataFrame: ...

    @property
    def caveats(self) -> list[Caveat]: ...

    @property
    def info(self) -> dict[str, Any]: ...
