"""The plans of a sweep's points, each of which reuses the data that the one before it prepared."""

from datetime import date

import polars as pl

from fastargo.data import TARGET, Knowledge
from fastargo.engine.library import Library
from fastargo.engine.plan import Plan
from fastargo.study import Study
from fastargo_kernels import Ints

_KEPT_TABLES = 4


class PointPlans:
    """Makes one plan after another. Each equals the `Plan` of its study."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.knowledge: Knowledge | None = None  # The last plan's.
        self.tables: dict[object, pl.DataFrame] = {}  # The last results of `Plan.weeks`.

    def of(self, study: Study) -> Plan:
        return _PointPlan(study, self)


class _PointPlan(Plan):
    def __init__(self, study: Study, shared: PointPlans) -> None:
        self._shared = shared
        super().__init__(study, shared.library)

    def _reported(self) -> dict[str, Ints]:
        # This is the first step of planning that asks what was known when.
        if earlier := self._shared.knowledge:
            self.setup.knowledge.take_over(earlier)
        self._shared.knowledge = self.setup.knowledge
        return super()._reported()

    def weeks(self, source: str, as_of: date | None) -> pl.DataFrame:
        study, tables = self.study, self._shared.tables
        read = self.archive(source), self.setup.geography
        key = *read, as_of, study.target_unit, study.sources[TARGET].combine
        if key not in tables:
            if len(tables) == _KEPT_TABLES:
                del tables[next(iter(tables))]
            tables[key] = super().weeks(source, as_of)
        return tables[key]
