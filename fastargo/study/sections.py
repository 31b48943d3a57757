"""The sections of a study.

Each section's docstring and each setting's description becomes a comment in the file that `fastargo
init` writes, so each must be one line that makes sense alone.
"""

import math
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Transform = Literal["none", "log1p", "logit"]
MAX_LAG = 1000
MAX_WINDOW = 5000


def _expand_ranges(items: Any) -> Any:
    """Let "0-6" stand for 0, 1, ..., 6."""
    if not isinstance(items, list | tuple):
        return items
    expanded: list[Any] = []
    for item in items:
        low, dash, high = str(item).partition("-")
        if dash and low.isdecimal() and high.isdecimal():
            if not int(low) <= int(high) <= MAX_LAG:
                raise ValueError(f"The lags {item} must go from low to high, up to {MAX_LAG}.")
            expanded += range(int(low), int(high) + 1)
        else:
            expanded.append(item)
    return expanded


Lag = Annotated[int, Field(ge=0, le=MAX_LAG)]
Lags = Annotated[tuple[Lag, ...], BeforeValidator(_expand_ranges)]
Window = Annotated[int, Field(ge=10, le=MAX_WINDOW)]


class Section(BaseModel):
    """A table of settings. It cannot be changed, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class PredictorSettings(Section):
    """One group of predictors in the argo models: a source at some lags."""

    source: str = Field("target", description="The source that these predictors come from.")
    lags: Lags = Field(
        (0,), min_length=1, description='The lags, in periods. "0-6" stands for 0 to 6.'
    )
    count_from: Literal["newest", "target", "both"] = Field(
        "newest",
        description="Count lags back from the newest known period (newest), from the period being "
        "forecast (target), or as the joint paper does (both).",
    )
    places: Literal["own", "neighbours", "region", "nation"] = Field(
        "own", description="Whose series each location gets: own, neighbours, region or nation."
    )
    transform: Transform | None = Field(
        None,
        description="none, log1p or logit. Unset: first_step.transform for the target, else none.",
    )
    smooth: int | None = Field(
        None,
        ge=1,
        le=365,
        description="Use trailing means of this many periods. Unset: first_step.smooth.",
    )
    joint: bool = Field(False, description="If true, only argo-joint uses this group.")


class SearchSettings(Section):
    """How search data are cleaned, and which search terms are used at which lags."""

    use: bool = Field(True, description="False leaves search data out of every model.")
    regions: Literal["mean", "sum"] = Field(
        "sum",
        description="Combine states' searches by their sum, or their population-weighted mean.",
    )
    own_share: float = Field(
        2 / 3,
        ge=0,
        le=1,
        description="The weight of a state's own searches when mixed with its region's.",
    )
    own_only: tuple[str, ...] = Field(
        (), description="States whose searches are not mixed with their region's."
    )
    national: bool = Field(False, description="Use the national search series for every location.")
    drop_low_volume: bool = Field(
        False,
        description="When selecting terms, drop those with a mean volume below the median term's.",
    )
    filter_outliers: bool = Field(
        False, description="Replace spikes and dips in daily search series."
    )
    outlier_history: int = Field(
        365,
        ge=28,
        le=MAX_WINDOW,
        description="The number of past days from which the outlier filter takes its quantiles.",
    )
    outlier_high: float = Field(
        0.999,
        ge=0.5,
        le=1,
        description="To count as a spike, a value must exceed this quantile of past days.",
    )
    outlier_sigmas: float = Field(
        3.0,
        ge=0,
        description="To count as a spike, a value must be this many sd over the past week's mean.",
    )
    outlier_low: float = Field(
        0.01, ge=0, le=0.5, description="A value below this quantile of past days counts as a dip."
    )
    smooth: int | None = Field(
        None,
        ge=1,
        le=365,
        description="Use trailing means of this many periods. Unset: first_step.smooth.",
    )
    transform: Literal["none", "log1p"] = Field(
        "none", description="The transform of search volumes after cleaning: none or log1p."
    )
    selection_start: date | None = Field(
        None, description="The first day of data for selecting terms and lags. Unset: no selection."
    )
    selection_end: date | None = Field(
        None,
        description="The last day of data for selecting terms, before the first forecast date.",
    )
    min_lag: Lag = Field(4, description="The shortest lag tried for a search term, in periods.")
    max_lag: Lag = Field(35, description="The longest lag tried for a search term, in periods.")
    threshold: float = Field(
        0.5,
        ge=-1,
        lt=1,
        description="A term is selected only if its correlation with the target is above this.",
    )
    max_terms: int = Field(23, ge=1, description="The largest number of search terms to select.")
    terms: tuple[str, ...] = Field(
        (), description="Use these search terms instead of selecting terms by correlation."
    )
    lags: dict[str, Lag] = Field(
        {}, description="Use these search terms at these fixed lags: {term = lag}."
    )


class FirstStepSettings(Section):
    """The first step: the cross-validated LASSO that the argo models fit for each location."""

    window: Window = Field(52, description="The number of periods (days or weeks) to train on.")
    windows: dict[str, Window] = Field(
        {}, description="Training windows for particular models, such as {argo = 52}."
    )
    expanding: bool = Field(
        False, description="Train on all past data instead of a rolling window."
    )
    decay: float = Field(
        1.0,
        ge=0.01,
        le=1,
        description="A training row that is k periods old has the weight decay^k.",
    )
    rule: Literal["1se", "min"] = Field(
        "1se",
        description="How the penalty is chosen: 1se (one standard error) or min (least CV error).",
    )
    folds: int = Field(10, ge=3, le=50, description="The number of cross-validation folds.")
    l1_ratio: float = Field(
        1.0,
        ge=0.001,
        le=1,
        description="The L1 share of the penalty: 1 is the LASSO, and less is the elastic net.",
    )
    solver: Literal["auto", "cd"] = Field(
        "auto", description="The LASSO solver: auto, or cd to use only coordinate descent."
    )
    average: int = Field(
        1,
        ge=1,
        le=28,
        description="Average the coefficients fitted in this many of the newest periods.",
    )
    transform: Transform = Field(
        "none", description="The scale on which the target is fitted: none, log1p or logit."
    )
    smooth: int = Field(
        1,
        ge=1,
        le=365,
        description="Smooth the target and predictors by trailing means of this many periods.",
    )
    weekday: bool = Field(False, description="Add indicators of the weekday (daily data).")
    min_share: float = Field(
        0.75,
        gt=0,
        le=1,
        description="The share of the window that needs data, or the forecast is persistence.",
    )
    carry_days: int = Field(
        14,
        ge=0,
        le=365,
        description="For how many days a predictor's last value fills in for missing values.",
    )
    ar_order: int = Field(3, ge=1, le=100, description="The number of lags in the ar model.")

    def window_of(self, model: str) -> int:
        return self.windows.get(model, self.window)

    def least_rows(self, window: int) -> int:
        """The fewest training rows with which a fit on this window is made."""
        return math.ceil(self.min_share * window)


class SecondStepSettings(Section):
    """The second step: how the argox models and argo2 pool forecasts across locations."""

    window: Window = Field(
        104, description="The number of past forecast dates to train on, one for each period."
    )
    idv_window: Window | None = Field(
        None, description="The training window of argox-idv. Unset: second_step.window."
    )
    min_rows: int = Field(
        28,
        ge=3,
        description="With fewer past forecast dates to train on, the stand_in model is used.",
    )
    stand_in: Literal["argo", "argo-search"] = Field(
        "argo", description="The model used when training data are too few: argo or argo-search."
    )
    shrinkage: float = Field(
        0.5,
        ge=0.001,
        lt=1,
        description="How far the predictors' covariance matrix is shrunk toward its diagonal.",
    )
    scale: Literal["raw", "per-capita"] = Field(
        "raw", description="Pool counts as they are (raw), or as rates per 100,000 (per-capita)."
    )
    alone: tuple[str, ...] = Field(
        (), description="Stand-alone states, which argox forecasts singly instead of jointly."
    )
    alone_count: int = Field(
        0,
        ge=0,
        description="Add this many stand-alone states: those least explained by other locations.",
    )
    alone_start: date | None = Field(
        None, description="The first day of data for choosing stand-alone states."
    )
    alone_end: date | None = Field(
        None,
        description="The last day of data for choosing stand-alone states. It must precede start.",
    )
    unconstrained: tuple[str, ...] = Field(
        (), description="States that keep their argo forecast in argox-national."
    )
    spread: Literal["equal", "volatility"] = Field(
        "equal",
        description="How argox-national splits the gap to the national total: equal or volatility.",
    )
    other_disease: str | None = Field(
        None, description="The source with the second disease, which argox-idv uses as a predictor."
    )


class ImputationSettings(Section):
    """How daily values are imputed for a weekly source, in a daily study."""

    source: str | None = Field(
        None, description="The weekly source to impute. Unset: nothing is imputed."
    )
    pattern: str = Field(
        "cases", description="The daily source from which day-of-week patterns are drawn at random."
    )
    start: date | None = Field(
        None, description="Draw patterns only from weeks that end on or after this day."
    )


class EnsembleSettings(Section):
    """The models ensemble and ensemble-joint, which take the member with the least recent error."""

    window: int = Field(
        15,
        ge=1,
        le=520,
        description="The number of weeks of past errors on which members are compared.",
    )
    members: tuple[str, ...] = Field(
        ("argo", "argox", "argox-national"),
        min_length=1,
        description="The models that ensemble chooses from.",
    )
    joint_members: tuple[str, ...] = Field(
        ("argo", "argox", "argox-national", "argox-idv"),
        min_length=1,
        description="The models that ensemble-joint chooses from.",
    )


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
