"""The interface between a forecasting model and the engine. Start here to add a model.

A model answers one question: given the data known on this forecast date (the origin), what is the
forecast for these locations? The engine does the rest: it hides later data, runs models in
parallel, caches their results, adds quantiles and scores them.

To add a model:

1. Subclass `Model` and write `forecast`. `naive.py` is a complete example.
2. If it reads settings, other sources or other models' forecasts, declare them in `fingerprint`,
   `sources` and `needs`. The cache relies on these to tell when a result is out of date.
3. List it in `registry.py`. The tests for leaks and repeatability then cover it too.
4. Add its module to the layers of `fastargo.models` in pyproject.toml, beside `naive`.

Dates are whole day numbers (see `fastargo.data.to_day`), and `places` are positions in the
geography. docs/glossary.md defines snapshot, chunk and the other terms.
"""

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
_SECONDS_PER_ORIGIN = 5e-4  # What any model spends in Python, however few its locations.


class Status(IntEnum):
    """How a forecast was made: normally, or by a fall-back. If several apply, the highest wins."""

    OK = 0
    STALE = 1  # The location's newest week is missing, so an older week was used.
    PREDICTOR_LEFT_OUT = 2  # A predictor had missing values and was dropped.
    SAMPLE_COVARIANCE = 3  # argox-idv could not use its structured covariance.
    FIRST_MEMBER = 4  # An ensemble had no past errors by which to choose a member.
    FIRST_STEP = 5  # A second step had too little history, so the first step's forecast is used.
    NOT_CONVERGED = 6  # A fit stopped at its limit of iterations.
    UNSTABLE = 7  # The forecast was impossibly large, so persistence is used.
    PERSISTENCE = 8  # There were too few training rows, so persistence is used.
    NO_DATA = 9  # The location has no data yet, and so no forecast.
    FAILED = 10  # A user's forecaster failed, so persistence is used.

    @property
    def label(self) -> str:
        """The status as written in a run's tables, such as "no-data"."""
        return self.name.lower().replace("_", "-")


class Need(NamedTuple):
    """A request for another model's forecasts, at every one of these origins and locations."""

    model: str
    origins: Ints
    places: Ints


@dataclass(frozen=True, eq=False)
class Block:
    """One model's results for some origins and locations, both in ascending order.

    Each array is [origin, location, ...]. `Model.forecast` lists their names and shapes.
    """

    origins: Ints
    places: Ints
    arrays: Arrays

    def take(self, name: str, origins: Ints | int, places: Ints) -> NDArray[Any]:
        """The array `name` at these origins and locations, as [*origins.shape, location, ...].

        Raises KeyError for an origin or location that the block lacks, which usually means that the
        calling model did not ask for it in `needs`.
        """
        rows, columns = _find(self.origins, np.asarray(origins)), _find(self.places, places)
        taken: NDArray[Any] = self.arrays[name][rows[..., None], columns]
        return taken

    def values(self, origins: Ints, places: Ints, column: int) -> Floats:
        """The point forecasts [origin, location] of one horizon. `column` 0 is horizon 1."""
        rows, columns = _find(self.origins, origins), _find(self.places, places)
        return self.arrays["value"][rows, :, column].take(columns, axis=1)

    def until(self, origin: int) -> "Block":
        """The results of the origins up to and including `origin`."""
        count = np.searchsorted(self.origins, origin, side="right")
        arrays = {name: array[:count] for name, array in self.arrays.items()}
        return Block(self.origins[:count], self.places, arrays)


def _find(known: Ints, wanted: Ints) -> Ints:
    positions = np.asarray(known.searchsorted(wanted))
    if wanted.size and not (known.size and (known.take(positions, mode="clip") == wanted).all()):
        raise KeyError(f"not among the model's declared needs: {np.setdiff1d(wanted, known)}")
    return positions


Inputs = Mapping[str, Block]  # Other models' results, under the labels given in `Model.needs`.


@dataclass
class Work:
    """Counts one chunk's fits and kernel time, and tells the model when the run is stopping."""

    stop: threading.Event | None = None
    fits: int = 0
    kernel_seconds: float = 0.0
    alone: bool = False  # Run as if no other origin had been, to check that this changes nothing.
    # Failures that a fall-back covered. They may be passing, so the chunk is not cached.
    faults: list[str] = field(default_factory=list)

    def check(self) -> None:
        """Raise CancelledError if the run is stopping, as it is after Ctrl-C."""
        if self.stop and self.stop.is_set():
            raise CancelledError

    @contextmanager
    def kernel(self) -> Iterator[None]:
        """Wrap a call to a kernel: check first that the run is not stopping, and time the call."""
        self.check()
        began = time.perf_counter()
        yield
        self.kernel_seconds += time.perf_counter() - began


