"""Reports: each is one HTML file that works offline.

Python computes and packs the data, the templates hold all the words, and the scripts only draw.
"""

from typing import TYPE_CHECKING, Any

from fastargo.report.publishing import publish
from fastargo.report.run_report import write_report
from fastargo.report.sweep_report import write_sweep_report
from fastargo.support.lazy import import_on_use

if TYPE_CHECKING:
    from fastargo.report.leaderboard_report import publish_leaderboard
    from fastargo.report.track_report import check_views_folder, publish_tracking

__all__ = [
    "check_views_folder",
    "publish",
    "publish_leaderboard",
    "publish_tracking",
    "write_report",
    "write_sweep_report",
]


def __getattr__(name: str) -> Any:
    tracking = dict.fromkeys(["check_views_folder", "publish_tracking"], "track_report")
    return import_on_use(__name__, {"publish_leaderboard": "leaderboard_report", **tracking}, name)
