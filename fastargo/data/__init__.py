"""Sources as arrays with their revisions, and what was known at each origin (forecast date).

Models get data only through a `Snapshot`, from which `knowledge.py` leaves out everything that was
released after the origin.
"""

from fastargo.data.archive import Archive
from fastargo.data.knowledge import TARGET, Knowledge, Snapshot
from fastargo.data.panel import Panel, carry_forward, or_zero, trailing_sum
from fastargo.data.schedule import Schedule
from fastargo.data.simulator import NATION, simulate
from fastargo.data.source import DOWNLOAD_SETTINGS, Source
from fastargo.data.steps import Cleaned, Smoothed, Step, Weeks, has_started
from fastargo.data.totals import AllPlaces
from fastargo.data.truth import has_populations, weekly_truth

__all__ = [
    "DOWNLOAD_SETTINGS",
    "NATION",
    "TARGET",
    "AllPlaces",
    "Archive",
    "Cleaned",
    "Knowledge",
    "Panel",
    "Schedule",
    "Smoothed",
    "Snapshot",
    "Source",
    "Step",
    "Weeks",
    "carry_forward",
    "has_populations",
    "has_started",
    "or_zero",
    "simulate",
    "trailing_sum",
    "weekly_truth",
]
