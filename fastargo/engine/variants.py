"""A sweep's points that differ only in a model's last steps share the steps before those.

What those earlier steps make is too large to keep for every origin. So the first such point, while
it holds one origin's, also makes the last steps of the points after it, and caches their results.
"""

import hashlib
from collections import Counter, defaultdict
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
                self._waiting[_family(plan, name)].setdefault(
                    plan.keys[name].name, sharing.last_steps
                )

    def beside(self, plan: Plan, stage: Stage, cache: Cache | None) -> list[Variant]:
        """The next points' stages that are to be run with this one, and that the cache lacks."""
        if not (cache and stage.model.declared.sharing and self._waiting):
            return []
        waiting = self._waiting[_family(plan, stage.model.name)]
        waiting.pop(stage.key.name, None)
        if not (cells := int(stage.missing.sum())):
            return []
        size = cells * plan.study.horizons * _BYTES_PER_FORECAST
        most = min(_MOST_AT_ONCE, min(_MOST_BYTES, cache.limit // 4) // size)
        origins, variants = stage.block.origins[stage.missing.any(axis=1)], list[Variant]()
        while waiting and len(variants) < most:
            key = replace(stage.key, name=(name := next(iter(waiting))))
            variant = Variant(key, waiting.pop(name))
            cached = [block.origins for block in cache.load(key, origins[0], origins[-1])]
            if not np.isin(origins, np.concatenate([origins[:0], *cached])).all():
                variants.append(variant)
        return variants


def _family(plan: Plan, name: str) -> str:
    """Equal for stages that differ only in their last steps: not in origins, data or code."""
    model = plan.models[name]
    assert model.declared.sharing and not plan.needed[name]
    key = stage_key(model, [], model.declared.sharing.first_steps)
    origins = plan.stages(None)[name].block.origins
    data = origins.tobytes() + key.stamps(origins).tobytes() + repr(key.selection_day).encode()
    return key.name + hashlib.sha256(data).hexdigest()
