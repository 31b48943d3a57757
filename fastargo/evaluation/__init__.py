"""Entrants are read and matched once.

Comparisons, leaderboards, sweeps and histories are views of their losses.
"""

from typing import TYPE_CHECKING, Any

from fastargo.evaluation.choices import Choices, listed
from fastargo.evaluation.comparison import Comparison, assemble_comparison
from fastargo.evaluation.leaderboard import (
    LEAST_SHARE,
    Leaderboard,
    assemble_leaderboard,
    save_leaderboard,
)
from fastargo.evaluation.sources import open_sources
from fastargo.support.lazy import import_on_use

if TYPE_CHECKING:
    from fastargo.evaluation.history import (
        VIEWS,
        Record,
        Repository,
        Rules,
        Subject,
        Tracking,
        code_hash,
        context_of,
        files_under,
        new_record,
        open_history,
        remarks_of,
        short_commit,
        tables_of,
        this_machine,
        track_study,
        verdict_of,
    )
    from fastargo.evaluation.sweep import Tally

__all__ = [
    "LEAST_SHARE",
    "VIEWS",
    "Choices",
    "Comparison",
    "Leaderboard",
    "Record",
    "Repository",
    "Rules",
    "Subject",
    "Tally",
    "Tracking",
    "assemble_comparison",
    "assemble_leaderboard",
    "code_hash",
    "context_of",
    "files_under",
    "listed",
    "new_record",
    "open_history",
    "open_sources",
    "remarks_of",
    "save_leaderboard",
    "short_commit",
    "tables_of",
    "this_machine",
    "track_study",
    "verdict_of",
]


def __getattr__(name: str) -> Any:
    # A comparison should not wait to import the models.
    return import_on_use(__name__, {**dict.fromkeys(__all__, "history"), "Tally": "sweep"}, name)
