"""`pooled`: one robust regression over all states, for each origin and horizon."""

from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.errors import InputError, some
from fastargo.models.fallbacks import at_most_all, ceiling, finished
from fastargo.models.interface import Arrays, Inputs, Model, Status, Work
from fastargo.models.odd_series import sensible
from fastargo.models.pooled import constants as tuned
from fastargo.models.pooled.design import Designer, PooledDesign
from fastargo.models.pooled.intervals import Spread
from fastargo.models.pooled.predictors import StateMeans
from fastargo.models.pooled.totals import Totals
from fastargo.models.search import SEARCH, find_term
from fastargo_kernels import Floats, Ints
from fastargo_kernels.regression import fit_absolute


class _HorizonFit(NamedTuple):
    coefficients: Floats
    moves: Floats  # [week, location]: the fitted change from each of the target's weeks.
    status: Status


class Pooled(Model):
    """Trains on all the target's states, whichever locations the study asks for."""

    forecasts_jointly = True
    has_quantiles = True

    @cached_property
    def _leading(self) -> tuple[str, ...]:
        study = self.setup.study
        named = dict.fromkeys(study.pooled.leading) if "leading" in study.pooled.groups else ()
        return tuple(self._single(name) for name in named if name in study.sources)

    @cached_property
    def _history(self) -> str | None:
        name = self.setup.study.pooled.history
        return self._single(name) if name and name in self.setup.study.sources else None

    def _single(self, source: str) -> str:
        """Return the source's name, after checking that it has only one variable."""
        if len(variables := self.setup.variables(source)) > 1:
            raise InputError(
                f"pooled takes one variable from '{source}', which has {some(variables)}. Choose "
                f"one, as in --set sources.{source}.variables={variables[0]}."
            )
        return source

    @property
    def _searches(self) -> bool:
        return self.setup.study.uses_search and "search" in self.setup.study.pooled.groups

    @cached_property
    def _listed(self) -> dict[str, str]:
        """Maps each of `pooled.terms` that the search data have to its spelling there."""
        found = {}
        for name in self.setup.study.pooled.terms if self._searches else ():
            with suppress(InputError):
                found[name] = find_term(name, self.setup.variables(SEARCH))
        return found

    @cached_property
    def _designer(self) -> Designer:
        terms = list(self._listed.values())
        if self._searches and not terms:
            terms = [term.name for term in self.setup.terms]
        means = StateMeans(self.setup.geography)
        unique = tuple(sorted(set(terms)))
        return Designer(self.setup.study, means, self._leading, self._history, unique)

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self.setup.geography, counts=self.setup.study.unit == "count")

    def sources(self) -> set[str]:
        used = {TARGET, *self._leading, self._history or TARGET}
        return used | {SEARCH} if self._searches else used

    def fingerprint(self) -> object:
        study = self.setup.study
        search = (self._designer.terms, study.search.regions, study.search.national)
        return study.pooled, study.first_step.carry_days, self._searches and search

    def warnings(self) -> list[str]:
        study, messages = self.setup.study, []
        if self._searches and (absent := [t for t in study.pooled.terms if t not in self._listed]):
            instead = "the other pooled.terms" if self._listed else "the study's terms"
            messages.append(f"The search data lack {some(absent)}, so pooled uses {instead}.")
        for name in (*study.pooled.leading, study.pooled.history):
            if name and name not in study.sources:
                role = "history" if name == study.pooled.history else "leading source"
                messages.append(
                    f"pooled goes without its {role} '{name}', and may be less accurate."
                )
        return messages

    def least_periods(self) -> int:
        return (tuned.LEAST_TRAINING_WEEKS + 2) * 7 // self.setup.study.step

    def selection_days(self) -> dict[str, int]:
        return self.setup.term_selection_days() if self._searches and not self._listed else {}

    def seconds_per_cell(self) -> float:
        return (
            1e-4 * self.setup.study.horizons * len(self.setup.levels) / max(len(self.covers()), 1)
        )

    def count_fits(self, origins: Ints, places: Ints) -> int:
        return len(origins) * self.setup.study.horizons

    def predictors(self, place: int) -> list[str]:
        return self._designer.predictors

    def design(self, snapshot: Snapshot) -> PooledDesign:
        """The training rows at one origin. Users' regressions can train on them too."""
        return self._designer.at(snapshot)

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        study, design = self.setup.study, self.design(snapshot)
        target, series = design.target, design.target.series
        everywhere = np.arange(target.weights.shape[1])
        fits = [self._fit(design, horizon, work) for horizon in range(1, study.horizons + 1)]

        expected = series.scale.inverse(series.scaled + np.stack([fit.moves for fit in fits]))
        value = expected[:, -1]  # A view, [horizon, location].
        newest = target.observed[-1]
        stale = np.isnan(newest) | ((newest == 0) & (series.values[-1] > 0))
        fault = np.select([stale, design.incomplete], [Status.STALE, Status.PREDICTOR_LEFT_OUT])
        status = np.maximum(fault, np.array([[fit.status] for fit in fits]))
        exploded = value > ceiling(self.setup, snapshot, everywhere)
        np.copyto(value, series.values[-1], where=exploded)
        status[exploded] = Status.UNSTABLE
        reports = np.array([code in snapshot.reporters for code in self.setup.geography.codes])
        for total, states, fitted in self._totals.from_states(target, expected, reports):
            expected[..., total] = at_most_all(self.setup, fitted)
            own = Status.STALE if np.isnan(newest[total]) else Status.OK
            status[:, total] = np.maximum(max(fault[states].min(), own), [f.status for f in fits])

        spread = Spread(target, counts=study.unit == "count")
        quantiles = [spread.quantiles(weeks, h) for h, weeks in enumerate(expected, start=1)]
        coefficients = self._designer.explained(design, fits[0].coefficients).astype(np.float32)
        return {
            **finished(value.T[places], status.T[places]),
            "quantiles": sensible(
                self.setup, snapshot, places, np.stack(quantiles, axis=1)[places]
            ),
            "coefficients": np.tile(coefficients, (len(places), 1)),
            "not_converged": (places == places[0])
            * sum(f.status == Status.NOT_CONVERGED for f in fits),
        }

    def _fit(self, design: PooledDesign, horizon: int, work: Work) -> _HorizonFit:
        y, weights = design.changes(horizon)
        coefficients, errors, status = np.zeros(len(design.names)), y, Status.PERSISTENCE
        if weights.any(axis=1).sum() >= tuned.LEAST_TRAINING_WEEKS:
            ridge = self.setup.study.pooled.ridge + tuned.RIDGE_PRIOR_ROWS / np.count_nonzero(
                weights
            )
            with work.kernel():
                coefficients, errors, converged = fit_absolute(
                    design.own,
                    design.shared,
                    y,
                    weights / weights.sum(),
                    np.full(len(design.names), ridge),
                    tuned.SQUARED_BELOW,
                )
            work.fits += 1
            status = Status.OK if converged else Status.NOT_CONVERGED
        return _HorizonFit(coefficients, (y - errors)[-len(design.target.weights) :], status)
