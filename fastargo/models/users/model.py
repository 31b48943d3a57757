"""A user's function or program, behind the interface of every other model."""

import threading
from dataclasses import dataclass, field

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.forecasters import Answer, Code, ForecasterError, LoadingError, Workers
from fastargo.models.declaration import Cost, Declaration
from fastargo.models.fallbacks import at_most_all, finished, newest_week, stale
from fastargo.models.interface import USED_POOLED_ROWS, Arrays, Block, Inputs, Model, Status, Work
from fastargo.models.levels import LEVELS
from fastargo.models.panel import PanelModel
from fastargo.models.users.questions import Questions
from fastargo.models.uses import used
from fastargo.periods import to_date
from fastargo.study import ForecasterSettings
from fastargo.support.errors import InputError, some
from fastargo_kernels import Ints

# Whether a forecaster will ask for pooled's predictors is not known before it runs.
_POOLED_SETTINGS = (
    "pooled", "search", "first_step.carry_days", "first_step.transform", "first_step.smooth",
)  # fmt: skip


@dataclass(eq=False)
class UserModel(Model):
    """The results' `quantiles` are the forecaster's own, and are NaN where it gave none.

    `unweighted` [location] marks the forecasts of a regression that ignored its rows' weights.
    """

    _workers: Workers | None = field(default=None, init=False, repr=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False, repr=False)

    @property
    def _settings(self) -> ForecasterSettings:
        return self.setup.study.forecasters[self.name]

    @property
    def _code(self) -> Code:
        code = self.setup.forecasters[self.name]
        assert isinstance(code, Code)
        return code

    def _pooled(self) -> PanelModel:
        pooled = self.lookup("pooled")
        assert isinstance(pooled, PanelModel)
        return pooled

    def _pooled_on_given_sources(self) -> PanelModel:
        """`pooled`, if it reads only the forecaster's sources: no other is in the cache's key, or
        is checked for a look ahead.
        """
        if lacking := sorted(self._pooled().sources() - self.declared.sources):
            raise InputError(
                f"The forecaster '{self.name}' uses pooled's predictors, which need "
                f"{some(lacking)}. Add that to forecasters.{self.name}.sources, or use the "
                'predictors "lags".'
            )
        return self._pooled()

    def _given(self) -> tuple[str, ...]:
        """The sources that it may ask for. The truth is never one of them."""
        sources, named = self.setup.study.sources, self._settings.sources
        others = (name for name in named or sources if name in sources and name != "truth")
        return tuple(dict.fromkeys([TARGET, *others]))

    def declare(self) -> Declaration:
        settings, own = self._settings, f"forecasters.{self.name}"
        unknown = self._code.unknown_with(settings.options)
        can_be_cached = unknown is None or settings.version is not None
        not_cached = (
            f"The forecaster '{self.name}' is not cached, because a change to it could go "
            f"unnoticed: {unknown}. To cache it, set {own}.version, "
            "and change that whenever its forecasts would change."
        )
        return Declaration(
            self.setup.places,
            sources=frozenset(self._given()),
            settings=(f"{own}.options", f"{own}.version", "seed", *_POOLED_SETTINGS),
            derived=lambda: (self._code.digest, can_be_cached),
            indirect_settings=(own,),
            can_be_cached=can_be_cached,
            selections=self._pooled().selections() if "search" in self._given() else {},
            warnings=() if can_be_cached else (not_cached,),
            forecasts_jointly=True,
            releases_gil=True,  # Its thread only waits for a worker process.
            runs_users_code=True,
        )

    def cost(self, origins: Ints, places: Ints) -> Cost:
        return Cost(origins, places, 0.05 / len(self.setup.places), lambda: len(origins))

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        setup, newest = self.setup, newest_week(snapshot, places)
        asked = snapshot.started(places) & ~np.isnan(newest)
        value = np.full((len(places), setup.study.horizons), np.nan)
        quantiles = np.full((*value.shape, len(LEVELS)), np.nan)
        status, pooled = stale(snapshot, places), self._pooled_on_given_sources
        questions = Questions(setup, snapshot, places[asked], self._given(), pooled)
        try:
            if asked.any():
                answer = self._call(questions, work)
                value[asked] = answer.points
                if questions.has_pooled_rows:
                    status = stale(self._pooled().sees(snapshot), places)
                quantiles[asked] = np.nan if answer.quantiles is None else answer.quantiles
        except LoadingError as error:
            raise InputError(f"The forecaster '{self.name}' cannot be loaded: {error}") from None
        except ForecasterError as error:
            origin = to_date(snapshot.origin)
            fault = f"The forecaster '{self.name}' failed at origin {origin}: {error}"
            if self._settings.on_error == "stop":
                raise InputError(fault) from None
            work.faults.append(fault)
            value[asked], status[asked] = newest[asked, None], Status.FAILED
        return {
            **finished(at_most_all(setup, value), status),
            "quantiles": at_most_all(setup, np.maximum(quantiles, 0.0)),
            USED_POOLED_ROWS: np.full(len(places), questions.has_pooled_rows),
            "unweighted": asked & questions.weights_ignored,
            **{used(name): asked & (name in questions.given) for name in self._given()[1:]},
        }

    def notes(self, block: Block) -> list[str]:
        """What its results reveal, whether they were just made or came from the cache."""
        if not block.arrays["unweighted"].any():
            return []
        return [
            f"The forecaster '{self.name}' has a regression that takes no sample_weight, so all "
            "rows count alike there, unlike in pooled. To weight them, use a regression whose fit "
            "takes sample_weight."
        ]

    def _call(self, questions: Questions, work: Work) -> Answer:
        with self._lock:
            work.check()
            settings = self._settings
            workers = self._workers = self._workers or Workers(
                self._code, settings.options, settings.timeout
            )
        work.fits += 1
        return workers.forecast(questions.request(), questions.answer, alone=work.alone)

    def close(self) -> None:
        with self._lock:
            workers, self._workers = self._workers, None
        if workers:
            workers.close()
