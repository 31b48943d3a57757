"""ARGOX, which pools the states through a structured covariance, and ARGO2 for the regions."""

from functools import cached_property

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import TARGET, Snapshot
from fastargo.models.argox.isolation import least_explained
from fastargo.models.argox.second_step import SecondStep, Training
from fastargo.models.interface import Arrays, Work
from fastargo_kernels import Bools, Ints


class Argox(SecondStep):
    """Predicts the states jointly, except the stand-alone states, which are predicted singly."""

    @cached_property
    def alone(self) -> Ints:
        """The stand-alone states: those listed in the study, and any selected by their R²."""
        setup, settings = self.setup, self.setup.study.second_step
        named = setup.named(settings.alone)
        if not (settings.alone_count and settings.alone_start and settings.alone_end):
            return named
        snapshot = setup.snapshot_on_release(settings.alone_end, [TARGET])
        weeks = snapshot.weeks(carried=True)
        states = np.setdiff1d(setup.states[snapshot.started(setup.states)], named)
        period = (settings.alone_start, settings.alone_end)
        ranked = least_explained(
            weeks, setup.geography, states, *period, counts=setup.study.unit == "count"
        )
        return np.union1d(named, ranked[: settings.alone_count])

    def fingerprint(self) -> object:
        return super().fingerprint(), self.alone.tolist()

    def selection_days(self) -> dict[str, int]:
        settings = self.setup.study.second_step
        if settings.alone_count and settings.alone_end:
            return {"second_step.alone_end": self.setup.release_day(settings.alone_end, [TARGET])}
        return {}

    def kernels(self) -> tuple[str, ...]:
        return ("joint", "alone") if len(self.alone) else ("joint",)

    def predict(self, snapshot: Snapshot, training: Training, horizon: int, work: Work) -> Arrays:
        shrinkage = self.setup.study.second_step.shrinkage
        alone = np.isin(training.places, self.alone)
        mean, variance = np.empty((2, 1, len(alone)))
        if alone.any():
            arguments = training.for_kernel(alone, [0, 1, -1])
            with work.kernel():
                mean[:, alone], variance[:, alone] = kernels.second_step.alone_predictor(
                    *arguments, shrinkage=shrinkage
                )
        if not alone.all():
            arguments = training.for_kernel(~alone)
            with work.kernel():
                mean[:, ~alone], variance[:, ~alone] = kernels.second_step.joint_predictor(
                    *arguments, self.diagonal(len(training.current)), shrinkage=shrinkage
                )
        return {"mean": mean[0], "variance": variance[0]}

    def diagonal(self, blocks: int) -> Bools:
        """[block]: whether each block's errors are assumed to be independent between locations."""
        return np.zeros(blocks, bool)


class AllJoint(Argox):
    """ARGOX with no stand-alone locations."""

    @cached_property
    def alone(self) -> Ints:
        return np.empty(0, np.int64)

    def selection_days(self) -> dict[str, int]:
        return {}


class Argo2(AllJoint):
    """The joint predictor for regions. The errors of their first-step forecasts are independent."""

    def covers(self) -> Ints:
        return np.intersect1d(self.setup.places, self.setup.positions(self.setup.geography.regions))

    def diagonal(self, blocks: int) -> Bools:
        return np.equal(np.arange(blocks), 1)
