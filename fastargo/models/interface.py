"""The interface of every model."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastargo.data import TARGET, Snapshot
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats, Ints

Arrays = dict[str, NDArray[Any]]


class Status(IntEnum):
    """How a forecast was made. Where several apply, the highest shows."""

    OK = 0
    STALE = 1
    PREDICTOR_LEFT_OUT = 2
    SAMPLE_COVARIANCE = 3
    FIRST_MEMBER = 4
    FIRST_STEP = 5
    NOT_CONVERGED = 6
    UNSTABLE = 7
    PERSISTENCE = 8
    NO_DATA = 9

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Need(NamedTuple):
    """Another model's forecasts, for each of these origins and places."""

    model: str
    origins: Ints
    places: Ints


@dataclass(frozen=True, eq=False)
class Block:
    """Results for sorted origins and places. Each array is [origin, place, ...].

    `value` and `status` are [origin, place, horizon]. A model may add `sd` (the same shape),
    `quantiles` [.., horizon, level], `weights` [.., horizon, member] and `coefficients`.
    """

    origins: Ints
    places: Ints
    arrays: Arrays

    def take(self, name: str, origins: Ints | int, places: Ints) -> NDArray[Any]:
        """[*origins.shape, place, ...]. Raises KeyError for what the model did not declare."""
        rows, columns = _find(self.origins, np.asarray(origins)), _find(self.places, places)
        taken: NDArray[Any] = self.arrays[name][rows[..., None], columns]
        return taken

    def values(self, origins: Ints, places: Ints, column: int) -> Floats:
        """[origin, place]: the forecasts of one horizon, counted from 0."""
        rows, columns = _find(self.origins, origins), _find(self.places, places)
        return self.arrays["value"][rows, :, column].take(columns, axis=1)

    def until(self, origin: int) -> "Block":
        count = np.searchsorted(self.origins, origin, side="right")
        arrays = {name: array[:count] for name, array in self.arrays.items()}
        return Block(self.origins[:count], self.places, arrays)


def _find(known: Ints, wanted: Ints) -> Ints:
    positions = np.asarray(known.searchsorted(wanted))
    if wanted.size and not (known.size and (known.take(positions, mode="clip") == wanted).all()):
        raise KeyError(f"not among the model's declared needs: {np.setdiff1d(wanted, known)}")
    return positions


Inputs = Mapping[str, Block]


@dataclass
class Work:
    """One chunk's tally, and its way to learn that the run is stopping."""

    stop: threading.Event | None = None
    fits: int = 0
    kernel_seconds: float = 0.0

    def check(self) -> None:
        if self.stop and self.stop.is_set():
            raise CancelledError

    @contextmanager
    def kernel(self) -> Iterator[None]:
        self.check()
        began = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - began


@dataclass(eq=False)
class Model:
    """A forecasting method. A result depends on its origin and place, never on its chunk."""

    name: str
    setup: Setup = field(repr=False)
    lookup: Callable[[str], "Model"] = field(repr=False)  # The study's other models, by name.

    together: ClassVar[bool] = False  # It forecasts all the places that it covers at once.
    has_quantiles: ClassVar[bool] = False
    in_kernels: ClassVar[bool] = False  # Nearly all its time is spent without the GIL.

    def covers(self) -> Ints:
        """The places that it can forecast."""
        return self.setup.places

    def sources(self) -> set[str]:
        """The sources that it reads."""
        return {TARGET}

    def fingerprint(self) -> object:
        """The settings that matter to it, for the cache. Sources and needs are added to them."""
        return None

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        """What `forecast` will find in `inputs`, by label. The models named never vary."""
        return {}

    def least_periods(self) -> int:
        """How much of the target must precede the first origin."""
        return 0

    def chosen_by(self) -> dict[str, int]:
        """The day on which each choice that it makes once is known, by the setting behind it."""
        return {}

    def warnings(self) -> list[str]:
        """What its user should know of how it took the study."""
        return []

    def seconds_per_cell(self) -> float:
        """The rough cost of one origin and place. It sizes chunks and paces the progress bar."""
        return 1e-5

    def periods_fitted(self, origins: Ints) -> int:
        """How many times that cost is paid for these origins."""
        return len(origins)

    def seconds(self, origins: Ints, places: Ints) -> float:
        return self.periods_fitted(origins) * len(places) * self.seconds_per_cell()

    def count_fits(self, origins: Ints, places: Ints) -> int:
        """About how many regressions it fits for these."""
        return 0

    def predictors(self, place: int) -> list[str]:
        """The names of its `coefficients`."""
        return []

    def members(self) -> tuple[str, ...]:
        """The names of its `weights`."""
        return ()

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        """One origin's arrays, each [place, ...]."""
        raise NotImplementedError

    def run(self, origins: Ints, places: Ints, inputs: Inputs, work: Work) -> Block:
        """One chunk. Each origin is shown the data and the forecasts known by then, and no more."""
        results = []
        for origin in origins.tolist():
            work.check()
            known = {label: block.until(origin) for label, block in inputs.items()}
            results.append(self.forecast(self.setup.knowledge.at(origin), places, known, work))
        return stacked(origins, places, results)


def stacked(origins: Ints, places: Ints, results: list[Arrays]) -> Block:
    return Block(
        origins, places, {name: np.stack([r[name] for r in results]) for name in results[0]}
    )
