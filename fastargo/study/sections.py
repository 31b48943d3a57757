"""What every section of a study is, and the section that all models share.

Each section's docstring and each setting's description becomes a comment in the file that `fastargo
init` writes, so each must be one line that makes sense alone.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """A table of settings. It cannot be changed, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class QuantileSettings(Section):
    """How point forecasts become quantiles, for the models that have none of their own."""

    method: Literal["empirical", "normal", "none"] = Field(
        "empirical",
        description="empirical: from past errors. normal: from the model's sd, where it has one. "
        "none: point forecasts alone, which saves the fits of the earlier origins.",
    )
    window: int = Field(
        26,
        ge=4,
        le=520,
        description="The number of weeks of past errors from which quantiles are estimated.",
    )
