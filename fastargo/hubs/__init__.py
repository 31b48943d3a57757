"""The forecast hubs: their configuration, our submissions, and other teams' forecasts."""

from fastargo.hubs.configuration import Hub, Target, is_hub
from fastargo.hubs.file_checks import file_faults, hub_around
from fastargo.hubs.rate_changes import CATEGORIES, RATE_CHANGE_OF, category_edges, rate_changes
from fastargo.hubs.submissions import (
    check_submission_settings,
    write_submissions,
)
from fastargo.hubs.team_forecasts import FLU_TRENDS, read_outside
from fastargo.hubs.trajectories import trajectories

__all__ = [
    "CATEGORIES",
    "FLU_TRENDS",
    "RATE_CHANGE_OF",
    "Hub",
    "Target",
    "category_edges",
    "check_submission_settings",
    "file_faults",
    "hub_around",
    "is_hub",
    "rate_changes",
    "read_outside",
    "trajectories",
    "write_submissions",
]
