"""ARGOX with the states made to add up to the national forecast."""

from dataclasses import replace

import numpy as np

import fastargo_kernels as kernels
from fastargo.data import Snapshot
from fastargo.models.argox.first_steps import WITHOUT_NATION, WITHOUT_REGION
from fastargo.models.argox.joint import Joint
from fastargo.models.declaration import Declaration
from fastargo.models.interface import Arrays, Inputs, Need, Status, Work
from fastargo.models.study_setup import NATION
from fastargo.support.errors import InputError
from fastargo_kernels import Bools, Floats, Ints

_SHARE_WEEKS = 4
# States count as adding up if their median share of the nation over these weeks is this near 1.
# That leaves room for the US territories, which the papers ignore, and for one-off corrections.
_ADD_UP_WEEKS, _ADD_UP_TOLERANCE = 8, 0.02


class ArgoxNational(Joint):
    """`argox-national`: the joint forecasts, adjusted to add up to the national forecast."""

    def declare(self) -> Declaration:
        if len(self.places) and NATION[0] not in self.national.declared.places:
            raise InputError(
                f"{self.name} makes the states add up to a national forecast, and "
                f"second_step.national names '{self.national.name}', which makes none. Name "
                "another model, such as argo."
            )
        joint = super().declare()
        return replace(
            joint,
            settings=(*joint.settings, "second_step.spread"),
            derived=lambda: self._unconstrained().tolist(),
            indirect_settings=("second_step.unconstrained",),
        )

    def needs(self, origins: Ints, places: Ints) -> dict[str, Need]:
        kept, settings = self._unconstrained(), self.setup.study.second_step
        model = "argo" if settings.has_papers_local else settings.local
        needs = super().needs(origins, np.setdiff1d(places, kept))
        return {**needs, "unconstrained": Need(model, origins, kept)}

    def forecast(self, snapshot: Snapshot, places: Ints, inputs: Inputs, work: Work) -> Arrays:
        origin, kept = snapshot.origin, np.isin(places, self._unconstrained())
        shape = (len(places), self.setup.study.horizons)
        value, sd, volatility = np.full((3, *shape), np.nan)
        status = np.zeros(shape, np.int64)
        without = {name: np.zeros(len(places), bool) for name in (WITHOUT_REGION, WITHOUT_NATION)}
        if not kept.all():
            joint = self.before_clipping(snapshot, places[~kept], inputs, work)
            value[~kept], sd[~kept] = joint["value"], joint["sd"]
            status[~kept], volatility[~kept] = joint["status"], joint["volatility"]
            for name, marks in without.items():
                marks[~kept] = joint[name]
        if kept.any():
            value[kept] = inputs["unconstrained"].take("value", origin, places[kept])
            status[kept] = inputs["unconstrained"].take("status", origin, places[kept])

        # A location with no forecast is no part of the sum, nor of the share that the sum is to be.
        made = ~np.isnan(value.T)
        made = made[:1] if (made == made[0]).all() else made  # The horizons are usually alike.
        each = [self._weights(snapshot, places, has_forecast) for has_forecast in made]
        share = np.array([self._share(snapshot, places, weights) for weights in each])
        weights = np.broadcast_to(np.transpose(each), shape)
        nation = inputs["nation"].take("value", origin, NATION)[0]
        free = ~kept[:, None] & (status < Status.FIRST_STEP) & (weights > 0)
        fixed = np.nansum(np.where(free, 0.0, np.maximum(value, 0.0) * weights), axis=0)
        totals = nation * share - fixed
        by_volatility = self.setup.study.second_step.spread == "volatility"
        shares = weights * (volatility if by_volatility else np.ones(shape))
        for column in np.flatnonzero(free.any(axis=0) & np.isfinite(totals)):
            rows = free[:, column]
            parts = (value * weights)[None, rows, column]
            with work.kernel():
                parts = kernels.second_step.constrain_sum(
                    parts, totals[[column]], shares[None, rows, column]
                )
            value[rows, column] = parts[0] / weights[rows, column]
        unbound = free & np.isnan(nation)
        status = np.maximum(status, unbound * Status.PREDICTOR_LEFT_OUT)
        return self.clipped({"value": value, "status": status, "sd": sd, **without})

    def _unconstrained(self) -> Ints:
        named = self.setup.named(self.setup.study.second_step.unconstrained)
        return np.intersect1d(self.places, named)

    def _weights(self, snapshot: Snapshot, places: Ints, has_forecast: Bools) -> Floats:
        """Each location's weight in the nation: 1 for counts, its population share for rates."""
        setup = self.setup
        counted = np.isin(places, setup.positions(setup.geography.members(setup.geography.nation)))
        counted &= snapshot.started(places) & has_forecast
        if setup.study.unit == "count":
            return counted.astype(float)
        people = np.where(counted, setup.populations[places], 0.0)
        return people / max(people.sum(), 1e-300)

    def _share(self, snapshot: Snapshot, places: Ints, weights: Floats) -> float:
        """These locations' recent share of the nation's series, or 1 if they add up to it.

        Even all the states may not add up: some cases have no state, and a national percentage has
        weights of its own.
        """
        geography, weeks = self.setup.geography, snapshot.weeks(carried=True)
        days = snapshot.horizon_ends(-np.arange(_ADD_UP_WEEKS))
        places, weights = places[weights > 0], weights[weights > 0]
        nation, parts = weeks.at(NATION, days)[:, 0], weeks.at(places, days) * weights
        if geography.is_whole(geography.nation, [geography.codes[p] for p in places]):
            shares = np.nansum(parts[nation > 0], axis=1) / nation[nation > 0]
            if not len(shares) or abs(np.median(shares) - 1) <= _ADD_UP_TOLERANCE:
                return 1.0
        recent = np.nansum(nation[:_SHARE_WEEKS])
        return float(np.nansum(parts[:_SHARE_WEEKS]) / recent) if recent > 0 else np.nan
