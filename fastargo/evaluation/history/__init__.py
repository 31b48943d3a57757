"""Tracking: each run of some studies is judged against a baseline, and recorded in a history."""

from fastargo.evaluation.history.inputs import code_hash, files_under
from fastargo.evaluation.history.judging import Rules, track_study
from fastargo.evaluation.history.machines import this_machine
from fastargo.evaluation.history.records import Record, new_record, short_commit
from fastargo.evaluation.history.revisions import Repository
from fastargo.evaluation.history.store import VIEWS, open_history
from fastargo.evaluation.history.trial import Subject
from fastargo.evaluation.history.verdict import (
    Tracking,
    context_of,
    remarks_of,
    tables_of,
    verdict_of,
)

__all__ = [
    "VIEWS",
    "Record",
    "Repository",
    "Rules",
    "Subject",
    "Tracking",
    "code_hash",
    "context_of",
    "files_under",
    "new_record",
    "open_history",
    "remarks_of",
    "short_commit",
    "tables_of",
    "this_machine",
    "track_study",
    "verdict_of",
]
