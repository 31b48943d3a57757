"""The interface between a forecasting model and the engine. Start here to add a model.

A model answers one question: given the data known on this forecast date (the origin), what is the
forecast for these locations? The engine does the rest: it hides later data, runs models in
parallel, caches their results, adds quantiles and scores them.

To add a model, subclass `Model` and write `forecast`, as `naive.py` does. docs/development.md has
the further steps.

Dates are whole day numbers (see `fastargo.periods.to_day`), and `places` are positions in the
geography. docs/glossary.md defines snapshot, chunk and the other terms.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastargo.data import Snapshot
from fastargo.models.declaration import Cost, Declaration
from fastargo.models.study_setup import Setup
from fastargo_kernels import Floats, Ints

Arrays = dict[str, NDArray[Any]]

USED = "used:"  # Begins the name of an array that says which forecasts used a source.
# Only its results show that a forecaster trained on pooled's rows. As a use, that is inherited.
USED_POOLED_ROWS = USED + "pooled's rows"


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
    points_only: bool = False  # Its quantiles, which are far larger, need not be passed on.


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

    # Whether a user's forecaster makes its own quantiles, which the engine learns by running it.
    gives_quantiles: bool = field(default=False, init=False)

    def declare(self) -> Declaration:
        """What the model reads and makes. By default: the target, and all the study's locations."""
        return Declaration(self.setup.places)

    @cached_property
    def declared(self) -> Declaration:
        return self.declare()

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        """The other models' forecasts that are needed to forecast these origins and locations.

        The engine makes them first, and passes them to `forecast` as `inputs`, under the same
        labels. Which models are named must not depend on the arguments.
        """
        return {}

    def cost(self, origins: Ints, places: Ints) -> Cost:
        """What it takes to forecast these origins and locations."""
        return Cost(origins, places, 5e-6 * self.setup.study.horizons)

    def sees(self, snapshot: Snapshot) -> Snapshot:
        """The data without the values that this model discards, or that its members do.

        The stages that add to the model get the same data, so they cannot use such a value either.
        """
        for member in self.declared.members:
            snapshot = self.lookup(member).sees(snapshot)
        return snapshot

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        """Forecast these locations at one origin, `snapshot.origin`.

        Read data only from `snapshot`, and other models' forecasts only from `inputs`. Return the
        same named arrays at every origin. `fallbacks.finished` builds the two that are required:

        - `value` [location, horizon]: the point forecast of each week, or NaN if there is none.
        - `status` [location, horizon]: a `Status`.

        These are optional:

        - `sd` [location, horizon]: the standard deviation of the forecast's error.
        - `quantiles` [location, horizon, level]: at `levels.LEVELS`, if it declares them.
        - `weights` [location, horizon, member]: an ensemble's weights of its declared `members`.
        - `coefficients` [location, predictor]: those of its declared `predictors`.
        - `not_converged` [location]: the number of fits that stopped at their limit of iterations.
        - `missed_week` [location]: its estimate of the newest week, if every location missed that.
        - `uses.used(source)` [location]: whether it used a source that it can go without.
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
            snapshot = self.sees(self.setup.knowledge.at(origin))
            marked = (block for block in known.values() if USED_POOLED_ROWS in block.arrays)
            if any(b.arrays[USED_POOLED_ROWS][b.origins == origin].any() for b in marked):
                snapshot = self.lookup("pooled").sees(snapshot)
            results.append(self.forecast(snapshot, places, known, work))
        return stacked(origins, places, results)

    def run_variants(
        self, origins: Ints, places: Ints, work: Work, others: Sequence[Any], works: Sequence[Work]
    ) -> tuple[Block, list[Block | None]]:
        """`run`, and its results with each of some `others` in place of `Sharing.last_steps`.

        Those have `works` of their own, and one that fails gives None.
        """
        raise NotImplementedError

    def notes(self, block: Block) -> list[str]:
        """Notes on a user's forecaster from its results, which may have come from the cache."""
        return []

    def prepare(self, snapshot: Snapshot) -> None:
        """Build the large panels that every origin reads, so that forked workers share them."""

    def close(self) -> None:
        """End any processes that the model has started. It may be run again afterwards."""


def stacked(origins: Ints, places: Ints, results: list[Arrays]) -> Block:
    """Join the results of `Model.forecast`, one for each origin, into a block."""
    return Block(
        origins, places, {name: np.stack([r[name] for r in results]) for name in results[0]}
    )
