"""Runs and sweeps: assembling a run's tables, and writing and loading the folders of results."""

from typing import TYPE_CHECKING, Any

from fastargo.runs.caveats import counted_caveats, too_good, travelling
from fastargo.runs.folder import (
    FORMAT_VERSION,
    ReportWriter,
    claim_folder,
    folder_kind,
    load_run,
    save_run,
    save_sweep,
    saving,
    sweep_files,
)
from fastargo.runs.run import (
    Compact,
    Run,
    baseline_of,
    best_set_of,
    compact_of,
    empty_table,
    grid_of,
    losses_against,
    losses_of,
    places_table,
    summary_of,
    with_caveats,
)
from fastargo.runs.summary import point_score, ranking
from fastargo.runs.sweep import SWEEP_SCHEMAS, Sweep
from fastargo.support.lazy import import_on_use

if TYPE_CHECKING:
    from fastargo.runs.assembling import assemble

__all__ = [
    "FORMAT_VERSION",
    "SWEEP_SCHEMAS",
    "Compact",
    "ReportWriter",
    "Run",
    "Sweep",
    "assemble",
    "baseline_of",
    "best_set_of",
    "claim_folder",
    "compact_of",
    "counted_caveats",
    "empty_table",
    "folder_kind",
    "grid_of",
    "load_run",
    "losses_against",
    "losses_of",
    "places_table",
    "point_score",
    "ranking",
    "save_run",
    "save_sweep",
    "saving",
    "summary_of",
    "sweep_files",
    "too_good",
    "travelling",
    "with_caveats",
]


def __getattr__(name: str) -> Any:
    # Loading or comparing runs should not wait to import the models.
    return import_on_use(__name__, {"assemble": "assembling"}, name)
