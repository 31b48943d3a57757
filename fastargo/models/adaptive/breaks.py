"""Finding breaks in reporting from the data alone.

An epidemic moves most locations by a similar factor in a week. When reporting starts, stops or is
redefined, some jump severalfold while others do not move. So a break is a week in which the
locations' changes disagree far more than they usually do.
"""

import numpy as np

from fastargo.models.adaptive import constants as tuned
from fastargo.models.pooled import StateMeans, lagged
from fastargo_kernels import Floats


def trust_by_week(scaled: Floats, means: StateMeans) -> Floats:
    """[week]: 1 for an ordinary change from the week before, and toward 0 for a break.

    `scaled` [week, location] holds the logs of the values as they were reported.
    """
    changes = scaled - lagged(scaled, 1)
    gaps = np.minimum(np.abs(changes - means.nation(changes)[:, None]), tuned.LARGEST_DISAGREEMENT)
    enough = (~np.isnan(gaps) & means.is_state).sum(axis=1) >= tuned.LEAST_LOCATIONS_FOR_BREAKS
    disagreement = np.where(enough, means.nation(gaps), 0.0)
    recent = disagreement[-tuned.USUAL_WEEKS :][enough[-tuned.USUAL_WEEKS :]]
    limit = tuned.BREAK_DISAGREEMENT * np.median(recent) if len(recent) else 0.0
    if not limit:
        return np.ones(len(scaled))
    trust: Floats = (limit / np.maximum(disagreement, limit)) ** 2
    return trust


def trust_by_row(trust: Floats, horizon: int) -> Floats:
    """[week]: the least trust from the week before a training row to the week of its outcome."""
    padded = np.pad(trust, (1, horizon), constant_values=1.0)
    least: Floats = np.lib.stride_tricks.sliding_window_view(padded, horizon + 2).min(axis=1)
    return least
