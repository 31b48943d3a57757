"""A sweep's points that differ only in a model's last steps share the steps before those.

What those earlier steps make is too large to keep for every origin. So the first such point, while
it holds one origin's, also makes the last steps of the points after it, and caches their results.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastargo.engine.cache import Cache
from fastargo.engine.cache_keys import StageKey, stage_key
from fastargo.engine.plan import Plan
from fastargo.engine.stage import Stage

_MOST_AT_ONCE = 32  # With more, nothing is gained, and the points would finish in rare bursts.
_BYTES_PER_FORECAST = 300
_MOST_BYTES = 400_000_000  # Of the results that wait in the cache. At most a quarter of its limit.


class Variant(NamedTuple):
    """A later point's version of a stage."""

    key: StageKey
    last_steps: object  # For `Model.run_variants`.


class Variants:
    """The stages of a sweep's points, grouped by the work that they can share."""

    def __init__(self) -> None:
        # For each `_family`, the last steps of the stages still to run, by the name of their key.
        self._waiting: dict[str, dict[str, object]] = defaultdict(dict)
        self.fits: Counter[str] = Counter()  # Those made ahead of their point, by the key's name.

    def expect(self, plan: Plan) -> None:
        """Note a point that is going to be run. Points are expected in their order."""
        for name in plan.needed:
            if sharing := plan.models[name].declared.sharing:
                stage = plan.stages(None)[name]
                self._waiting[_family(stage)].setdefault(stage.key.name, sharing.last_steps)

    def beside(self, stage: Stage, cache: Cache | None) -> list[Variant]:
        """The next points' stages that are to be run with this one, and that the cache lacks."""
        if not (cache and stage.model.declared.sharing and self._waiting):
            return []
        waiting = self._waiting[_family(stage)]
        waiting.pop(stage.key.name, None)
        if not stage.missing.any():
            return []
        most = _most_beside(stage, cache.limit)
        origins, variants = stage.block.origins[stage.missing.any(axis=1)], list[Variant]()
        while waiting and len(variants) < most:
            key = replace(stage.key, name=(name := next(iter(waiting))))
            variant = Variant(key, waiting.pop(name))
            cached = [block.origins for block in cache.load(key, origins[0], origins[-1])]
            if not np.isin(origins, np.concatenate([origins[:0], *cached])).all():
                variants.append(variant)
        return variants


class SharedFits:
    """For a dry run: which stages, taken in their order, would find their fits already made."""

    def __init__(self, cache_limit: int) -> None:
        self._cache_limit = cache_limit
        self._together: dict[str, list[Hashable]] = defaultdict(list)  # The newest, by `_family`.

    def has(self, stage: Stage) -> bool:
        if not ((sharing := stage.model.declared.sharing) and stage.missing.any()):
            return False
        together = self._together[_family(stage)]
        if len(together) > _most_beside(stage, self._cache_limit):
            together.clear()
        together.append(sharing.fitting)
        return sharing.fitting in together[:-1]


def _most_beside(stage: Stage, cache_limit: int) -> int:
    size = int(stage.missing.sum()) * stage.model.setup.study.horizons * _BYTES_PER_FORECAST
    return min(_MOST_AT_ONCE, min(_MOST_BYTES, cache_limit // 4) // size)


def _family(stage: Stage) -> str:
    """Equal for stages that differ only in their last steps: not in origins, data or code."""
    model, origins = stage.model, stage.block.origins
    assert model.declared.sharing
    key = stage_key(model, [], model.declared.sharing.first_steps)
    data = origins.tobytes() + key.stamps(origins).tobytes() + repr(key.selection_day).encode()
    return key.name + hashlib.sha256(data).hexdigest()
