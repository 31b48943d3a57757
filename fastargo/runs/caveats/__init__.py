"""Finding a run's caveats. Start at `revealed.revealed_caveats`."""

from fastargo.runs.caveats.counted import counted_caveats, travelling
from fastargo.runs.caveats.leak_signs import too_good
from fastargo.runs.caveats.revealed import revealed_caveats
from fastargo.runs.caveats.revisions import first_reports

__all__ = ["counted_caveats", "first_reports", "revealed_caveats", "too_good", "travelling"]
