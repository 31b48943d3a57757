"""The sections of a study. Each description becomes a comment in the file that `init` writes."""

import math
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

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
                raise ValueError(f"The lags {item} must rise, and end by {MAX_LAG}.")
            expanded += range(int(low), int(high) + 1)
        else:
            expanded.append(item)
    return expanded


Lag = Annotated[int, Field(ge=0, le=MAX_LAG)]
Lags = Annotated[tuple[Lag, ...], BeforeValidator(_expand_ranges)]
Window = Annotated[int, Field(ge=10, le=MAX_WINDOW)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class PredictorSettings(Section):
    """One group of the first step's columns: a source at some lags."""

    source: str = Field("target", description="The source of the columns.")
    lags: Lags = Field((0,), min_length=1, description='In periods; "0-6" stands for 0 to 6.')
    count_from: Literal["newest", "target", "both"] = Field(
        "newest",
        description="Lag j at lead l is l + j (newest), max(j, l) (target), l + max(j, l) (both).",
    )
    places: Literal["own", "neighbours", "region", "nation"] = Field(
        "own", description="Whose series a location is given."
    )
    transform: Transform | None = Field(
        None, description="By default the first step's for the target, else none."
    )
    smooth: int | None = Field(
        None, ge=1, le=365, description="Periods in a trailing mean; by default first_step.smooth."
    )
    joint: bool = Field(False, description="Only argo-joint uses this group.")


class SearchSettings(Section):
    """How the source `search` is cleaned, and which terms are used at which lags."""

    use: bool = Field(True, description="False leaves search data out of every model.")
    regions: Literal["mean", "sum"] = Field(
        "sum", description="A region is its states' population-weighted mean, or their sum."
    )
    own_share: float = Field(
        2 / 3, ge=0, le=1, description="A state's share of its series; the rest is its region's."
    )
    own_only: tuple[str, ...] = Field((), description="States that keep their own series.")
    national: bool = Field(False, description="Give every location the national series.")
    drop_low_volume: bool = Field(False, description="Drop terms whose mean is below the median.")
    filter_outliers: bool = Field(False, description="Replace spikes and dips in daily series.")
    outlier_history: int = Field(365, ge=28, le=MAX_WINDOW, description="Days behind its limits.")
    outlier_high: float = Field(0.999, ge=0.5, le=1, description="A spike is above this quantile,")
    outlier_sigmas: float = Field(3.0, ge=0, description="and this many sd above the past week.")
    outlier_low: float = Field(0.01, ge=0, le=0.5, description="A dip is below this quantile.")
    smooth: int | None = Field(
        None, ge=1, le=365, description="Periods in a trailing mean; by default first_step.smooth."
    )
    transform: Literal["none", "log1p"] = Field("none", description="Applied last.")
    selection_start: date | None = Field(
        None, description="The period in which terms and lags are chosen. Unset: all, at lag 0."
    )
    selection_end: date | None = Field(None, description="It must precede the first origin.")
    min_lag: Lag = Field(4, description="The shortest lag tried, in periods.")
    max_lag: Lag = Field(35, description="The longest lag tried.")
    threshold: float = Field(0.5, ge=-1, lt=1, description="A term's least correlation.")
    max_terms: int = Field(23, ge=1, description="The most terms kept.")
    terms: tuple[str, ...] = Field((), description="Use these terms instead of choosing.")
    lags: dict[str, Lag] = Field({}, description="Use these terms at these lags: {term = lag}.")


class FirstStepSettings(Section):
    """The cross-validated LASSO of the argo models."""

    window: Window = Field(52, description="Training periods.")
    windows: dict[str, Window] = Field({}, description="Other windows, by model: {argo = 52}.")
    expanding: bool = Field(False, description="Train on all history, and at least the window.")
    decay: float = Field(1.0, ge=0.01, le=1, description="A row k periods old weighs decay^k.")
    rule: Literal["1se", "min"] = Field("1se", description="How λ is chosen.")
    folds: int = Field(10, ge=3, le=50, description="Cross-validation folds.")
    l1_ratio: float = Field(1.0, ge=0.001, le=1, description="Below 1 gives the elastic net.")
    solver: Literal["auto", "cd"] = Field("auto", description="cd: coordinate descent alone.")
    average: int = Field(1, ge=1, le=28, description="Average the fits of this many periods.")
    transform: Transform = Field("none", description="The scale on which the target is fitted.")
    smooth: int = Field(1, ge=1, le=365, description="Fit trailing means of this many periods.")
    weekday: bool = Field(False, description="Add indicators of the weekday (daily data).")
    min_share: float = Field(
        0.75, gt=0, le=1, description="With less of its window, a fit falls back to persistence."
    )
    carry_days: int = Field(
        14, ge=0, le=365, description="How long a missing predictor is carried."
    )
    ar_order: int = Field(3, ge=1, le=100, description="The order of the ar baseline.")

    def window_of(self, model: str) -> int:
        return self.windows.get(model, self.window)

    def least_rows(self, window: int) -> int:
        return math.ceil(self.min_share * window)


class SecondStepSettings(Section):
    """The best linear predictors: the argox models and argo2."""

    window: Window = Field(104, description="Training origins, one for each period of the data.")
    idv_window: Window | None = Field(None, description="The same for argox-idv, if it differs.")
    min_rows: int = Field(28, ge=3, description="With fewer origins, the stand-in is used.")
    stand_in: Literal["argo", "argo-search"] = Field("argo", description="That first-step model.")
    shrinkage: float = Field(
        0.5, ge=0.001, lt=1, description="The weight of the predictors' diagonal covariance."
    )
    scale: Literal["raw", "per-capita"] = Field("raw", description="Counts, or rates.")
    alone: tuple[str, ...] = Field((), description="States that argox treats one at a time.")
    alone_count: int = Field(
        0, ge=0, description="Add this many: those least explained by the other locations,"
    )
    alone_start: date | None = Field(None, description="from this day")
    alone_end: date | None = Field(None, description="to this one, before the first origin.")
    unconstrained: tuple[str, ...] = Field(
        (), description="States that keep their argo forecast in argox-national."
    )
    spread: Literal["equal", "volatility"] = Field(
        "equal", description="How argox-national shares out the gap to the nation."
    )
    other_disease: str | None = Field(None, description="The source that argox-idv adds.")


class ImputationSettings(Section):
    """A weekly source spread over its days, in a daily study."""

    source: str | None = Field(None, description="The weekly source.")
    pattern: str = Field("cases", description="The daily source whose weeks give the shapes.")
    start: date | None = Field(None, description="No week that ends before this day is drawn.")


class EnsembleSettings(Section):
    """Models that take the member with the least recent error."""

    window: int = Field(15, ge=1, le=520, description="Weeks of past errors.")
    members: tuple[str, ...] = Field(
        ("argo", "argox", "argox-national"), min_length=1, description="Those of ensemble."
    )
    joint_members: tuple[str, ...] = Field(
        ("argo", "argox", "argox-national", "argox-idv"),
        min_length=1,
        description="Those of ensemble-joint.",
    )


class QuantileSettings(Section):
    """How point forecasts become quantiles."""

    method: Literal["empirical", "normal"] = Field(
        "empirical", description="From past errors, or normal with the model's sd where it has one."
    )
    window: int = Field(26, ge=4, le=520, description="Weeks of past errors.")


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
    """One regression over all states, for the change in a transformed weekly rate."""

    groups: tuple[PooledGroup, ...] = Field(
        (
            "changes", "jumps", "region", "nation", "relative", "level", "season", "leading",
            "search",
        ),
        min_length=1,
        description="Its predictor groups. Those that the data cannot give are passed over.",
    )  # fmt: skip
    transform: Literal["log", "fourth-root"] = Field(
        "fourth-root", description="Of the rate per person, or of the share of a usual peak."
    )
    leading: tuple[str, ...] = Field((), description="Sources that move before the target does.")
    terms: tuple[str, ...] = Field(
        (), description="Search terms. If the data have none of them, the study's terms are used."
    )
    max_terms: int = Field(
        40, ge=1, le=200, description="With more terms, those that best follow the target are kept."
    )
    history: str | None = Field(None, description="A source with past seasons of a like disease.")
    history_weight: float = Field(
        0.3, gt=0, le=100, description="The weight of its weeks, where the target's have 1."
    )
    history_likeness: float = Field(
        0.25, ge=-1, le=1, description="The least correlation of its seasons with the target."
    )
    window: int = Field(1040, ge=16, le=2600, description="The most weeks to train on.")
    half_life: float | None = Field(
        None, ge=1, description="Weeks in which a row's weight halves. Unset: it never does."
    )
    ridge: float = Field(0.002, ge=1e-6, le=100, description="The penalty, against the mean loss.")


class BlendSettings(Section):
    """A weighted mean of models' quantiles."""

    members: tuple[str, ...] = Field(("pooled", "argo"), min_length=1, description="Its models.")
    window: int = Field(26, ge=1, le=520, description="Weeks of past errors.")
    shrinkage: float = Field(
        2.0, gt=0, description="Equal weights count as much as this many weeks of errors."
    )
