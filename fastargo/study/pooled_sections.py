"""The sections of a study that set up `pooled`, `adaptive` and `blend`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fastargo.study.sections import Section

PooledGroup = Literal[
    "changes", "jumps", "days", "region", "nation", "relative", "level", "season", "leading",
    "search",
]  # fmt: skip

# What daily studies get instead of the weekly defaults below.
DAILY_POOLED = {
    "groups": ["changes", "jumps", "days", "region", "relative", "leading", "search"],
    "transform": "log",
    "half_life": 26,
}


class PooledSettings(Section):
    """The model pooled: one regression over all states, for the change in the weekly value."""

    groups: tuple[PooledGroup, ...] = Field(
        (
            "changes", "jumps", "region", "nation", "relative", "level", "season", "leading",
            "search",
        ),
        min_length=1,
        description="The groups of predictors. A group is skipped if the data for it are lacking.",
    )  # fmt: skip
    transform: Literal["log", "fourth-root"] = Field(
        "fourth-root",
        description="log (of the rate per person) or fourth-root (of the share of a usual peak).",
    )
    leading: tuple[str, ...] = Field(
        (), description="Sources that rise and fall before the target does, used as predictors."
    )
    terms: tuple[str, ...] = Field(
        (),
        description="Search terms for pooled. If the data have none of them, the study's are used.",
    )
    max_terms: int = Field(
        40,
        ge=1,
        le=200,
        description="The most search terms to use. Those that best predict the target are kept.",
    )
    history: str | None = Field(
        None, description="A source with past seasons of a similar disease, as extra training data."
    )
    history_weight: float = Field(
        0.3,
        gt=0,
        le=100,
        description="The training weight of the history's weeks, relative to the target's.",
    )
    history_likeness: float = Field(
        0.25,
        ge=-1,
        le=1,
        description="Drop the history if its seasons correlate less than this with the target.",
    )
    window: int = Field(
        1040, ge=16, le=2600, description="The largest number of weeks to train on."
    )
    half_life: float | None = Field(
        None,
        ge=1,
        description="A training row's weight halves in this many weeks. Unset: no decay.",
    )
    ridge: float = Field(
        0.002, ge=1e-6, le=100, description="The ridge penalty, relative to the mean loss."
    )


AdaptiveIdea = Literal[
    "revisions", "leading", "leading-seasons", "history", "season", "noise", "wave",
    "timing", "long-memory", "short-memory", "recent-errors",
]  # fmt: skip


class AdaptiveSettings(Section):
    """The model adaptive. Its data are named by pooled.leading, pooled.history and pooled.terms."""

    without: tuple[AdaptiveIdea, ...] = Field(
        (), description="Parts of the model to leave out, to measure what they add."
    )
    ridge: float = Field(
        0.002, ge=1e-6, le=100, description="The ridge penalty, relative to the mean loss."
    )
    long_half_life: float = Field(
        208, ge=1, description="In the long memory, a row's weight halves in this many weeks."
    )
    short_half_life: float = Field(
        52, ge=1, description="In the short memory, a row's weight halves in this many weeks."
    )
    long_history_weight: float = Field(
        0.15,
        gt=0,
        le=100,
        description="The weight of the history's weeks in the long memory, over the target's.",
    )
    short_history_weight: float = Field(
        0.04,
        gt=0,
        le=100,
        description="The weight of the history's weeks in the short memory, over the target's.",
    )
    long_season_ridge: float = Field(
        2,
        ge=0.01,
        le=1000,
        description="In the long memory, seasonal predictors get this many times the ridge.",
    )
    short_season_ridge: float = Field(
        6,
        ge=0.01,
        le=1000,
        description="In the short memory, seasonal predictors get this many times the ridge.",
    )
    squared_below: float = Field(
        0.2,
        ge=0.01,
        le=100,
        description="Errors in the log below this are squared. Larger ones count linearly.",
    )
    offset_share: float = Field(
        0.004,
        ge=1e-5,
        le=1,
        description="This share of a location's usual peak is added before taking the log.",
    )
    revision_half_life: float = Field(
        8, ge=1, description="A past revision's weight halves in this many weeks."
    )
    calibration_half_life: int = Field(
        26,
        ge=1,
        le=520,
        description="A past error's effect on the intervals' width halves in this many weeks.",
    )
    widening: float = Field(
        1.2, ge=0.1, le=10, description="Intervals are this many times as wide as the residuals'."
    )

    @model_validator(mode="after")
    def _keeps_a_memory(self) -> Self:
        if {"long-memory", "short-memory"} <= set(self.without):
            raise ValueError("adaptive.without names both memories, which leaves no regression.")
        return self


class BlendSettings(Section):
    """The model blend: a weighted mean of other models' forecasts and quantiles."""

    members: tuple[str, ...] = Field(
        ("pooled", "argo"), min_length=1, description="The models that blend averages."
    )
    weights: tuple[Annotated[float, Field(ge=0)], ...] = Field(
        (), description="A fixed weight for each member. Empty: from their past errors."
    )
    window: int = Field(
        26,
        ge=1,
        le=520,
        description="The number of weeks of past errors from which the weights are estimated.",
    )
    shrinkage: float = Field(
        2.0,
        gt=0,
        description="Shrink toward equal weights, which count as this many weeks of errors.",
    )

    @model_validator(mode="after")
    def _weighs_each_member(self) -> Self:
        if self.weights and not len(self.weights) == len(self.members) == len(set(self.members)):
            raise ValueError(
                f"blend.weights has {len(self.weights)} weights, and needs one for each of "
                f"blend.members ({', '.join(self.members)}), which must differ."
            )
        if self.weights and not sum(self.weights):
            raise ValueError("blend.weights are all zero. At least one must be above zero.")
        return self
