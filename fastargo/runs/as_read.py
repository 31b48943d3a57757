"""Some series of each source as they were read, for the report to draw."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fastargo.data import Panel
from fastargo.engine import TRUTH, Plan
from fastargo.reading import Doubt
from fastargo.runs.run import OPTIONAL_SCHEMAS

_MOST_VALUES = 100_000  # Of all sources together: about 1 MB of the page.
_MOST_SERIES = 500  # Of one source. Each has a label, which outweighs a short series.


def series_as_read(plan: Plan) -> pl.DataFrame:
    """`source, variable, location, date, value`, with nulls for gaps. Doubted series come first.

    A run with one origin shows its models' sources as they were known on that day.
    """
    snapshot, is_single = plan.setup.knowledge.at(plan.origins[0]), len(plan.origins) == 1
    panels = {
        name: snapshot.raw(name) if is_single and name != TRUTH else loaded.archive.newest
        for name, loaded in plan.loaded.items()
    }
    room = _MOST_VALUES
    frames: dict[str, pl.DataFrame] = {}
    # Small sources go first, and leave the rest of their share to the large ones.
    for name in sorted(panels, key=lambda name: panels[name].values.size):
        panel = panels[name]
        share = room // (len(panels) - len(frames))
        count = min(max(share // panel.values.shape[2], 1), _MOST_SERIES)
        frames[name] = _rows(
            name, panel, _by_interest(plan, panel, plan.loaded[name].doubts)[:count]
        )
        room -= len(frames[name])
    return pl.concat(frames[name] for name in plan.study.sources if name in frames)


def _by_interest(plan: Plan, panel: Panel, doubts: Sequence[Doubt]) -> list[tuple[int, int]]:
    """Each series' (variable, location): doubted ones, then forecast ones, by population.

    Each location's first variable, and the first location's others, precede the remaining pairs.
    """
    setup, shape = plan.setup, panel.values.shape[:2]
    places = np.array([setup.geography.index[code] for code in panel.locations], np.int64)
    order = np.lexsort((-np.nan_to_num(setup.populations[places]), ~np.isin(places, setup.places)))
    variable, location = np.indices(shape)
    rank = order.argsort()[location]
    doubted = np.zeros(shape, bool)
    for doubt in doubts:
        rows = [doubt.variable in (None, name) for name in panel.variables]
        doubted |= np.outer(rows, np.isin(panel.locations, doubt.locations))
    keys = (rank, np.maximum(variable, rank), np.minimum(variable, rank) > 0, ~doubted)
    chosen = np.lexsort([key.ravel() for key in keys])
    return list(
        zip(variable.ravel()[chosen].tolist(), location.ravel()[chosen].tolist(), strict=True)
    )


def _rows(name: str, panel: Panel, series: list[tuple[int, int]]) -> pl.DataFrame:
    variables, locations = np.array(series, np.int64).reshape(-1, 2).T
    length = panel.values.shape[2]
    days = panel.end_of(np.arange(length)).astype(np.int32)
    columns = {
        "source": pl.repeat(name, len(series) * length, eager=True),
        "variable": pl.Series(panel.variables, dtype=pl.String).gather(variables.repeat(length)),
        "location": pl.Series(panel.locations, dtype=pl.String).gather(locations.repeat(length)),
        "date": pl.Series(np.tile(days, len(series))).cast(pl.Date),
        "value": pl.Series(panel.values[variables, locations].ravel(), nan_to_null=True),
    }
    return pl.DataFrame(columns, OPTIONAL_SCHEMAS["as_read"])
