"""One model's share of a run: which results are needed, and which are still missing."""

import math
from collections.abc import Iterator

import numpy as np

from fastargo.engine.cache_keys import StageKey
from fastargo.models import USED, Block, Cost, Model, Need
from fastargo.support.large_arrays import large_zeros, page_out
from fastargo_kernels import Bools, Ints

# Long enough to hide the cost of handing a chunk over, and short enough that a crash loses little.
_CHUNK_SECONDS = 4.0
_LEAST_CHUNK_SECONDS = 0.05
_MOST_CELLS = 12_000  # Origins times locations, to keep a chunk's inputs and results small.
# The locations in a chunk share the cost of preparing each origin's data. Beyond this much work
# per origin, adding locations to a chunk gains nothing.
_SECONDS_PER_ORIGIN = 0.06
_LEAST_ORIGINS = 16
_COST_OF_A_VARIANT = 0.7  # As a share of the stage's own.
_PASSED_ON = ("value", "sd", "status", "quantiles", "missed_week")


class Stage:
    """One model's results at the origins and locations that the run needs.

    `block` holds the results. `missing` is [origin, location], and is true for each cell that is
    needed and has not been filled yet.
    """

    def __init__(self, model: Model, key: StageKey, wanted: list[Need]) -> None:
        self.model, self.key = model, key
        wanted = [need for need in wanted if len(need.origins) and len(need.places)]
        if model.declared.forecasts_jointly:
            wanted = [need._replace(places=model.declared.places) for need in wanted]
        none = np.empty(0, np.int64)
        origins = np.unique(np.concatenate([none, *(need.origins for need in wanted)]))
        places = np.unique(np.concatenate([none, *(need.places for need in wanted)]))
        self.block = Block(origins, places, {})
        self.variants = 0  # The other points of a sweep whose stages are run along with it.
        self.missing: Bools = np.zeros((len(origins), len(places)), bool)
        for need in wanted:
            cells = np.ix_(np.isin(origins, need.origins), np.isin(places, need.places))
            self.missing[cells] = True

    def fill(self, part: Block) -> None:
        """Copy in a finished chunk's results, ignoring origins and locations outside this stage."""
        block = self.block
        _, rows, part_rows = np.intersect1d(block.origins, part.origins, return_indices=True)
        _, columns, part_columns = np.intersect1d(block.places, part.places, return_indices=True)
        cells, part_cells = np.ix_(rows, columns), np.ix_(part_rows, part_columns)
        for name, array in part.arrays.items():
            if name not in block.arrays:
                block.arrays[name] = large_zeros(self.missing.shape + array.shape[2:], array.dtype)
            block.arrays[name][cells] = array[part_cells]
            page_out(block.arrays[name])
        self.missing[cells] = False

    def part(self, need: Need) -> Block:
        """The forecasts that another model needs from this stage."""
        if not (len(need.origins) and len(need.places)):
            return Block(need.origins, need.places, {})
        names = [name for name in self.block.arrays if name in _PASSED_ON or name.startswith(USED)]
        names = [name for name in names if name != "quantiles" or not need.points_only]
        arrays = {name: self.block.take(name, need.origins, need.places) for name in names}
        for name in names:
            page_out(self.block.arrays[name])
        return Block(need.origins, need.places, arrays)

    def rectangles(self) -> Iterator[tuple[Ints, Ints]]:
        """Group the missing results into sets of locations that lack the same origins."""
        alike: dict[bytes, list[int]] = {}
        for column, missing in enumerate(self.missing.T):
            if missing.any():
                alike.setdefault(missing.tobytes(), []).append(column)
        for columns in alike.values():
            yield self.block.origins[self.missing[:, columns[0]]], self.block.places[columns]

    def cost(self, origins: Ints, places: Ints) -> Cost:
        own = self.model.cost(origins, places)
        times = 1 + _COST_OF_A_VARIANT * self.variants
        return own._replace(seconds_per_cell=times * own.seconds_per_cell)

    def costs(self) -> list[Cost]:
        return [self.cost(*rectangle) for rectangle in self.rectangles()]

    def seconds(self) -> float:
        """A rough estimate of the time needed to compute the missing cells."""
        return sum(cost.seconds for cost in self.costs())

    def chunks(self, workers: int) -> Iterator[tuple[Ints, Ints]]:
        """The missing cells in pieces, enough of them to keep the workers busy."""
        if self.model.declared.runs_users_code:
            for origins, places in self.rectangles():
                yield from ((origins[[row]], places) for row in reversed(range(len(origins))))
            return
        budget = min(_CHUNK_SECONDS, max(self.seconds() / (4 * workers), _LEAST_CHUNK_SECONDS))
        for origins, places in self.rectangles():
            width, cell = len(places), self.cost(origins, places).seconds_per_cell
            if not self.model.declared.forecasts_jointly:
                per_origin = min(_SECONDS_PER_ORIGIN, budget / min(len(origins), _LEAST_ORIGINS))
                width = min(max(int(per_origin / cell), 1), width)
            seconds = self.cost(origins, places[:width]).seconds
            length = max(min(int(len(origins) * budget / seconds), _MOST_CELLS // width), 1)
            for some_places in np.array_split(places, math.ceil(len(places) / width)):
                for some_origins in np.array_split(origins, math.ceil(len(origins) / length)):
                    yield some_origins, some_places

    def halves(self, origins: Ints, places: Ints) -> list[tuple[Ints, Ints]]:
        """A chunk in two parts, or whole if it is too small for that."""
        if self.cost(origins, places).seconds < _LEAST_CHUNK_SECONDS:
            return [(origins, places)]
        if len(places) > 1 and not self.model.declared.forecasts_jointly:
            return [(origins, some) for some in np.array_split(places, 2)]
        return [(some, places) for some in np.array_split(origins, min(len(origins), 2))]
