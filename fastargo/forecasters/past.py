"""Another program's forecasts, as arrays. `hubs` reads them, and `models` hands them out."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

GIVEN_FRAME = "<frame>"  # Stands in the settings for a table that was passed from Python.


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """One model's forecasts. Each array has an entry for each, in order of `week` and `dated`.

    Attributes:
        week: The last day of the week that is forecast.
        dated: The day on which it was made or, with `by_cutoff`, the last that its model saw.
        place: Its location's position in the geography.
        value: The point forecast.
        status: Its status in the table, or "ok".
        quantiles: [forecast, level] at the hubs' levels, or None if the table lacks those.
        by_round: `dated` is a hub's round, before which the forecast was due.
        files: The `name` and `sha256` of each file that was read.
        notes: What was assumed or left out in reading.
    """

    week: NDArray[np.int32]
    dated: NDArray[np.int32]
    place: NDArray[np.int64]
    value: NDArray[np.float64]
    status: NDArray[np.str_]
    quantiles: NDArray[np.float64] | None
    by_cutoff: bool
    by_round: bool
    files: tuple[dict[str, str], ...]
    notes: tuple[str, ...]

    @cached_property
    def digest(self) -> str:
        """A hash of the forecasts, whatever their file's format and order."""
        digest = hashlib.sha256(bytes([self.by_cutoff]))
        for array in (self.week, self.dated, self.place, self.value, self.status, self.quantiles):
            digest.update(b"" if array is None else array.tobytes())
        return digest.hexdigest()

    def newest_rows(self, week: int, until: int, places: int) -> NDArray[np.int64]:
        """[place]: the latest forecast of `week` that is dated `until` or earlier, or else -1."""
        first, stop = self.week.searchsorted([week, week + 1])
        stop = first + self.dated[first:stop].searchsorted(until, side="right")
        rows = np.full(places, -1)
        np.maximum.at(rows, self.place[first:stop], np.arange(first, stop))
        return rows
