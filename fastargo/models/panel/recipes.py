"""`pooled` and `adaptive`, as two sets of values for the same stages.

A stage's class says what each value means, and the comments here say why it was chosen. These
numbers, and the constants beside each stage, were chosen on the studies of docs/pooled.md and
docs/adaptive.md. None depends on a disease, location or date. Changing one changes the forecasts of
released studies.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from fastargo.models.panel.fit import Fit
from fastargo.models.panel.predictors import Predictors
from fastargo.models.panel.repair import FurtherRepair, Repair
from fastargo.models.panel.scale import Scaling, Transform
from fastargo.models.panel.searches import Searches
from fastargo.models.panel.spread import Spread
from fastargo.models.panel.stage import Stage
from fastargo.models.panel.weeks import SMALLEST_RATE
from fastargo.models.panel.weigh import Memory, Weighing
from fastargo.study import Study

_SOURCE_SETTINGS = ("pooled.leading", "pooled.history", "first_step.carry_days")
_OF_A_MEMORY = ("half_life", "history_weight", "season_ridge")


@dataclass(frozen=True)
class Recipe:
    repair: Repair
    scale: Scaling
    weigh: Weighing
    predictors: Predictors
    fit: Fit
    spread: Spread
    seconds_per_fit: float  # For one location, roughly, with its share of the other stages.
    mostly_in_kernels: bool  # If so, threads can run its origins side by side.

    @property
    def stages(self) -> list[Stage]:
        searches = [self.predictors.searches] if self.predictors.searches else []
        before = [self.repair, self.scale, self.weigh, self.predictors]
        return [*before, *searches, self.fit, self.spread]


def pooled(study: Study) -> Recipe:
    """One fit, on few predictors. The study sets much of it."""
    given, year = study.pooled, study.forecast_frequency.per_year
    memory = Memory(
        half_life=given.half_life, history_weight=given.history_weight, history_decays=True
    )
    return Recipe(
        Repair(
            settings=(*_SOURCE_SETTINGS, "pooled.groups", "pooled.window"),
            leading=given.leading if "leading" in given.groups else (),
            history=given.history,
            window=given.window,
            aligns_leading=True,
            carry_days=study.first_step.carry_days,
            further=None,
        ),
        _pooled_scale(given.transform),
        Weighing(
            settings=("pooled.history_likeness",),
            by="value",
            likeness=given.history_likeness,
            likeness_scale=None,
            leading_trains=False,
            expects_history=True,
        ),
        Predictors(
            settings=("pooled.groups", "search.use"),
            groups=given.groups,
            least_weeks_for_seasons=3 * year,  # With fewer, the intervals become too narrow.
            leading="trend",
            searches=_searches(study) if "search" in given.groups else None,
        ),
        Fit(
            settings=("pooled.half_life", "pooled.history_weight", "pooled.ridge"),
            memories=(memory,),
            ridge=given.ridge,
            squared_below=0.1,
            least_gain=1e-18,  # To the exact minimum.
        ),
        Spread(
            settings=("pooled.half_life",),
            half_life=given.half_life,
            noise="whole",
            calibration_half_life=None,
            shape_weeks=None,
            largest_error=inf,
            widening=1.1,
        ),
        seconds_per_fit=1e-4,
        mostly_in_kernels=False,
    )


def adaptive(study: Study) -> Recipe:
    """Two fits on the log scale, with more repairs and predictors."""
    given, year = study.adaptive, study.forecast_frequency.per_year
    without = given.without

    def settings(*names: str, of_part: str = "") -> tuple[str, ...]:
        read = () if of_part in without else names
        return tuple(f"adaptive.{name}" for name in ("without", *read))

    groups = ["changes", "jumps", "days", "region", "nation", "relative", "level"]
    groups += [group for group in ("noise", "wave", "timing") if group not in without]
    groups += [] if "season" in without else ["season", "seasonal-growth", "holidays"]
    # A long memory suits a disease that repeats its seasons, and a short one a disease that is
    # changing. Their plain mean is rarely far from the better one.
    memories = {
        length: Memory(**{name: getattr(given, f"{length}_{name}") for name in _OF_A_MEMORY})
        for length in ("long", "short")
        if f"{length}-memory" not in without
    }
    return Recipe(
        Repair(
            settings=(*_SOURCE_SETTINGS, *settings("revision_half_life", of_part="revisions")),
            leading=() if "leading" in without else study.pooled.leading,
            history=None if "history" in without else study.pooled.history,
            window=20 * year,
            aligns_leading=False,
            carry_days=study.first_step.carry_days,
            further=FurtherRepair(
                window=6 * year,
                peak_weeks=2 * year,  # So that one huge old wave cannot set the peak.
                # Short by default, because hospitals change their habits.
                revision_half_life=None if "revisions" in without else given.revision_half_life,
            ),
        ),
        Scaling(
            settings=("adaptive.offset_share",),
            transform="log",
            # With more than the default, a steady fall between seasons is carried on to zero.
            offset_share=given.offset_share,
            adds_one_case=True,
            per_person=False,
            least_peak=SMALLEST_RATE,
        ),
        Weighing(
            settings=settings(),
            by="share",
            likeness=0.25,
            likeness_scale=_pooled_scale("fourth-root"),  # As `pooled` judges weekly data.
            leading_trains="leading-seasons" not in without,
            expects_history=False,
        ),
        Predictors(
            settings=("adaptive.without", "search.use"),
            groups=tuple(groups),
            least_weeks_for_seasons=2 * year,
            leading="difference",
            searches=_searches(study),
        ),
        Fit(
            settings=settings(
                "ridge",
                "squared_below",
                *(f"{length}_{name}" for length in memories for name in _OF_A_MEMORY),
            ),
            memories=tuple(memories.values()),
            ridge=given.ridge,
            squared_below=given.squared_below,
            least_gain=1e-4,  # No score would show a smaller gain.
        ),
        Spread(
            settings=(
                *settings("long_half_life", "widening"),
                *settings("calibration_half_life", of_part="recent-errors"),
            ),
            half_life=given.long_half_life,
            noise="own",
            calibration_half_life=None
            if "recent-errors" in without
            else given.calibration_half_life,
            shape_weeks=3 * year,
            # More comes from a break in reporting, and would give absurd upper quantiles.
            largest_error=0.35,
            widening=given.widening,  # Seasonal curves from few seasons fit their weeks too well.
        ),
        seconds_per_fit=2e-4,
        mostly_in_kernels=True,
    )


def _pooled_scale(transform: Transform) -> Scaling:
    return Scaling(
        settings=("pooled.transform",),
        transform=transform,
        offset_share=0.01,
        adds_one_case=False,
        per_person=transform == "log",
        least_peak=1e-3,
    )


def _searches(study: Study) -> Searches | None:
    if not study.uses_search:
        return None
    terms, places = ("pooled.terms", "pooled.max_terms"), ("search.regions", "search.national")
    return Searches(
        settings=(*terms, *places, "first_step.carry_days"),
        listed=study.pooled.terms,
        max_terms=study.pooled.max_terms,
        regions=study.search.regions,
        national=study.search.national,
        carry_days=study.first_step.carry_days,
    )


RECIPES: dict[str, Callable[[Study], Recipe]] = {"pooled": pooled, "adaptive": adaptive}
