"""ARGOX, which pools the states through a structured covariance, and ARGO2 for the regions."""

from dataclasses import replace
from functools import cached_property

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import TARGET, Snapshot
from fastargo.models.argox.isolation import least_explained
from fastargo.models.argox.second_step import SecondStep, Training
from fastargo.models.declaration import Declaration
from fastargo.models.interface import Arrays, Work
from fastargo_kernels import Bools, Ints


class Joint(SecondStep):
    """Predicts the locations jointly, except any that a subclass puts in `alone`."""

    @cached_property
    def alone(self) -> Ints:
        return np.empty(0, np.int64)

    def declare(self) -> Declaration:
        used = *self.shared_settings, "second_step.window", "second_step.scale"
        return Declaration(self.places, settings=used, forecasts_jointly=True, kernels=("joint",))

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


class Argox(Joint):
    """Predicts the states jointly, except the stand-alone states, which are predicted singly."""

    @cached_property
    def alone(self) -> Ints:
        """The stand-alone states: those listed in the study, and any selected by their R²."""
        setup, settings = self.setup, self.setup.study.second_step
        named = setup.named(settings.alone)
        if not (settings.alone_count and settings.alone_start and settings.alone_end):
            return named
        snapshot = setup.knowledge.at(setup.selection_day("second_step.alone_end", [TARGET]))
        weeks = snapshot.weeks(carried=True)
        states = np.setdiff1d(setup.states[snapshot.started(setup.states)], named)
        period = (settings.alone_start, settings.alone_end)
        ranked = least_explained(
            weeks, setup.geography, states, *period, counts=setup.study.unit == "count"
        )
        return np.union1d(named, ranked[: settings.alone_count])

    def declare(self) -> Declaration:
        selects = self.setup.study.second_step.alone_count > 0
        choosing = "alone", "alone_count", "alone_start", "alone_end"
        return replace(
            super().declare(),
            derived=lambda: self.alone.tolist(),
            indirect_settings=tuple(f"second_step.{key}" for key in choosing),
            selections={"second_step.alone_end": (TARGET,)} if selects else {},
            kernels=("joint", "alone") if selects or len(self.alone) else ("joint",),
        )


class Argo2(Joint):
    """The joint predictor for regions. The errors of their first-step forecasts are independent."""

    def pooled_places(self) -> Ints:
        return np.intersect1d(self.setup.places, self.setup.positions(self.setup.geography.regions))

    def diagonal(self, blocks: int) -> Bools:
        return np.equal(np.arange(blocks), 1)
