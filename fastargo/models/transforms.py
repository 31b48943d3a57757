"""The scales on which models are fitted."""

from dataclasses import dataclass, replace

import numpy as np

from fastargo.data import Panel
from fastargo.geography import Geography
from fastargo.study import Transform
from fastargo_kernels import Floats

_PERCENT_OFFSET = 0.1  # Keeps a report of 0% finite.


def forward(values: Floats, transform: Transform) -> Floats:
    if transform == "log1p":
        return np.log1p(np.maximum(values, 0.0))
    if transform == "logit":
        share = np.clip((values + _PERCENT_OFFSET) / 100, 1e-9, 1 - 1e-9)
        return np.log(share / (1 - share))
    return values


def inverse(values: Floats, transform: Transform) -> Floats:
    with np.errstate(over="ignore"):
        if transform == "log1p":
            return np.asarray(np.expm1(values))
        if transform == "logit":
            return np.asarray(100 / (1 + np.exp(-values)) - _PERCENT_OFFSET)
    return values


@dataclass(frozen=True)
class Transformed:
    """A step that applies `forward` to a panel."""

    transform: Transform

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        zero_before = panel.zero_before and self.transform != "logit"
        return replace(panel, values=forward(panel.values, self.transform), zero_before=zero_before)
