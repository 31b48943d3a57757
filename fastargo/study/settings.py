"""A study: the validated settings that decide a set of forecasts."""

from datetime import date
from difflib import get_close_matches
from typing import Literal, Self

from pydantic import Field, model_validator

from fastargo.data import Source
from fastargo.periods import FREQUENCIES, WEEKLY, Frequency
from fastargo.study.argo_sections import (
    EnsembleSettings,
    FirstStepSettings,
    ImputationSettings,
    PredictorSettings,
    SearchSettings,
    SecondStepSettings,
)
from fastargo.study.forecasters import ForecasterSettings
from fastargo.study.pooled_sections import AdaptiveSettings, BlendSettings, PooledSettings
from fastargo.study.sections import QuantileSettings, Section
from fastargo.support.errors import suggest
from fastargo.support.units import UNITS, Unit, UnitName

FORMAT_VERSION = 1
# The quantile levels that every model forecasts, which are those that the CDC's hubs take.
HUB_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
Cadence = Literal[
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday",
    "daily", "releases",
]  # fmt: skip


class Study(Section):
    """All the settings of a study. The `sections` modules define the tables within it."""

    format_version: int = Field(
        FORMAT_VERSION, ge=1, description="The version of the study file format."
    )
    name: str = Field("study", description="The study's name, shown in reports.")
    description: str = Field("", description="A line about the study, shown in reports.")
    frequency: Literal["daily", "weekly"] = Field(
        "weekly",
        description="Whether models fit daily or weekly values. Forecasts are always for weeks.",
    )
    unit: UnitName = Field(
        "count",
        description="What the target measures: count, percent, proportion (0 to 1) or rate (per "
        "100,000 people).",
    )
    origins: Cadence = Field(
        "saturday",
        description="The forecast dates: a weekday, daily, or releases (of the target's versions).",
    )
    start: date | None = Field(
        None, description="The first forecast date. Unset: as early as the data allow."
    )
    end: date | None = Field(
        None, description="The last forecast date. Unset: as late as the data allow."
    )
    horizons: int = Field(
        4, ge=1, le=12, description="How many weeks to forecast after the newest known week."
    )
    models: tuple[str, ...] = Field(
        ("naive", "ar", "argo"),
        min_length=1,
        description="The models to report. Any models that they depend on are run too.",
    )
    main_model: str | None = Field(
        None, description="The model for hub files. If unset or not in models: the last in models."
    )
    score: Literal["mae", "mse", "wis", "log_wis"] | None = Field(
        None, description="The score that ranks: mae, mse, wis or log_wis. Unset: by the unit."
    )
    locations: tuple[str, ...] = Field(
        (),
        description="Locations to forecast, or nation, regions, states, all. Empty: the target's.",
    )
    exclude: tuple[str, ...] = Field(
        (), description="Locations to leave out, unless they are named in locations."
    )
    nation_only: tuple[str, ...] = Field(
        (), description="Models to report only for the nation, when locations is empty."
    )
    geography: str | None = Field(
        None, description="The path of a table of locations. Unset: the United States."
    )
    nation: str | None = Field(
        None, description="The location code of the national total in your own geography."
    )
    versions: Literal["as-known", "final"] = Field(
        "as-known",
        description="as-known: data as on each forecast date. final: revised data, for comparison.",
    )
    truth_as_of: date | None = Field(
        None,
        description="Score against the truth as it stood on this date. Unset: the newest version.",
    )
    imputations: int = Field(
        100,
        ge=1,
        le=2000,
        description="How many times to impute daily values for imputation.source.",
    )
    seed: int = Field(
        0, ge=0, lt=2**32, description="The random seed for cross-validation folds and imputations."
    )
    hub_target: str | None = Field(None, description="The target's name in hub files.")
    hub_tasks: str | None = Field(
        None, description="The hub's folder or tasks.json for hub files, if --tasks is not given."
    )
    hub_samples: int = Field(
        0,
        ge=0,
        le=10_000,
        description="Sample trajectories in hub files: how many, unless the hub says. 0: none.",
    )
    hub_rate_change: bool = Field(
        False, description="Whether hub files of flu admissions hold FluSight's rate change too."
    )
    sources: dict[str, Source] = Field(
        {}, description="The input data, by name. The source named target is forecast."
    )
    predictors: dict[str, PredictorSettings] = Field(
        {}, description="The groups of lagged predictors in the argo models, by name."
    )
    forecasters: dict[str, ForecasterSettings] = Field(
        {}, description="Your own models, by name. Each is run beside those in models."
    )
    search: SearchSettings = SearchSettings()
    first_step: FirstStepSettings = FirstStepSettings()
    second_step: SecondStepSettings = SecondStepSettings()
    imputation: ImputationSettings = ImputationSettings()
    ensemble: EnsembleSettings = EnsembleSettings()
    pooled: PooledSettings = PooledSettings()
    adaptive: AdaptiveSettings = AdaptiveSettings()
    blend: BlendSettings = BlendSettings()
    quantiles: QuantileSettings = QuantileSettings()

    @property
    def data_frequency(self) -> Frequency:
        """The periods to which the sources are brought, and which lags and windows count."""
        return FREQUENCIES[self.frequency]

    @property
    def forecast_frequency(self) -> Frequency:
        """The periods that are forecast, and which horizons count."""
        return WEEKLY

    @property
    def periods_per_horizon(self) -> int:
        return self.data_frequency.per(self.forecast_frequency)

    @property
    def target_unit(self) -> Unit:
        return UNITS[self.unit]

    @property
    def uses_search(self) -> bool:
        return self.search.use and "search" in self.sources

    def without(self, sources: list[str]) -> Self:
        """The study without these sources, and without the predictor groups that use them."""
        kept = {name: source for name, source in self.sources.items() if name not in sources}
        groups = {name: group for name, group in self.predictors.items() if group.source in kept}
        return self.model_copy(update={"sources": kept, "predictors": groups})

    def reseeded(self, step: int) -> Self:
        """The same study with a later seed, to measure the noise of random draws."""
        return self.model_copy(update={"seed": (self.seed + step) % 2**32})

    @model_validator(mode="after")
    def _sources_exist(self) -> Self:
        if "target" not in self.sources:
            raise ValueError("The study has no target. Set sources.target.path.")
        named = {
            f"predictors.{name}.source": group.source for name, group in self.predictors.items()
        }
        named["second_step.other_disease"] = self.second_step.other_disease or "target"
        if self.imputation.source:
            named["imputation.source"] = self.imputation.source
            named["imputation.pattern"] = self.imputation.pattern
        pooled_sources = (*self.pooled.leading, self.pooled.history)
        used = {"target", "truth", "search", *named.values(), *pooled_sources}
        for name, forecaster in self.forecasters.items():
            used |= set(forecaster.sources or self.sources)
            named |= {
                f"forecasters.{name}.sources[{i}]": s for i, s in enumerate(forecaster.sources)
            }
        for name in set(self.sources) - used:
            if meant := get_close_matches(name.casefold(), sorted(filter(None, used)), 1, 0.75):
                raise ValueError(f"Nothing uses the source '{name}'. Did you mean '{meant[0]}'?")
        if "truth" in pooled_sources:
            raise ValueError(
                "pooled names 'truth', which is only for scoring. Add its file as another source."
            )
        for key, source in named.items():
            if source not in self.sources:
                raise ValueError(
                    f"{key} is '{source}', but there is no such source. "
                    + suggest(source, self.sources)
                )
            if source == "truth":
                raise ValueError(
                    f"{key} is 'truth', which is only for scoring. Add its file as another source."
                )
        return self

    @model_validator(mode="after")
    def _ranges_run_forward(self) -> Self:
        search, second = self.search, self.second_step
        first, last = search.selection_start, search.selection_end
        if (first is None) != (last is None):
            raise ValueError("Set both search.selection_start and selection_end, or neither.")
        if second.alone_count and not (second.alone_start and second.alone_end):
            raise ValueError("second_step.alone_count needs alone_start and alone_end.")
        for start_key, start, end_key, end in (
            ("start", self.start, "end", self.end),
            ("search.selection_start", first, "selection_end", last),
            ("second_step.alone_start", second.alone_start, "alone_end", second.alone_end),
        ):
            if start and end and start > end:
                raise ValueError(f"{start_key} ({start}) is after {end_key} ({end}).")
        if search.min_lag > search.max_lag:
            raise ValueError(
                f"search.min_lag ({search.min_lag}) is above max_lag ({search.max_lag})."
            )
        return self

    @model_validator(mode="after")
    def _suits_the_data(self) -> Self:
        first = self.first_step
        if self.quantiles.method == "none" and (self.hub_samples or self.hub_rate_change):
            raise ValueError(
                "Samples and rate changes need quantiles. With quantiles.method=none, also set "
                "hub_samples=0 and hub_rate_change=false."
            )
        if self.quantiles.method == "none" and self.score in ("wis", "log_wis"):
            raise ValueError(
                f"score is {self.score}, which needs quantiles, and quantiles.method is none."
            )
        if self.frequency == "weekly" and (first.weekday or self.imputation.source):
            key = "first_step.weekday" if first.weekday else "imputation.source"
            raise ValueError(f"{key} is for daily studies, and frequency is weekly.")
        # A prevalence or a rolling sum, unlike new cases, is not added up over days.
        allowed = dict.fromkeys((self.target_unit.combine, "mean", "last"))
        if self.sources["target"].combine not in allowed:
            raise ValueError(
                f"unit is {self.unit}, so sources.target.combine must be {' or '.join(allowed)}."
            )
        for name, group in self.predictors.items():
            altered = group.transform not in (None, "none") or group.smooth not in (None, 1)
            if group.source == self.imputation.source and (altered or group.places != "own"):
                raise ValueError(
                    f"predictors.{name} is imputed, so it cannot set places, transform or smooth."
                )
        if first.transform == "logit" and not self.target_unit.maximum:
            raise ValueError(
                "first_step.transform is logit, which needs unit = 'percent' or 'proportion'. "
                "Set first_step.transform=log1p."
            )
        if first.folds > (shortest := min([first.window, *first.windows.values()])):
            raise ValueError(f"first_step.folds ({first.folds}) is above the window ({shortest}).")
        return self
