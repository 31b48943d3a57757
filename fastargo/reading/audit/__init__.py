"""The audit: checks on what was read, whatever file it came from. Start at `checks.CHECKS`.

A check only looks. It may stop a run, but it changes no value, so it cannot leak later data into
an earlier forecast.
"""

from fastargo.reading.audit.checks import audit, check_names, explain_clash, stop_if_firm
from fastargo.reading.audit.evidence import Evidence, Use, variables_of
from fastargo.reading.audit.wholes import is_apart

__all__ = [
    "Evidence",
    "Use",
    "audit",
    "check_names",
    "explain_clash",
    "is_apart",
    "stop_if_firm",
    "variables_of",
]
