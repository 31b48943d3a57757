"""The panel model as the engine sees it: what its recipe reads, and the steps after the fit."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from fastargo.data import TARGET, Snapshot
from fastargo.models.declaration import Cost, Declaration, Sharing
from fastargo.models.fallbacks import at_most_all, ceiling, finished, newest_week
from fastargo.models.interface import Arrays, Block, Inputs, Model, Status, Work, stacked
from fastargo.models.odd_series import sensible
from fastargo.models.panel.design import Designer
from fastargo.models.panel.fit import LEAST_TRAINING_WEEKS, Design, Fit, Fitted
from fastargo.models.panel.recipes import RECIPES, Recipe
from fastargo.models.panel.screen import Screened
from fastargo.models.panel.seasons import SEASON
from fastargo.models.panel.spread import Spread, around_persistence
from fastargo.models.panel.totals import Totals
from fastargo.models.search import SEARCH, find_term, term_selections, term_settings
from fastargo.models.uses import used
from fastargo.support.errors import InputError, some
from fastargo_kernels import Floats, Ints


class PanelModel(Model):
    """Trains on all the target's states, whichever locations the study asks for."""

    @cached_property
    def recipe(self) -> Recipe:
        return RECIPES[self.name](self.setup.study)

    @cached_property
    def designer(self) -> Designer:
        terms = [t.name for t in self.setup.terms] if self._takes_terms else self._listed.values()
        return Designer(self.setup, self.recipe, tuple(sorted(set(terms))))

    @cached_property
    def _listed(self) -> dict[str, str]:
        """Maps each listed term that the search data have to its spelling there."""
        found, searches = {}, self.recipe.predictors.searches
        for name in searches.listed if searches else ():
            with suppress(InputError):
                found[name] = find_term(name, self.setup.variables(SEARCH))
        return found

    @property
    def _takes_terms(self) -> bool:
        """Whether it uses the study's terms, for lack of its own."""
        return bool(self.recipe.predictors.searches) and not self._listed

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self.setup)

    def sees(self, snapshot: Snapshot) -> Screened:
        if isinstance(snapshot, Screened) and snapshot.screen.finds_missed_rates:
            return snapshot  # Another member of a blend has discarded at least as much.
        return self.designer.screen.of(snapshot)

    def sources(self) -> set[str]:
        named = (*self.recipe.repair.leading, self.recipe.repair.history)
        others = [name for name in named if name and name in self.setup.study.sources]
        for name in others:
            if len(variables := self.setup.variables(name)) > 1:
                raise InputError(
                    f"{self.name} takes one variable from '{name}', which has {some(variables)}. "
                    f"Choose one, as in --set sources.{name}.variables={variables[0]}."
                )
        return {TARGET, *others, SEARCH if self.recipe.predictors.searches else TARGET}

    def selections(self) -> dict[str, tuple[str, ...]]:
        return term_selections(self.setup.study) if self._takes_terms else {}

    def declare(self) -> Declaration:
        study, recipe = self.setup.study, self.recipe
        settings = [name for stage in recipe.stages for name in stage.settings]
        settings += term_settings(study) if self._takes_terms else ()
        last_steps = recipe.fit, recipe.spread
        first_steps = [stage for stage in recipe.stages if stage not in last_steps]
        return Declaration(
            self.setup.places,
            sources=frozenset(self.sources()),
            # The stages' own values are the key, so it cannot miss a setting that they came from.
            derived=lambda: (recipe.stages, self.designer.terms),
            sharing=Sharing(lambda: (first_steps, self.designer.terms), last_steps, recipe.fit),
            indirect_settings=tuple(dict.fromkeys(settings)),
            selections=self.selections(),
            least_periods=(LEAST_TRAINING_WEEKS + 2) * study.periods_per_horizon,
            warnings=tuple(self._warnings()),
            forecasts_jointly=True,
            has_quantiles=True,
            predictors=lambda place: self.designer.names,
            kernels=("regression",),
            releases_gil=recipe.mostly_in_kernels,
        )

    def _warnings(self) -> list[str]:
        repair, searches, messages = self.recipe.repair, self.recipe.predictors.searches, []
        if searches and (absent := [t for t in searches.listed if t not in self._listed]):
            instead = "the other pooled.terms" if self._listed else "the study's terms"
            messages.append(f"The search data lack {some(absent)}, so {self.name} uses {instead}.")
        for name in (*repair.leading, repair.history):
            if name and name not in self.setup.study.sources:
                role = "history" if name == repair.history else "leading source"
                messages.append(
                    f"{self.name} goes without its {role} '{name}', and may be less accurate."
                )
        return messages

    def cost(self, origins: Ints, places: Ints) -> Cost:
        fits = self.setup.study.horizons * len(self.recipe.fit.memories)
        seconds = self.recipe.seconds_per_fit * fits * len(self.setup.levels)
        return Cost(origins, places, seconds / len(self.setup.places), lambda: len(origins) * fits)

    def prepare(self, snapshot: Snapshot) -> None:
        if self.designer.terms:
            self.designer.at(snapshot)

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        snapshot = self.designer.screen.of(snapshot).before_missed_weeks()
        design = self.designer.at(snapshot)
        fit = self.recipe.fit.of(design, work)
        return self._from_fit(snapshot, places, design, fit, self.recipe.spread)

    def run_variants(
        self,
        origins: Ints,
        places: Ints,
        work: Work,
        others: Sequence[tuple[Fit, Spread]],
        works: Sequence[Work],
    ) -> tuple[Block, list[Block | None]]:
        """Each origin's design is made once, and so is each distinct fit."""
        own, theirs = [], {number: list[Arrays]() for number in range(len(others))}
        for origin in origins.tolist():
            work.check()
            snapshot = self.sees(self.setup.knowledge.at(origin)).before_missed_weeks()
            design = self.designer.at(snapshot)
            finish = partial(self._from_fit, snapshot, places, design)
            fits = {self.recipe.fit: self.recipe.fit.of(design, work)}
            own.append(finish(fits[self.recipe.fit], self.recipe.spread))
            for number in list(theirs):
                work.check()
                fit, spread = others[number]
                try:
                    fits[fit] = fits.get(fit) or fit.of(design, works[number])
                    theirs[number].append(finish(fits[fit], spread))
                except Exception:  # Its own point will meet the fault, and report it.
                    del theirs[number]
        return stacked(origins, places, own), [
            stacked(origins, places, theirs.pop(number)) if number in theirs else None
            for number in range(len(others))
        ]

    def _from_fit(
        self, snapshot: Screened, places: Ints, design: Design, fit: Fitted, spread: Spread
    ) -> Arrays:
        expected, status = self._expected(snapshot, design, fit)
        quantiles, missed = spread.of(design.sources[-1], expected)[places], snapshot.weeks_back
        value, status = expected[:, -1].T[places], status.T[places]
        # A location's only whole weeks may be before the window, or end on another weekday.
        lacking = np.isnan(value).all(axis=1)
        if lacking.any() and snapshot.weeks().zero_before:  # Zeros before a first report are none.
            lacking &= snapshot.started(places)
        if lacking.any():
            value[lacking] = newest_week(snapshot, places[lacking])[:, None]
            status[lacking] = Status.PERSISTENCE
            quantiles[lacking] = around_persistence(self.setup, value[lacking])
        status = np.maximum(status, Status.STALE if missed else Status.OK)
        coefficients = _explained(design, fit.coefficients[0], self.designer.names)
        not_converged = (fit.status == Status.NOT_CONVERGED).sum()
        return {
            **finished(value[:, missed:], status[:, missed:]),
            "quantiles": sensible(self.setup, snapshot, places, quantiles)[:, missed:],
            "missed_week": value[:, missed - 1] if missed else np.full(len(places), np.nan),
            "coefficients": np.tile(coefficients.astype(np.float32), (len(places), 1)),
            "not_converged": (places == places[0]) * not_converged,
            **{used(source): where[places] for source, where in design.uses.items()},
        }

    def _expected(self, snapshot: Snapshot, design: Design, fit: Fitted) -> tuple[Floats, Ints]:
        """The forecast from each week [horizon, week, location], and the last week's status."""
        series, target = design.target, design.target.reports
        moves = design.fitted(fit.coefficients)
        expected = series.scale.inverse(np.add(moves, series.scaled, out=moves))
        value = expected[:, -1]  # A view, [horizon, location].
        newest = target.observed[-1]
        faults = [np.isnan(newest), design.incomplete]
        fault = np.select(faults, [Status.STALE, Status.PREDICTOR_LEFT_OUT])
        status = np.maximum(fault, fit.status[:, None])
        exploded = value > ceiling(self.setup, snapshot, np.arange(len(newest)))
        np.copyto(value, target.values[-1], where=exploded)
        status[exploded] = Status.UNSTABLE
        reports = np.array([code in snapshot.reporters for code in self.setup.geography.codes])
        for total, states, fitted in self._totals.from_states(target, expected, reports):
            expected[..., total] = at_most_all(self.setup, fitted)
            own = Status.STALE if np.isnan(newest[total]) else Status.OK
            status[:, total] = np.maximum(max(fault[states].min(), own), fit.status)
        return expected, status


def _explained(design: Design, coefficients: Floats, names: list[str]) -> Floats:
    """The coefficients in the order of `names`, for the run folder.

    The entry for the season is the change that the seasonal columns add at this origin.
    """
    by_name = dict(zip(design.names, coefficients.tolist(), strict=True))
    shared = zip(design.names[::-1], design.shared[-1, ::-1].tolist(), strict=False)
    by_name[SEASON] = sum(by_name[name] * x for name, x in shared if name.startswith(SEASON))
    return np.array([by_name.get(name, 0.0) for name in names])
