"""The forecast hubs: their configuration, our submissions, and other teams' forecasts."""

from fastargo.hubs.configuration import Hub, Target, is_hub
from fastargo.hubs.submissions import (
    check_submission_data,
    check_submission_settings,
    write_submissions,
)
from fastargo.hubs.team_forecasts import FLU_TRENDS, read_outside

__all__ = [
    "FLU_TRENDS",
    "Hub",
    "Target",
    "check_submission_data",
    "check_submission_settings",
    "is_hub",
    "read_outside",
    "write_submissions",
]
