"""The sections of a study that set up the papers' models."""

import math
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from fastargo.study.sections import Section

Transform = Literal["none", "log1p", "logit"]
MAX_LAG = 1000
MAX_WINDOW = 5000
# The shortest and longest lag tried for a search term: the papers' days, and the weeks they span.
DAILY_LAGS, WEEKLY_LAGS = (4, 35), (0, 5)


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
    min_lag: Lag = Field(
        DAILY_LAGS[0],
        description="The shortest lag tried for a term, in periods. For weeks, 0 suits.",
    )
    max_lag: Lag = Field(
        DAILY_LAGS[1],
        description="The longest lag tried for a term, in periods. For weeks, 5 suits.",
    )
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

    @property
    def has_lags_for_days(self) -> bool:
        return (self.min_lag, self.max_lag) == DAILY_LAGS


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
    precision: Literal["double", "single"] = Field(
        "double",
        description="The LASSO's arithmetic: double, or single, which is faster but now and then "
        "chooses another penalty.",
    )
    average: int = Field(
        1,
        ge=1,
        le=28,
        description="Average the coefficients fitted in this many of the newest periods.",
    )
    transform: Literal[Transform, "auto"] = Field(
        "none",
        description="The scale on which the target is fitted: none, log1p, logit, or auto (logit "
        "for percentages and proportions, else log1p).",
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

    @property
    def descends(self) -> bool:
        """Whether the fits are by coordinate descent, which is always in double precision."""
        return self.solver == "cd" or self.l1_ratio < 1

    def window_of(self, model: str) -> int:
        return self.windows.get(model, self.window)

    def window_setting(self, model: str) -> str:
        """The dotted name of the setting that `window_of` takes the window from."""
        return f"first_step.windows.{model}" if model in self.windows else "first_step.window"

    def least_rows(self, window: int) -> int:
        """The fewest training rows with which a fit on this window is made."""
        return math.ceil(self.min_share * window)


class SecondStepSettings(Section):
    """The second step: how the argox models and argo2 pool forecasts across locations."""

    local: str = Field(
        "argo-search",
        description="The model or forecaster whose forecasts of states and regions are pooled.",
    )
    national: str = Field(
        "argo", description="The model or forecaster that gives the step its national forecast."
    )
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
        "argo",
        description="Stands in when training data are too few: argo or argo-search. If local is "
        "not argo-search, that model does.",
    )
    shrinkage: float = Field(
        0.5,
        ge=0.001,
        lt=1,
        description="How far the predictors' covariance matrix is shrunk toward its diagonal.",
    )
    scale: Literal["raw", "per-capita", "own-mean"] = Field(
        "raw",
        description="Pool counts as they are (raw), as rates per 100,000 (per-capita), or as "
        "multiples of each location's mean over the window (own-mean).",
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
        (),
        description="States that keep their argo forecast in argox-national, or local's if that "
        "is not argo-search.",
    )
    spread: Literal["equal", "volatility"] = Field(
        "equal",
        description="How argox-national splits the gap to the national total: equal or volatility.",
    )
    other_disease: str | None = Field(
        None, description="The source with the second disease, which argox-idv uses as a predictor."
    )

    @property
    def has_papers_local(self) -> bool:
        """Whether `local` sees only searches, so that the papers prefer argo's own forecasts."""
        return self.local == "argo-search"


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
