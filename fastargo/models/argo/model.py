"""ARGO: a rolling, cross-validated LASSO for each location and lead."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import TARGET, Snapshot
from fastargo.models.argo.design import WEEKDAY_LABELS, LassoDesign, Layout
from fastargo.models.argo.predictors import ABSENT, PredictorGroup, search_group, source_group
from fastargo.models.declaration import Cost, Declaration
from fastargo.models.fallbacks import or_persistence, to_weeks
from fastargo.models.imputation import IMPUTATION_SETTINGS, imputed_days, is_imputed
from fastargo.models.interface import Arrays, Block, Inputs, Model, Status, Work, stacked
from fastargo.models.search import SEARCH, term_selections, term_settings
from fastargo.models.transforms import Transformed
from fastargo.models.uses import used
from fastargo.study import PredictorSettings
from fastargo_kernels import Bools, Floats, Ints

# Kernel calls are kept short, because they cannot be interrupted and hold their output in memory.
_SECONDS_PER_CALL = 0.25
# The search settings that matter only through the terms that they select.
_SELECTING = "threshold", "max_terms", "min_lag", "max_lag", "drop_low_volume", "terms"


class _LassoFits(NamedTuple):
    coefficients: Floats  # [location, lead, imputation, 1 + column]
    current: Floats  # The same shape: 1, then the predictors' values at the fit's origin.
    status: Ints  # [location, lead]
    not_converged: Ints  # [location]
    in_use: Bools  # [location, column]


@lru_cache(maxsize=16)
def _weights_and_folds(rows: int, decay: float, folds: int, seed: int) -> tuple[Floats, Ints]:
    return decay ** np.arange(rows - 1, -1, -1.0), kernels.lasso.make_folds(rows, folds, seed)


class Argo(Model):
    """The four first-step models, which differ only in their predictors.

    `argo` has the search terms and the study's predictor groups, except groups marked `joint`.
    `argo-joint` adds those groups. `argo-ar` is `argo` without search terms, or any group that
    reads the search data. `argo-search` is `argo` without predictor groups.
    """

    @cached_property
    def _settings(self) -> dict[str, PredictorSettings]:
        if self.name == "argo-search":
            return {}
        return {
            name: group
            for name, group in self.setup.study.predictors.items()
            if (self.name == "argo-joint" or not group.joint)
            and (self._searches or group.source != SEARCH)
        }

    @cached_property
    def _imputed(self) -> dict[str, PredictorSettings]:
        study = self.setup.study
        return {n: group for n, group in self._settings.items() if is_imputed(group.source, study)}

    @property
    def _searches(self) -> bool:
        return self.name != "argo-ar" and self.setup.study.uses_search

    @cached_property
    def _groups(self) -> list[PredictorGroup]:
        """The predictor groups. Imputed groups come first, so that `_fit` can slice them off.

        Here an imputed group holds its weekly series spread evenly over the days. `_fit` replaces
        those columns with the imputations.
        """
        named = {**self._imputed, **self._settings}
        groups = [source_group(self.setup, name, settings) for name, settings in named.items()]
        if self._searches and self.setup.terms:
            groups.append(search_group(self.setup))
        return groups

    @property
    def _imputed_columns(self) -> int:
        return sum(len(group.lags) for group in self._imputed.values())

    @property
    def _window(self) -> int:
        return self.setup.study.first_step.window_of(self.name)

    @property
    def _leads(self) -> int:
        return self.setup.study.horizons * self.setup.study.periods_per_horizon

    @property
    def _draws(self) -> int:
        return self.setup.study.imputations if self._imputed else 1

    @property
    def _is_single(self) -> bool:
        first_step = self.setup.study.first_step
        return first_step.precision == "single" and not first_step.descends

    @property
    def _kernels(self) -> tuple[str, ...]:
        if self.setup.study.first_step.descends:
            return "lasso", "descent"
        return ("lasso", "lasso-single") if self._is_single else ("lasso",)

    def declare(self) -> Declaration:
        setup, study = self.setup, self.setup.study
        sources = {TARGET, *(group.source for group in self._settings.values())}
        settings = study.settings_in("first_step", but=("window", "windows", "ar_order"))
        settings += ("seed", *(f"predictors.{name}" for name in self._settings))
        indirect: tuple[str, ...] = (study.first_step.window_setting(self.name),)
        indirect += () if self.name == "argo-ar" else ("search.use",)
        if self._imputed:
            sources.add(study.imputation.pattern)
            settings += IMPUTATION_SETTINGS
        if self._searches:
            sources.add(SEARCH)
            settings += study.settings_in("search", but=_SELECTING)
        return Declaration(
            setup.places,
            sources=frozenset(sources),
            settings=settings,
            derived=lambda: (self._window, self._searches and [term[:2] for term in setup.terms]),
            indirect_settings=indirect + (term_settings(study) if self._searches else ()),
            selections=term_selections(study) if self._searches else {},
            least_periods=study.first_step.least_rows(self._window),
            predictors=self._predictors,
            kernels=self._kernels,
            releases_gil=True,
        )

    def series_of(self, source: str) -> set[str]:
        """The locations whose series of a source are among the predictor groups' columns."""
        groups = ((name, own) for name, own in self._settings.items() if own.source == source)
        rows = (source_group(self.setup, *group).rows[self.setup.places] for group in groups)
        codes = self.setup.geography.codes
        return {codes[row] for each in rows for row in np.unique(each[each != ABSENT])}

    def prepare(self, snapshot: Snapshot) -> None:
        for group in self._groups:
            group.panel(snapshot)

    def _predictors(self, place: int) -> list[str]:
        names = [n for group in self._groups for n in group.labels_for(place, self.setup.geography)]
        names += WEEKDAY_LABELS if self.setup.study.first_step.weekday else ()
        return names[self._imputed_columns :] + names[: self._imputed_columns]

    @cached_property
    def _seconds_per_fit(self) -> float:
        first_step = self.setup.study.first_step
        rows, columns = self._window * (4 if first_step.expanding else 1), len(self._predictors(0))
        seconds = 1e-5 + 1.6e-8 * rows * columns * (2.5 if columns > rows else 1)
        return seconds * (40 if first_step.descends else 0.7 if self._is_single else 1)

    def cost(self, origins: Ints, places: Ints) -> Cost:
        study = self.setup.study
        back = np.arange(study.first_step.average)
        dates = np.unique(study.data_frequency.shift(origins[:, None], -back))

        def count_fits() -> int:
            layout = Layout(study, self._groups, places[:1], self._window)
            snapshot = self.setup.knowledge.at(origins[-1])
            lags = layout.at(snapshot, np.arange(1, self._leads + 1)).lags
            # Leads whose lags are all the same share one fit.
            leads = self._leads if self._imputed else len(np.unique(lags, axis=0))
            return len(dates) * len(places) * leads * self._draws

        return Cost(dates, places, self._seconds_per_fit * self._leads * self._draws, count_fits)

    def run(self, origins: Ints, places: Ints, inputs: Inputs, work: Work) -> Block:
        """Forecast one chunk, reusing each fit for all the origins whose average includes it."""
        if self._imputed and len(places) > 1:  # Saves memory: one location at a time.
            each = [self.run(origins, places[[i]], inputs, work).arrays for i in range(len(places))]
            return Block(origins, places, {n: np.hstack([a[n] for a in each]) for n in each[0]})
        study, first_week = self.setup.study, self.setup.study.periods_per_horizon
        layout = Layout(study, self._groups, places, self._window)
        snapshots = [self.setup.knowledge.at(origin) for origin in origins.tolist()]
        shape = (len(origins), len(places), self._leads)
        values, status = np.empty(shape), np.empty(shape, np.int64)
        not_converged = np.zeros(shape[:2], np.int32)
        coefficients = np.zeros((*shape[:2], len(self._predictors(0))))
        in_use = np.zeros(coefficients.shape, bool)
        per_lead = self._seconds_per_fit * self._draws * len(places)
        calls = min(math.ceil(per_lead * self._leads / _SECONDS_PER_CALL), self._leads)
        for leads in np.array_split(np.arange(1, self._leads + 1), calls):
            fits: dict[int, _LassoFits] = {}
            for row, snapshot in enumerate(snapshots):
                averaged = range(study.first_step.average)
                views = [snapshot.earlier(back, study.data_frequency) for back in averaged]
                fits = {
                    view.origin: fits.get(view.origin)
                    or self._fit(layout, view, places, leads, work)
                    for view in views
                }
                newest = fits[snapshot.origin]
                values[row][:, leads - 1] = self._predict(list(fits.values()))
                status[row][:, leads - 1] = np.max([fit.status for fit in fits.values()], axis=0)
                not_converged[row] += sum(fit.not_converged for fit in fits.values())
                in_use[row] |= newest.in_use
                for lead in range(min(first_week + 1 - leads[0], len(leads))):
                    coefficients[row] += newest.coefficients[:, lead, :, 1:].sum(axis=1)
        weekly_status = status.reshape(*shape[:2], study.horizons, -1).max(axis=3)
        block = stacked(
            origins,
            places,
            [
                or_persistence(self.setup, snapshot, places, to_weeks(self.setup, value), flags)
                for snapshot, value, flags in zip(snapshots, values, weekly_status, strict=True)
            ],
        )
        coefficients /= first_week * self._draws
        block.arrays["coefficients"] = np.nan_to_num(coefficients).astype(np.float32)
        block.arrays["not_converged"] = not_converged
        block.arrays.update(self._uses(in_use))
        return block

    def _uses(self, in_use: Bools) -> Arrays:
        """Where each source has a column `in_use` [origin, location, column]."""
        imputation = self.setup.study.imputation
        always = {TARGET, *([imputation.source, imputation.pattern] if self._imputed else [])}
        sources = [group.source for group in self._groups for _ in group.lags]
        uses: Arrays = {}
        for source in self.declared.sources - always:
            columns = [column for column, own in enumerate(sources) if own == source]
            uses[used(source)] = np.asarray(in_use[..., columns].any(axis=2))
        return uses

    def _predict(self, fits: list[_LassoFits]) -> Floats:
        """[location, lead]: the mean over the fits that exist, then the median over imputations."""
        missing = np.isnan(fits[0].current)
        current = np.where(missing, 0.0, fits[0].current)
        each = np.stack([(fit.coefficients * current).sum(axis=3) for fit in fits])
        if missing.any():  # An earlier fit may use a predictor that is now missing.
            each[np.stack([(missing & (fit.coefficients != 0)).any(3) for fit in fits])] = np.nan
        made = ~np.isnan(each)
        mean = np.where(made, each, 0.0).sum(axis=0) / np.where(made[0], made.sum(axis=0), np.nan)
        daily = Transformed.of_target(self.setup.study).inverse(mean)
        return daily[..., 0] if daily.shape[2] == 1 else np.median(daily, axis=2)

    def _fit(
        self, layout: Layout, snapshot: Snapshot, places: Ints, leads: Ints, work: Work
    ) -> _LassoFits:
        study, settings = self.setup.study, self.setup.study.first_step
        design = layout.at(snapshot, leads)
        shared = slice(self._imputed_columns, None)
        now, variants, variant_lags = design.current[..., shared], None, None
        current = np.ones((len(places), len(leads), self._draws, 1 + design.lags.shape[1]))
        current[..., 1 : 1 + now.shape[2]] = now[:, :, None]
        if self._imputed:
            variants, variant_lags, imputed_now = self._imputations(design, snapshot, places, leads)
            current[..., 1 + now.shape[2] :] = imputed_now
        weights, folds = _weights_and_folds(design.rows, settings.decay, settings.folds, study.seed)
        columns, lags, usable = design.columns[:, shared], design.lags[:, shared], ~np.isnan(now)
        coefficients, stuck = np.empty(current.shape), np.empty(current.shape[:2], np.int64)
        for some, at_leads, targets in design.batches():
            with work.kernel():
                fits = kernels.lasso.fit_lagged(
                    design.series,
                    targets,
                    columns[some],
                    lags[at_leads],
                    usable[some, at_leads],
                    design.end,
                    weights,
                    folds,
                    min_rows=self.declared.least_periods,
                    rule=settings.rule,
                    solver=settings.solver,
                    l1_ratio=settings.l1_ratio,
                    precision=settings.precision,
                    variants=None if variants is None else variants[some],
                    variant_lags=None if variant_lags is None else variant_lags[at_leads],
                )
            work.fits += fits.fitted
            coefficients[some, at_leads] = fits.coef
            stuck[some, at_leads] = (fits.status == kernels.lasso.NOT_CONVERGED).sum(axis=2)
        status = np.where(stuck, Status.NOT_CONVERGED, design.left_out * Status.PREDICTOR_LEFT_OUT)
        return _LassoFits(coefficients, current, status, stuck.sum(axis=1), design.in_use)

    def _imputations(
        self, design: LassoDesign, snapshot: Snapshot, places: Ints, leads: Ints
    ) -> tuple[Floats, Ints, Floats]:
        """One location's imputed series on the design's time axis, with lags and current values."""
        first, times = snapshot.anchor - design.end, design.series.shape[1]
        last, carry_days = first + times - 1, self.setup.study.first_step.carry_days
        variants = imputed_days(self.setup, snapshot, places, first, last, carry_days=carry_days)
        lags = design.lags[:, : self._imputed_columns]
        now = variants[:, :, design.end + leads[:, None] - lags].transpose(0, 2, 1, 3)
        # A column with no current value gets a lag longer than the series, so the kernel drops it.
        return variants, np.where(np.isnan(now[0, :, 0]), times, lags), now
