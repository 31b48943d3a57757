"""The scales on which models are fitted."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fastargo.data import Panel
from fastargo.geography import Geography
from fastargo.study import Study, Transform
from fastargo_kernels import Floats

_PERCENT_OFFSET = 0.1  # Keeps a report of 0% finite.


@dataclass(frozen=True)
class Transformed:
    """A step that applies `forward` to a panel. `scale` turns proportions into percentages."""

    transform: Transform
    scale: float = 1.0

    @classmethod
    def of_target(cls, study: Study, transform: Transform | None = None) -> Self:
        chosen, unit = transform or study.first_step.transform, study.target_unit
        if chosen == "auto":
            return cls("logit" if unit.maximum else "log1p", unit.scale)
        return cls(chosen, unit.scale)

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        zero_before = panel.zero_before and self.transform != "logit"
        return replace(panel, values=self.forward(panel.values), zero_before=zero_before)

    def forward(self, values: Floats) -> Floats:
        values = values if self.scale == 1 else values / self.scale
        if self.transform == "log1p":
            return np.log1p(np.maximum(values, 0.0))
        if self.transform == "logit":
            share = np.clip((values + _PERCENT_OFFSET) / 100, 1e-9, 1 - 1e-9)
            return np.log(share / (1 - share))
        return values

    def inverse(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            if self.transform == "log1p":
                values = np.expm1(values)
            elif self.transform == "logit":
                values = 100 / (1 + np.exp(-values)) - _PERCENT_OFFSET
        return values * self.scale
