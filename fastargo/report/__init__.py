"""Reports: each is one HTML file that works offline.

Python computes and packs the data, the templates hold all the words, and the scripts only draw.
"""

from fastargo.report.publishing import publish, publish_leaderboard
from fastargo.report.run_report import write_report
from fastargo.report.sweep_report import write_sweep_report

__all__ = ["publish", "publish_leaderboard", "write_report", "write_sweep_report"]
