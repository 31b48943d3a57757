"""The least-squares baselines: AR for each location, and VAR across the states."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastargo.data import TARGET, Panel, Snapshot, carry_forward, has_started
from fastargo.models.declaration import Cost, Declaration
from fastargo.models.fallbacks import or_persistence, to_weeks
from fastargo.models.interface import Arrays, Inputs, Model, Status, Work
from fastargo.models.own_lags import rows_and_lags
from fastargo.models.transforms import Transformed
from fastargo_kernels import Bools, Floats, Ints


class Autoregression(Model):
    """AR(p) with an intercept, on the first step's window and scale, iterated forward."""

    @property
    def _window(self) -> int:
        return self.setup.study.first_step.window_of(self.name)

    def declare(self) -> Declaration:
        first_step = self.setup.study.first_step
        used = "ar_order", "transform", "expanding", "min_share", "carry_days"
        return Declaration(
            self.setup.places,
            settings=tuple(f"first_step.{key}" for key in used),
            derived=lambda: self._window,
            indirect_settings=(first_step.window_setting(self.name),),
            least_periods=first_step.least_rows(self._window),
        )

    def cost(self, origins: Ints, places: Ints) -> Cost:
        return Cost(origins, places, 4e-5)

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        study, settings = self.setup.study, self.setup.study.first_step
        order, carry = settings.ar_order, study.data_frequency.periods_in(settings.carry_days)
        transformed = Transformed.of_target(study)
        panel = snapshot.series(TARGET, transformed)
        rows = max(self._window, panel.period(snapshot.anchor) + 1 if settings.expanding else 0)
        observed = panel.window(0, places, snapshot.anchor, rows + order + carry)
        carried = carry_forward(observed, carry)[:, carry:]
        x, y = sliding_window_view(carried[:, :-1], order, axis=1), observed[:, -rows:, None]
        complete = np.isfinite(x).all(axis=2, keepdims=True) & np.isfinite(y)
        latest, orders = carried[:, -order:], np.full(len(places), order)
        least = self.declared.least_periods
        if (failing := (complete.sum(axis=(1, 2)) < least) | np.isnan(latest).any(axis=1)).any():
            # Lags from before a series' start are no gap, and are no reason for a lower order.
            started = _started(panel, places[failing], snapshot.anchor, rows + order)[:, :rows]
            complete[failing, :, 0], orders[failing] = _lower_order(
                x[failing], np.isfinite(y[failing, :, 0]) & started, latest[failing], least
            )
            used = np.arange(order, 0, -1) <= orders[:, None]
            x, latest = np.where(used[:, None], x, 0.0), np.where(used, latest, 0.0)
        intercept, slopes = _least_squares(x, y, complete)
        path = list(latest.T)
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(study.horizons * study.periods_per_horizon):
                newest = np.stack(path[-order:], axis=1)
                path.append(intercept[:, 0] + (newest * slopes[..., 0]).sum(axis=1))
            value = to_weeks(self.setup, transformed.inverse(np.stack(path[order:], axis=1)))
        value[complete.sum(axis=(1, 2)) < least] = np.nan
        status = (orders < order)[:, None] * Status.PREDICTOR_LEFT_OUT
        return or_persistence(self.setup, snapshot, places, value, status)


class VectorAutoregression(Model):
    """VAR(1) of the states' weekly values, on the second step's window, iterated forward."""

    def declare(self) -> Declaration:
        used = "second_step.window", "first_step.min_share"
        states = self.setup.joint_states(self.name)
        return Declaration(states, settings=used, forecasts_jointly=True)

    def cost(self, origins: Ints, places: Ints) -> Cost:
        return Cost(origins, places, 3e-5)

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        study = self.setup.study
        week, window = study.periods_per_horizon, study.second_step.window
        weeks = snapshot.weeks(carried=True).window(0, places, snapshot.anchor, window + week).T
        usable = np.isfinite(weeks[:-week]).sum(axis=0) >= study.first_step.min_share * window
        usable &= snapshot.started(places)
        value = np.full((len(places), study.horizons), np.nan)
        if usable.any():
            x, y = weeks[None, :-week, usable], weeks[None, week:, usable]
            intercept, slopes = _least_squares(x, y, np.isfinite(x).all(axis=2, keepdims=True))
            state = weeks[-1, usable]
            for horizon in range(study.horizons):
                value[usable, horizon] = state = intercept[0] + state @ slopes[0]
        return or_persistence(self.setup, snapshot, places, value)


def _started(panel: Panel, places: Ints, day: int, length: int) -> Bools:
    """[location, period]: whether each series had begun, in the `length` periods up to `day`."""
    return has_started(panel.window(0, places, day, length + panel.values.shape[2]))[:, -length:]


def _lower_order(x: Floats, has_target: Bools, latest: Floats, least: int) -> tuple[Bools, Ints]:
    """The rows [B, n] and orders [B] that gaps leave of x [B, n, p] and of its `latest` row."""
    # A lag that is unknown at the origin can serve no row.
    missing = np.isnan(x) | np.isnan(latest)[:, None]
    return rows_and_lags(has_target, missing[..., ::-1].swapaxes(1, 2), least)


def _least_squares(x: Floats, y: Floats, kept: Bools | np.bool_) -> tuple[Floats, Floats]:
    """B regressions of y [B, n, q] on x [B, n, p], using only the rows that are `kept`.

    Returns the intercepts [B, q] and the slopes [B, p, q], of least norm if they are not unique.
    """
    count = np.maximum(kept.sum(axis=1, keepdims=True), 1)
    x_mean, y_mean = (np.where(kept, v, 0.0).sum(axis=1, keepdims=True) / count for v in (x, y))
    centred = np.where(kept, x - x_mean, 0.0)
    # Centring a constant series leaves only rounding error, which must not be fitted.
    centred[np.abs(centred) <= 1e-12 * np.abs(x_mean)] = 0.0
    slopes = np.linalg.pinv(centred, rcond=1e-10) @ np.where(kept, y - y_mean, 0.0)
    return (y_mean - x_mean @ slopes)[:, 0], slopes
