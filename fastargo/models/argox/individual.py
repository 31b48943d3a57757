"""ARGOX for one state at a time, with its region's states and another disease as predictors."""

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import TARGET, Snapshot, trailing_sum
from fastargo.models.argox.second_step import PER_PEOPLE, SecondStep, Training
from fastargo.models.declaration import Cost, Declaration
from fastargo.models.imputation import IMPUTATION_SETTINGS, imputed_days, is_imputed
from fastargo.models.interface import Arrays, Status, Work
from fastargo.periods import DAYS_IN_WEEK, WEEKLY
from fastargo.support.errors import InputError
from fastargo_kernels import Floats, Ints


class ArgoxIndividual(SecondStep):
    """`argox-idv`. docs/methods.md defines its predictors, including the other disease's F."""

    @property
    def window(self) -> int:
        return self.setup.study.second_step.idv_window or super().window

    @property
    def per_capita(self) -> bool:
        return True

    @property
    def _other(self) -> str:
        if (source := self.setup.study.second_step.other_disease) is None:
            raise InputError(
                "argox-idv needs a second disease. Name its source in second_step.other_disease, "
                "as the joint presets do."
            )
        return source

    @property
    def _imputed(self) -> bool:
        return is_imputed(self._other, self.setup.study)

    def declare(self) -> Declaration:
        if not len(self.places):  # With no states to forecast, it needs no second disease.
            return Declaration(self.places)
        study = self.setup.study
        pattern = study.imputation.pattern if self._imputed else TARGET
        draws = IMPUTATION_SETTINGS if self._imputed else ()
        window = "idv_window" if study.second_step.idv_window else "window"
        return Declaration(
            self.places,
            sources=frozenset({TARGET, self._other, pattern}),
            settings=(*self.shared_settings, "second_step.other_disease", *draws),
            derived=lambda: self.window,
            indirect_settings=(f"second_step.{window}",),
            forecasts_jointly=True,
            kernels=("one-state",),
        )

    def cost(self, origins: Ints, places: Ints) -> Cost:
        study = self.setup.study
        draws = study.imputations if self._imputed else 1
        return Cost(origins, places, study.horizons * (1e-5 + 6e-6 * draws))

    def predict(self, snapshot: Snapshot, training: Training, horizon: int, work: Work) -> Arrays:
        study, span = self.setup.study, DAYS_IN_WEEK * horizon
        frequency = study.data_frequency
        anchors = np.append(training.anchors, snapshot.anchor)
        if self._imputed:
            # Use only released days, and none from the week that ends at the anchor.
            ahead = min(snapshot.native(self._other).last - snapshot.anchor, -DAYS_IN_WEEK)
        else:
            periods = frequency.between(snapshot.anchor, snapshot.weeks(self._other).last)
            ahead = min(frequency.shift(snapshot.anchor, periods) - snapshot.anchor, span)
        concurrent = ahead == span
        # The two weeks that give the other disease's change F, then the two of the next change, F⁺.
        offsets = [0, -span, 0, -span] if concurrent else [0, -span, span, 0]
        days = np.minimum(anchors[:, None] + ahead + offsets, snapshot.anchor + ahead)
        first, last = int(days.min()), int(days.max())
        regions = self.setup.regions[training.places]
        mean, variance, fallbacks = np.empty((3, 1, len(regions)))
        for region in np.unique(regions):  # Saves memory: one region at a time.
            members = regions == region
            other = self._other_weeks(snapshot, training.places[members], first, last)
            # Without regions, the nation's estimate fills the region's block too.
            arguments = training.for_kernel(members, [0, 1, 2, -1])
            with work.kernel():
                mean[:, members], variance[:, members], fallbacks[:, members] = (
                    kernels.second_step.one_state_predictor(
                        *arguments,
                        regions[members],
                        np.ascontiguousarray(other),
                        frequency.between(first, days[None]),
                        concurrent,
                        shrinkage=study.second_step.shrinkage,
                    )
                )
        status = np.where(fallbacks[0] > 0, Status.SAMPLE_COVARIANCE, Status.OK)
        return {"mean": mean[0], "variance": variance[0], "status": status}

    def _other_weeks(self, snapshot: Snapshot, places: Ints, first: int, last: int) -> Floats:
        """The other disease [imputation, location, period], in weeks ending `first` to `last`."""
        setup, study = self.setup, self.setup.study
        if self._imputed:
            start = WEEKLY.first_day(first)
            days = imputed_days(setup, snapshot, places, start, last, carry_days=None)
            weeks = trailing_sum(days, DAYS_IN_WEEK)[..., first - start :].swapaxes(0, 1)
        else:
            length = study.data_frequency.between(first, last) + 1
            weeks = snapshot.weeks(self._other, carried=True).window(0, places, last, length)[None]
        if study.sources[self._other].combine == "sum":
            weeks = weeks / (setup.populations[places, None] / PER_PEOPLE)
        return weeks
