"""Reports: each is one HTML file that works offline.

Python scores and packs, the templates hold all the words, and the scripts only draw.
"""

from fastargo.output.report._run_report import write_report
from fastargo.output.report._sweep_report import write_sweep_report

__all__ = ["write_report", "write_sweep_report"]