@dataclass(eq=False)
class Model:
    """A forecasting method. Only `forecast` must be written: every other method has a default.

    The engine splits a backtest into chunks and runs them in any order, in several processes. So a
    forecast must depend only on its origin and location, never on the rest of its chunk.
    """

    name: str
    setup: Setup = field(repr=False)
    lookup: Callable[[str], "Model"] = field(repr=False)  # Finds another model by its name.

    # True if locations are forecast jointly. `forecast` then always gets all those in `covers`.
    forecasts_jointly: ClassVar[bool] = False
    # True if `forecast` returns quantiles. Otherwise they are made from the model's past errors.
    has_quantiles: ClassVar[bool] = False
    # True if nearly all the time is spent in kernels, which release the GIL, so threads suffice.
    releases_gil: ClassVar[bool] = False
    # True if each origin is a chunk of its own, and earlier origins are started first.
    runs_in_order: ClassVar[bool] = False

    def covers(self) -> Ints:
        """The locations that the model can forecast. By default, all those in the study."""
        return self.setup.places

    def sources(self) -> set[str]:
        """The names of the sources that the model reads."""
        return {TARGET}

    def fingerprint(self) -> object:
        """Every setting that affects the model's forecasts, as part of its key in the cache.

        If a setting is left out, changing that setting brings back outdated forecasts. The engine
        itself adds the data in `sources` and the keys of the models in `needs`.
        """
        return None

    def can_be_cached(self) -> bool:
        """False if `fingerprint` could miss a change. Models that need this one follow suit."""
        return True

    def kernels(self) -> tuple[str, ...]:
        """Which of `fastargo_kernels.ahead.KERNELS` it calls, so that they are compiled first."""
        return ()

    def prepare(self, snapshot: Snapshot) -> None:
        """Ask for the large panels that every origin reads, so that workers can share them."""

    def close(self) -> None:
        """End any processes that the model has started. It may be run again afterwards."""

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        """The other models' forecasts that are needed to forecast these origins and locations.

        The engine makes them first, and passes them to `forecast` as `inputs`, under the same
        labels. Which models are named must not depend on the arguments.
        """
        return {}

    def least_periods(self) -> int:
        """The number of periods of the target that the model needs before its first origin."""
        return 0

    def selection_days(self) -> dict[str, int]:
        """For each choice made once per study, such as search terms, when its data are released.

        The key is the setting that ends the selection period, and the value is a day. No reported
        origin may precede that day, or its forecast would depend on later data.
        """
        return {}

    def warnings(self) -> list[str]:
        """Messages for the user, such as that the model runs without a source that it could use."""
        return []

    def seconds_per_cell(self) -> float:
        """Rough seconds for one origin and location, to size chunks and pace the progress bar."""
        return 1e-5

    def dates_fitted(self, origins: Ints) -> int:
        """The number of distinct dates that must be fitted for these origins."""
        return len(origins)

    def seconds(self, origins: Ints, places: Ints) -> float:
        """Rough seconds to forecast these origins and locations."""
        per_date = _SECONDS_PER_ORIGIN + len(places) * self.seconds_per_cell()
        return self.dates_fitted(origins) * per_date

    def count_fits(self, origins: Ints, places: Ints) -> int:
        """Roughly how many regressions are fitted for these origins and locations."""
        return 0

    def predictors(self, place: int) -> list[str]:
        """The names of a location's predictors, in the order of the `coefficients` array."""
        return []

    def members(self) -> tuple[str, ...]:
        """The names of an ensemble's members, in the order of the `weights` array."""
        return ()

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        """Forecast these locations at one origin, `snapshot.origin`.

        Read data only from `snapshot`, and other models' forecasts only from `inputs`. Return the
        same named arrays at every origin. `fallbacks.finished` builds the two that are required:

        - `value` [location, horizon]: the point forecast of each week, or NaN if there is none.
        - `status` [location, horizon]: a `Status`.

        These are optional:

        - `sd` [location, horizon]: the standard deviation of the forecast's error.
        - `quantiles` [location, horizon, level]: at `levels.LEVELS`, if `has_quantiles` is set.
        - `weights` [location, horizon, member]: an ensemble's weights, named by `members`.
        - `coefficients` [location, predictor]: named by `predictors`.
        - `not_converged` [location]: the number of fits that stopped at their limit of iterations.
        """
        raise NotImplementedError

    def run(self, origins: Ints, places: Ints, inputs: Inputs, work: Work) -> Block:
        """Forecast one chunk, giving each origin only the data and forecasts known by then.

        Override this only to share work between origins, as `Argo` does.
        """
        results = []
        for origin in origins.tolist():
            work.check()
            known = {label: block.until(origin) for label, block in inputs.items()}
            results.append(self.forecast(self.setup.knowledge.at(origin), places, known, work))
        return stacked(origins, places, results)


def stacked(origins: Ints, places: Ints, results: list[Arrays]) -> Block:
    """Join the results of `Model.forecast`, one for each origin, into a block."""
    return Block(
        origins, places, {name: np.stack([r[name] for r in results]) for name in results[0]}
    )
