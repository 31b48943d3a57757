"""The forecast hubs: their configuration, our submissions, and other teams' forecasts."""

from fastargo.hubs.configuration import Hub, Target, is_hub
from fastargo.hubs.submissions import (
    check_submission_data,
    check_submission_settings,
    write_submissions,
)
from fastargo.hubs.target_checks import contradiction
from fastargo.hubs.target_data import find_baseline, find_target_data, standard_target_data
from fastargo.hubs.team_files import plain_target
from fastargo.hubs.team_forecasts import FLU_TRENDS, read_outside
from fastargo.hubs.teams import Teams

__all__ = [
    "FLU_TRENDS",
    "Hub",
    "Target",
    "Teams",
    "check_submission_data",
    "check_submission_settings",
    "contradiction",
    "find_baseline",
    "find_target_data",
    "is_hub",
    "plain_target",
    "read_outside",
    "standard_target_data",
    "write_submissions",
]
