"""When a cached result is still right: if its code, its settings and its origin's data are."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version

import numpy as np
from numpy.typing import NDArray

from fastargo.data import DOWNLOAD_SETTINGS, TARGET, Knowledge
from fastargo.engine.code_digests import code_digest, modules_behind
from fastargo.models import Block, Model
from fastargo.reading import ReadOptions
from fastargo_kernels import Ints

Stamps = NDArray[np.bytes_]


@dataclass(frozen=True)
class StageKey:
    """Identifies a stage's results.

    `name` is a hash of the code and settings of the stage, and of the stages that it needs. The
    data are not in it. Instead each origin has a stamp: a hash of what was known on that day.
    """

    name: str
    knowledge: Knowledge = field(compare=False, repr=False)
    sources: frozenset[str]  # Those that the stage reads, itself or through the stages it needs.
    # The last day whose data went into a choice that holds at all origins, such as search terms.
    selection_day: int
    _stamps: dict[int, str] = field(default_factory=dict, compare=False, repr=False)

    def stamps(self, origins: Ints) -> Stamps:
        days = np.maximum(origins, self.selection_day).tolist()
        return np.array([self._stamp(day) for day in days], "S32")

    def _stamp(self, day: int) -> str:
        if day not in self._stamps:
            known = b"".join(self.knowledge.digest(source, day) for source in sorted(self.sources))
            self._stamps[day] = hashlib.sha256(known).hexdigest()[:32]
        return self._stamps[day]

    def still_right(self, block: Block, stamps: Stamps) -> Block:
        """The origins of a stored block whose `stamps` agree with today's data."""
        if (kept := stamps == self.stamps(block.origins)).all():
            return block
        arrays = {name: array[kept] for name, array in block.arrays.items()}
        return Block(block.origins[kept], block.places, arrays)


@cache
def _libraries() -> tuple[str, ...]:
    return version("numpy"), version("numba")


def stage_key(
    model: Model, needed: Sequence[StageKey], derived: Callable[[], object] | None = None
) -> StageKey:
    """The key of a model's stage. `needed` holds the keys of the stages that it reads.

    `derived` replaces the model's own, to give the key of only a part of its work.
    """
    setup, study, declared = model.setup, model.setup.study, model.declared
    # These settings are left out of the key, because the hash of the data reflects their effect.
    reading = {"path", "optional", "blank_is_zero", *DOWNLOAD_SETTINGS, *ReadOptions.model_fields}
    sources = sorted({TARGET, *declared.sources})
    parts = (
        code_digest(modules_behind(type(model).__module__)),
        _libraries(),
        (study.frequency, study.unit, study.horizons, study.versions),
        setup.geography.places,
        [(name, study.sources[name].model_dump(exclude=reading)) for name in sources],
        (model.name, type(model).__name__),
        [(name, study.setting(name)) for name in declared.settings],
        (derived or declared.derived)(),
        declared.forecasts_jointly and declared.places.tolist(),
        [key.name for key in needed],
        needed and setup.schedule,  # The schedule picks the earlier origins to learn from.
    )
    days = [setup.selection_day(*selection) for selection in declared.selections.items()]
    days += [key.selection_day for key in needed]
    return StageKey(
        hashlib.sha256(repr(parts).encode()).hexdigest()[:32],
        setup.knowledge,
        frozenset(sources).union(*(key.sources for key in needed)),
        max(days, default=np.iinfo(np.int32).min),
    )
