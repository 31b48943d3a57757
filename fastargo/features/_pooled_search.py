"""The search predictors of `pooled`: changes in the log of single terms, and of their total."""

from dataclasses import dataclass

import numpy as np

from fastargo.data._geography import Geography
from fastargo.data._knowledge import Snapshot
from fastargo.data._panel import Panel, trailing_sum
from fastargo.data._steps import AllPlaces, Step, Weeks
from fastargo.features._pooled import Columns, Peers, change, lags
from fastargo.features._pooled_weeks import RECENT_DAYS, newest_day, weekly
from fastargo.features._search import SEARCH, Kept, National
from fastargo.study._settings import Study
from fastargo_kernels._types import Floats, Ints

_OFFSET = 0.02  # Of a series' mean: volumes below the publisher's threshold are zeros.
_FRESH = 14  # Periods within which a local series must have had a value.
_LAGS = 3
_NONE = np.empty(0)
_TERM = "search for {}: change"
_NATIONAL, _REGIONAL, _LOCAL = (f"{whose} searches: change" for whose in ("all", "region's", "own"))
_RECENT = f"all searches: last {RECENT_DAYS} days"


@dataclass(frozen=True)
class Recent:
    """The total of each day and those just before it, at the rate of a week."""

    def __call__(self, panel: Panel, geography: Geography) -> Panel:
        return panel.with_values(trailing_sum(panel.values, RECENT_DAYS) * (7 / RECENT_DAYS))


def search_columns(
    snapshot: Snapshot, study: Study, terms: tuple[str, ...], changes: Floats, peers: Peers
) -> Columns:
    """`changes` [week] are the target's, nationally. Search weeks end on their own newest day."""
    count, kept = len(changes), Kept(terms)
    national: tuple[Step, ...] = (kept, National(study.search.regions))
    panel = snapshot.raw(SEARCH, *national, Weeks("sum"))
    day = newest_day(panel, study.first_step.carry_days)
    volumes = np.ascontiguousarray(weekly(panel, day, count, slice(None))[..., 0].T)
    moves = change(_logged(volumes))
    usable = np.flatnonzero(~np.isnan(volumes[-1]))
    strength = _correlations(moves[:, usable], changes)
    rows = np.sort(usable[np.argsort(-strength, kind="stable")[: study.pooled.max_terms]])
    if not len(rows):
        return dict(lags(_NATIONAL, np.full(count, np.nan), _LAGS))

    size = min(1.0, np.sqrt(2 / len(rows)))  # Many terms together may say no more than two.
    columns = {_TERM.format(terms[row]): size * moves[:, row] for row in rows.tolist()}
    total = _logged(volumes[:, rows].sum(axis=1, keepdims=True))
    columns |= lags(_NATIONAL, change(total)[:, 0], _LAGS)
    if panel.step == 1:
        recent = _total(snapshot.raw(SEARCH, *national, Recent()), day, count, rows)
        columns[_RECENT] = change(_logged(recent))[:, 0]
    if not study.search.national and _has_local_series(snapshot):
        local = snapshot.raw(SEARCH, kept, AllPlaces(study.search.regions), Weeks("sum"))
        own = change(_logged(_total(local, day, count, rows)))
        around = peers.region(own)
        columns |= lags(_LOCAL, np.where(np.isnan(own), around, own), _LAGS)
        columns |= lags(_REGIONAL, around, _LAGS)
    return columns


def search_names(terms: tuple[str, ...]) -> list[str]:
    """All that `search_columns` can give."""
    totals = [n for name in (_NATIONAL, _LOCAL, _REGIONAL) for n, _ in lags(name, _NONE, _LAGS)]
    return [*totals, _RECENT, *map(_TERM.format, terms)]


def _total(panel: Panel, day: int, count: int, rows: Ints) -> Floats:
    """[week, place]: the sum of these terms."""
    total = np.zeros((len(panel.locations), count)).T
    for row in rows.tolist():
        total += weekly(panel, day, count, row)
    return np.ascontiguousarray(total)


def _has_local_series(snapshot: Snapshot) -> bool:
    raw = snapshot.raw(SEARCH)
    return len(raw.locations) > 1 and not np.isnan(raw.values[:, 1:, -_FRESH:]).all()


def _logged(volumes: Floats) -> Floats:
    volumes = np.maximum(volumes, 0.0)
    mean = np.nansum(volumes, axis=0) / np.maximum((~np.isnan(volumes)).sum(axis=0), 1)
    logged: Floats = np.log(volumes + np.where(mean > 0, _OFFSET * mean, 1.0))
    return logged


def _correlations(moves: Floats, changes: Floats) -> Floats:
    """[term]: the uncentred correlation with the target's change in the following week."""
    x, y = np.nan_to_num(moves[:-1]), np.nan_to_num(changes[1:, None])
    size = np.sqrt((x * x).sum(axis=0) * (y * y).sum())
    correlations: Floats = (x * y).sum(axis=0) / np.where(size > 0, size, 1.0)
    return correlations
