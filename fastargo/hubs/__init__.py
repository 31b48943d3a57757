"""The forecast hubs: their configuration, our submissions, and other teams' forecasts."""

from typing import TYPE_CHECKING, Any

from fastargo.hubs.rules.configuration import Hub, is_hub
from fastargo.hubs.rules.file_checks import file_faults, hub_around
from fastargo.hubs.rules.rounds import (
    NOT_YET_KNOWN,
    in_listed_rounds,
    origins_in_rounds,
    own_rounds,
    round_table,
    timing_notes,
    uneven_data_notes,
)
from fastargo.hubs.rules.seasons import Target
from fastargo.hubs.rules.target_checks import check_target, contradiction, leads
from fastargo.hubs.rules.target_data import (
    find_baseline,
    find_target_data,
    target_column,
)
from fastargo.hubs.submitting.conforming import checked_target
from fastargo.hubs.submitting.levels import interpolated, levels_between
from fastargo.hubs.submitting.rate_changes import (
    CATEGORIES,
    RATE_CHANGE_OF,
    category_edges,
    rate_changes,
)
from fastargo.hubs.submitting.submissions import (
    check_submission_settings,
    write_submissions,
)
from fastargo.hubs.submitting.trajectories import trajectories
from fastargo.hubs.teams.cells import FLU_TRENDS
from fastargo.hubs.teams.files import forecast_files, is_cumulative, plain_target
from fastargo.hubs.teams.layouts import CUTOFF
from fastargo.hubs.teams.naming import Label, Supplied, entrant_name
from fastargo.hubs.teams.reader import Teams, Wanted, located
from fastargo.support.lazy import import_on_use

if TYPE_CHECKING:
    from fastargo.hubs.teams.as_forecaster import past_forecasts

__all__ = [
    "CATEGORIES",
    "CUTOFF",
    "FLU_TRENDS",
    "NOT_YET_KNOWN",
    "RATE_CHANGE_OF",
    "Hub",
    "Label",
    "Supplied",
    "Target",
    "Teams",
    "Wanted",
    "category_edges",
    "check_submission_settings",
    "check_target",
    "checked_target",
    "contradiction",
    "entrant_name",
    "file_faults",
    "find_baseline",
    "find_target_data",
    "forecast_files",
    "hub_around",
    "in_listed_rounds",
    "interpolated",
    "is_cumulative",
    "is_hub",
    "leads",
    "levels_between",
    "located",
    "origins_in_rounds",
    "own_rounds",
    "past_forecasts",
    "plain_target",
    "rate_changes",
    "round_table",
    "target_column",
    "timing_notes",
    "trajectories",
    "uneven_data_notes",
    "write_submissions",
]


def __getattr__(name: str) -> Any:
    # A comparison should not wait to import the forecasters.
    return import_on_use(__name__, {"past_forecasts": "teams.as_forecaster"}, name)
